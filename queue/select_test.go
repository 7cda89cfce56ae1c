package queue_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

func selectable[T any](q queue.Blocking[T]) queue.Selectable[T] { return q.(queue.Selectable[T]) }

func conformSelectable(t *testing.T, wanted func(int) bool, f func(*testing.T, queue.Selectable[int])) {
	t.Helper()
	conform(t, wanted, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) { f(t, selectable(q)) })
}

// selectOne is the loop that a user writes. It also returns the number of its turns.
func selectOne(ctx context.Context, q queue.Selectable[int]) (got outcome, turns int) {
	for got.err = queue.ErrEmpty; got.err == queue.ErrEmpty; turns++ { //nolint:errorlint // it is never wrapped
		select {
		case <-q.NotEmpty():
			got = outcomeOf(q.TryTake())
		case <-ctx.Done():
			return outcome{err: ctx.Err()}, turns
		}
	}
	return got, turns
}

func TestNotEmptyClosesOnceATakeWouldSucceed(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		for v := range 3 {
			before := q.NotEmpty()
			assert.False(t, testkit.IsClosed(before))
			put := startPut(background, q, v)
			assert.True(t, testkit.IsClosed(before))
			assert.True(t, testkit.IsClosed(q.NotEmpty()), "asked after the put")
			assert.Equal(t, outcome{v: v}, outcomeOf(q.TryTake()), "asking takes nothing")
			assert.NoError(t, put.Result())
		}
	})
}

func TestNotFullClosesOnceAPutWouldSucceed(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		fill(t, q)
		for v := range 3 {
			before := q.NotFull()
			assert.False(t, testkit.IsClosed(before))
			take := startTake(background, q)
			assert.True(t, testkit.IsClosed(before))
			assert.True(t, testkit.IsClosed(q.NotFull()), "asked after the take")
			assert.NoError(t, q.TryPut(v))
			assert.NoError(t, take.Result().err)
		}
	})
}

func TestEveryKindOfCallClosesTheOtherSidesChannel(t *testing.T) {
	for name, put := range map[string]func(queue.Selectable[int]){
		"Put":    func(q queue.Selectable[int]) { _ = q.Put(background, 1) },
		"PutAll": func(q queue.Selectable[int]) { _, _ = q.PutAll(background, []int{1}) },
	} {
		t.Run(name, func(t *testing.T) {
			conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
				defer q.Close()
				element := q.NotEmpty()
				go put(q)
				synctest.Wait()
				assert.True(t, testkit.IsClosed(element))
			})
		})
	}
	for name, take := range map[string]func(queue.Selectable[int]){
		"Take":      func(q queue.Selectable[int]) { _, _ = q.Take(background) },
		"TakeBatch": func(q queue.Selectable[int]) { _, _ = q.TakeBatch(background, make([]int, 2)) },
		"TakeAny":   func(q queue.Selectable[int]) { takeAny(background, q) },
	} {
		t.Run(name, func(t *testing.T) {
			conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
				defer q.Close()
				fill(t, q)
				room := q.NotFull()
				go take(q)
				synctest.Wait()
				assert.True(t, testkit.IsClosed(room))
			})
		})
	}
}

func TestEveryWayToMakeRoomClosesNotFull(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		for name, empty := range map[string]func(){
			"DrainTo":    func() { q.DrainTo(make([]int, q.Cap())) },
			"TakeBatch":  func() { _, _ = q.TakeBatch(background, make([]int, q.Cap())) },
			"RemoveFunc": func() { q.RemoveFunc(func(int) bool { return true }) },
		} {
			fill(t, q)
			room := selectable(q).NotFull()
			empty()
			assert.True(t, testkit.IsClosed(room), name)
		}
	})
}

func TestABatchLeavesNoSelectingConsumerIdle(t *testing.T) {
	conformSelectable(t, three, func(t *testing.T, q queue.Selectable[int]) {
		var consumers sync.WaitGroup
		var sum atomic.Int64
		for range 3 {
			consumers.Go(func() {
				got, _ := selectOne(background, q)
				sum.Add(int64(got.v))
			})
		}
		synctest.Wait()
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, []int{1, 10, 100})))
		consumers.Wait()
		assert.EqualValues(t, 111, sum.Load())
	})
}

