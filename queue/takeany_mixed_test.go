package queue_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/queue"
)

// The tests in this file give TakeAny queues that differ in kind, in options or in state.

func TestTakeAnyPrefersTheEarlierQueueWhateverTheKinds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, first := range kinds[int]() {
			for _, second := range kinds[int]() {
				a, b := selectable(first.new(1)), selectable(second.new(1))
				startPut(background, a, 1)
				startPut(background, b, 2)
				got := []choice{takeAny(background, a, b), takeAny(background, a, b)}
				assert.Equal(t, []choice{{0, 1, nil}, {1, 2, nil}}, got, "%s before %s", first.name, second.name)
			}
		}
	})
}

// impatient is a context that ends once it has been asked often, so that a call which spins fails.
type impatient struct {
	context.Context
	asked int
}

func (c *impatient) Err() error {
	if c.asked++; c.asked > 1000 {
		return context.Canceled
	}
	return nil
}

func TestTakeAnyWaitsOnlyAtTheOpenQueueWhereverItIsListed(t *testing.T) {
	conformPair(t, func(t *testing.T, open, closed queue.Selectable[int]) {
		closed.CloseWithError(queue.ErrEmpty)
		for i := range 4 {
			qs := []queue.Selectable[int]{closed, closed, closed, closed}
			qs[i] = open
			take := startTakeAny(&impatient{Context: background}, qs...)
			assert.Equal(t, []int{1, 0}, []int{open.Stats().WaitingTakes, closed.Stats().WaitingTakes})
			require.NoError(t, open.TryPut(7))
			assert.Equal(t, choice{i, 7, nil}, take.Result())
		}
	})
}

func TestTakeAnyNamesEachFailureOnce(t *testing.T) {
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		a.Close()
		b.CloseWithError(queue.ErrEmpty)
		assert.Equal(t, choice{-1, 0, queue.ErrClosed}, takeAny(background, a, a))
		assert.Equal(t, choice{-1, 0, errors.Join(a.Err(), b.Err())}, takeAny(background, a, b, a, b))
	})
}

func TestTakeAnyRecordsItsSleepInEachTimedQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := queue.NewRingQueue[int](1, aqs.Timed()), queue.NewArrayBlockingQueue[int](1, aqs.Timed())
		untimed := queue.NewRingQueue[int](1)
		for _, qs := range [][]queue.Selectable[int]{{untimed, a, b}, {a, untimed, b}, {a, b, untimed}, {untimed, a, b, untimed}} {
			require.Error(t, takeAny(timeout(t, time.Second), qs...).err)
		}
		for _, q := range []queue.Selectable[int]{a, b} {
			put, take := q.WaitTimes()
			assert.Equal(t, []int64{0, 4}, []int64{put.Count(), take.Count()})
			assert.Equal(t, 4*time.Second, take.Sum())
		}
	})
}

func TestTakeAnyWhoseDeadlinePassesAtALockTakesFromNoLaterQueue(t *testing.T) {
	for name, lookedOnce := range map[string]bool{"as it looks": false, "as it gets in line": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				busy, later := notDueForADay(), queue.NewRingQueue[int](1)
				release := holdLock(busy)
				take := startTakeAny(timeout(t, time.Second), busy, later)
				defer holdLock(busy)()
				if lookedOnce {
					release()
				} else {
					defer release()
				}
				require.NoError(t, later.TryPut(7))
				assert.Equal(t, choice{-1, 0, context.DeadlineExceeded}, take.Result())
				assert.Equal(t, 1, later.Len())
			})
		})
	}
}

func TestTakeAnyThatIsServedAsItGetsInLineNeedsNoFurtherLock(t *testing.T) {
	conformSelectable(t, smallest, func(t *testing.T, q queue.Selectable[int]) {
		busy := notDueForADay()
		release := holdLock(busy)
		take := startTakeAny(background, q, busy)
		defer holdLock(busy)()
		startPut(background, q, 7)
		release()
		assert.Equal(t, choice{0, 7, nil}, take.Result())
	})
}