func TestWaitersAreServedBeforeASelectWhichDoesNotSpin(t *testing.T) {
	oneProcessor(t)
	conformSelectable(t, func(capacity int) bool { return capacity <= 2 }, func(t *testing.T, q queue.Selectable[int]) {
		element := q.NotEmpty()
		takes := []*testkit.Call[outcome]{startTake(background, q), startTake(background, q)}
		require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{1, 2})))
		assert.False(t, testkit.IsClosed(element) || testkit.IsClosed(q.NotEmpty()))
		assert.Equal(t, []outcome{{v: 1}, {v: 2}}, []outcome{takes[0].Result(), takes[1].Result()})

		fill(t, q)
		room, put := q.NotFull(), startPut(background, q, 7)
		takeN(t, q, 1)
		assert.False(t, testkit.IsClosed(room) || testkit.IsClosed(q.NotFull()))
		assert.NoError(t, put.Result())
	})
}

func TestWaiterThatHasGivenUpHoldsNoChannelBack(t *testing.T) {
	conformSelectable(t, three, func(t *testing.T, q queue.Selectable[int]) {
		require.Error(t, outcomeOf(q.Take(timeout(t, time.Second))).err)
		fill(t, q)
		assert.True(t, testkit.IsClosed(q.NotEmpty()))
		require.Error(t, q.Put(timeout(t, time.Second), 7))
		takeN(t, q, 1)
		assert.True(t, testkit.IsClosed(q.NotFull()))
	})
}

func TestCloseEndsASelectLoopOnceTheQueueIsEmpty(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		element := q.NotEmpty()
		vs := fill(t, q)
		room := q.NotFull()
		q.Close()
		assert.True(t, testkit.IsClosed(room) && testkit.IsClosed(element) && testkit.IsClosed(q.NotFull()))
		assert.Equal(t, vs, takeN(t, q, len(vs)))
		got, turns := selectOne(background, q)
		assert.Equal(t, outcome{err: queue.ErrClosed}, got)
		assert.Equal(t, 1, turns)
	})
}

func TestDelayElementComesDueForASelectAlone(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], now func() int) {
		early := q.NotEmpty()
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, []int{9, 2, 5})))
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		require.Error(t, outcomeOf(q.Take(ctx)).err, "a taker that leaves must not take the timer along")
		<-early
		assert.Equal(t, 2, now())

		q.Close() // which hurries nothing, and must not make the loop spin
		for _, due := range []int{2, 5, 9} {
			got, turns := selectOne(background, q)
			assert.Equal(t, []int{due, due, 1}, []int{got.v, now(), turns})
		}
		assert.True(t, testkit.IsClosed(q.NotEmpty()))
	})
}

func TestTwoSelectsNeverMeetAtASynchronousQueue(t *testing.T) {
	var q queue.SynchronousQueue[int]
	element, room := q.NotEmpty(), q.NotFull()
	assert.False(t, testkit.IsClosed(element) || testkit.IsClosed(room))
}

func TestAbandonedChannelsCostNothing(t *testing.T) {
	eachSetup(t, smallest, func(t *testing.T, s setup[int]) {
		empty, full := selectable(s.new()), selectable(s.new())
		fill(t, full)
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			empty.NotEmpty()
			empty.NotFull()
			full.NotEmpty()
			full.NotFull()
		}))
	})
}

func TestSelectWorksInTwoBubblesInARow(t *testing.T) {
	eachSetup(t, smallest, func(t *testing.T, s setup[int]) {
		q := selectable(s.new())
		for range 2 {
			synctest.Test(t, func(t *testing.T) {
				time.AfterFunc(time.Hour, func() { assert.NoError(t, q.Put(background, 7)) })
				got, _ := selectOne(background, q)
				assert.Equal(t, outcome{v: 7}, got)
			})
		}
	})
}

func TestAFailedTryLeavesTheChannelToBeClosedByTheNextChange(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		element := q.NotEmpty()
		require.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(q.TryTake()))
		require.Zero(t, q.DrainTo(make([]int, 1)))
		assert.False(t, testkit.IsClosed(element))
		startPut(background, q, 7)
		assert.True(t, testkit.IsClosed(element))
		takeN(t, q, 1)

		fill(t, q)
		room := q.NotFull()
		require.Equal(t, queue.ErrFull, q.TryPut(8))
		assert.False(t, testkit.IsClosed(room))
		startTake(background, q)
		assert.True(t, testkit.IsClosed(room))
		q.Close()
	})
}
