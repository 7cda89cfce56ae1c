package queue_test

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

// choice is the result of TakeAny.
type choice struct {
	i, v int
	err  error
}

func takeAny(ctx context.Context, qs ...queue.Selectable[int]) choice {
	i, v, err := queue.TakeAny(ctx, qs...)
	return choice{i, v, err}
}

func startTakeAny(ctx context.Context, qs ...queue.Selectable[int]) *testkit.Call[choice] {
	return testkit.Start(func() choice { return takeAny(ctx, qs...) })
}

// conformPair runs f on two queues of each small setup.
func conformPair(t *testing.T, f func(t *testing.T, a, b queue.Selectable[int])) {
	t.Helper()
	eachSetup(t, func(capacity int) bool { return capacity <= 2 }, func(t *testing.T, s setup[int]) {
		synctest.Test(t, func(t *testing.T) {
			a, b := selectable(s.new()), selectable(s.new())
			f(t, a, b)
			assertConsistent(t, a, b)
		})
	})
}

func TestTakeAnyPrefersTheEarlierQueue(t *testing.T) {
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		startPut(background, b, 2)
		startPut(background, a, 1)
		assert.Equal(t, choice{0, 1, nil}, takeAny(background, a, b))
		assert.Equal(t, choice{1, 2, nil}, takeAny(background, a, b))
	})
}

func TestTakeAnyPrefersTheEarlierQueueAfterATakeHasWaitedThere(t *testing.T) {
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		for servedBy, q := range []queue.Selectable[int]{a, b} {
			take := startTakeAny(background, a, b)
			require.NoError(t, q.Put(background, 0))
			require.Equal(t, choice{servedBy, 0, nil}, take.Result())

			startPut(background, b, 2)
			startPut(background, a, 1)
			assert.Equal(t, choice{0, 1, nil}, takeAny(background, a, b))
			assert.Equal(t, choice{1, 2, nil}, takeAny(background, a, b))
		}
	})
}

func TestTakeAnyPrefersAFairQueueThatHasMoreElementsThanWaiters(t *testing.T) {
	oneProcessor(t)
	synctest.Test(t, func(t *testing.T) {
		urgent := queue.NewPriorityBlockingQueue(100, cmp.Compare[int], aqs.Fair())
		other := queue.NewArrayBlockingQueue[int](1)
		require.NoError(t, other.Put(background, -1))
		first := startTake(background, urgent)
		_, err := urgent.PutAll(background, numbers(0, 100))
		require.NoError(t, err)

		assert.Equal(t, choice{0, 1, nil}, takeAny(background, urgent, other))
		assert.Equal(t, outcome{v: 0}, first.Result())
	})
}

func TestTakeAnyTakesOneElementAndLeavesNothingBehind(t *testing.T) {
	oneProcessor(t)
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		take := startTakeAny(background, a, b, a)
		require.NoError(t, b.Put(background, 2))
		startPut(background, a, 1)
		assert.Equal(t, choice{1, 2, nil}, take.Result())
		assert.Zero(t, a.Stats().WaitingTakes+b.Stats().WaitingTakes)
		assert.Equal(t, outcome{v: 1}, outcomeOf(a.TryTake()))

		take = startTakeAny(background, b, a, a)
		require.NoError(t, a.TryPut(3))
		assert.Equal(t, choice{1, 3, nil}, take.Result(), "the same queue twice")
	})
}

func TestTakeAnyStandsInLineLikeAnyTake(t *testing.T) {
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		first, second, third := startTake(background, b), startTakeAny(background, a, b), startTake(background, b)
		require.Equal(t, outcome{v: 3}, outcomeOf(b.PutAll(background, []int{1, 2, 3})))
		assert.Equal(t, outcome{v: 1}, first.Result())
		assert.Equal(t, choice{1, 2, nil}, second.Result())
		assert.Equal(t, outcome{v: 3}, third.Result())
	})
}

func TestTakeAnyIsServedWhileNewcomersLoop(t *testing.T) {
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		var loops sync.WaitGroup
		for range 2 {
			loops.Go(func() {
				for v := range b.Consume(background) {
					_ = b.Put(background, v)
				}
			})
		}
		synctest.Wait()
		waiter := startTakeAny(background, a, b)
		require.NoError(t, b.Put(background, 7))
		assert.Equal(t, choice{1, 7, nil}, waiter.Result())
		b.Close()
		loops.Wait()
	})
}

func TestTakeAnyPassesOverClosedQueuesUntilAllAre(t *testing.T) {
	errA, errB := errors.New("a"), errors.New("b")
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		take := startTakeAny(background, a, b)
		a.CloseWithError(errA)
		require.True(t, take.Blocked())
		require.NoError(t, b.Put(background, 7))
		assert.Equal(t, choice{1, 7, nil}, take.Result())

		take = startTakeAny(background, a, b)
		b.CloseWithError(errB)
		for _, got := range []choice{take.Result(), takeAny(background, a, b)} {
			assert.Equal(t, -1, got.i)
			for _, want := range []error{queue.ErrClosed, errA, errB, a.Err(), b.Err()} {
				assert.ErrorIs(t, got.err, want)
			}
		}
	})
}

func TestTakeAnyGivesUpWithItsContext(t *testing.T) {
	conformPair(t, func(t *testing.T, a, b queue.Selectable[int]) {
		testkit.AssertTimeoutsLeaveNothing(t, func(ctx context.Context) error { return takeAny(ctx, a, b).err })
		assert.Zero(t, a.Stats().WaitingTakes+b.Stats().WaitingTakes)
		startPut(background, a, 7)
		assert.Equal(t, choice{-1, 0, context.Canceled}, takeAny(testkit.Ended(), a, b))
		assert.Equal(t, choice{0, 7, nil}, takeAny(background, a, b))
	})
}

func TestTakeAnyKeepsItsDeadlineWhileACallbackHasALock(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		start := time.Now()
		fill(t, q)
		removal := slowMatch(q, false)
		assert.Equal(t, choice{-1, 0, context.DeadlineExceeded}, takeAny(ctx, queue.NewRingQueue[int](1), selectable(q)))
		assert.Equal(t, time.Second, time.Since(start))
		removal.Result()
	})
}

func TestTakeAnyWaitsForADelay(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], now func() int) {
		require.NoError(t, q.TryPut(3))
		q.Close()
		assert.Equal(t, choice{1, 3, nil}, takeAny(background, new(queue.SynchronousQueue[int]), q))
		assert.Equal(t, 3, now())
	})
}

func TestTakeAnyWhoseComparisonPanicsLeavesEveryLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		comparisons := 0
		sorted, other := queue.NewPriorityBlockingQueue(3, func(a, b int) int {
			if comparisons++; comparisons == 3 { // the first that a take makes
				panic("boom")
			}
			return a - b
		}), queue.NewArrayBlockingQueue[int](1)
		failed := testkit.Start(func() bool { return assert.Panics(t, func() { takeAny(background, other, sorted) }) })
		next := startTakeAny(background, other, sorted)
		require.Equal(t, outcome{v: 3}, outcomeOf(sorted.PutAll(background, []int{1, 2, 3})))
		assert.True(t, failed.Result())
		assert.Equal(t, choice{1, 1, nil}, next.Result())
		assert.Zero(t, other.Stats().WaitingTakes)
	})
}

func TestTakeAnyWorksInTwoBubblesInARowAndOutside(t *testing.T) {
	a, b := queue.NewArrayBlockingQueue[int](1), new(queue.SynchronousQueue[int])
	exchange := func(t *testing.T) {
		go func() { assert.NoError(t, b.Put(background, 7)) }()
		assert.Equal(t, choice{1, 7, nil}, takeAny(t.Context(), a, b))
	}
	for range 2 {
		exchange(t)
		synctest.Test(t, exchange)
	}
}

func TestMisuseOfTakeAnyPanics(t *testing.T) {
	q := queue.NewArrayBlockingQueue[int](1)
	require.NoError(t, q.TryPut(7))
	assert.Error(t, testkit.Misuse(t, "queue", "no queues", func() { takeAny(background) }))
	assert.Error(t, testkit.Misuse(t, "queue", "nil queue", func() { takeAny(background, q, nil) }))
	assert.Error(t, testkit.Misuse(t, "queue", "nil context", func() { takeAny(testkit.NilContext, q) }))
	assert.Error(t, testkit.Misuse(t, "queue", "nil queue", func() { _, _ = queue.TakeBatchWithin[int](background, nil, nil, 0) }))
	assert.Equal(t, 1, q.Len())
}

func TestTakeBatchWithinEndsBySizeOrByTimeAndNeverFailsWithElements(t *testing.T) {
	conformPair(t, func(t *testing.T, q, _ queue.Selectable[int]) {
		ctx, cancel := context.WithCancel(background)
		defer cancel()
		// gather has a producer put n elements a second apart, and then call last.
		gather := func(d time.Duration, n int, last func()) (got []int, took time.Duration) {
			start, dst := time.Now(), make([]int, 3)
			producer := testkit.Start(func() bool {
				for v := range n {
					time.Sleep(time.Second)
					assert.NoError(t, q.Put(background, v))
				}
				synctest.Wait()
				last()
				return true
			})
			n, err := queue.TakeBatchWithin(ctx, q, dst, d)
			took = time.Since(start)
			require.NoError(t, err)
			producer.Result()
			return dst[:n], took
		}
		for _, c := range []struct {
			name       string
			d, took    time.Duration
			elements   int
			afterwards func()
		}{
			{"full", time.Hour, 3 * time.Second, 3, func() {}},
			{"timed from the first", time.Minute, time.Minute + time.Second, 2, func() {}},
			{"no time", 0, time.Second, 1, func() {}},
			{"cancelled", time.Hour, 2 * time.Second, 2, cancel},
			{"closed", time.Hour, 2 * time.Second, 2, q.Close},
		} {
			got, took := gather(c.d, c.elements, c.afterwards)
			assert.Equal(t, numbers(0, c.elements), got, c.name)
			assert.Equal(t, c.took, took, c.name)
			if ctx.Err() != nil {
				assert.Equal(t, outcome{err: context.Canceled}, outcomeOf(queue.TakeBatchWithin(ctx, q, make([]int, 1), 1)))
				ctx = background
			}
		}
		assert.Equal(t, outcome{err: queue.ErrClosed}, outcomeOf(queue.TakeBatchWithin(ctx, q, make([]int, 1), 1)))
	})
}

// batchSpy notes the context of each TakeBatch.
type batchSpy struct {
	queue.Blocking[int]
	contexts []context.Context
}

func (s *batchSpy) TakeBatch(ctx context.Context, dst []int) (int, error) {
	s.contexts = append(s.contexts, ctx)
	dst[0] = len(s.contexts)
	return 1, nil
}

func TestTakeBatchWithinGoesOnOnlyIfItHasTimeAndThenStopsItsTimer(t *testing.T) {
	for d, want := range map[time.Duration][]int{-1: {1}, 0: {1}, 1: {1, 2, 3}, time.Hour: {1, 2, 3}} {
		spy, dst := new(batchSpy), make([]int, 3)
		assert.Error(t, testkit.Misuse(t, "queue", "nil context", func() { _, _ = queue.TakeBatchWithin(testkit.NilContext, spy, dst, d) }))
		n, err := queue.TakeBatchWithin(background, spy, dst, d)
		require.NoError(t, err)
		assert.Equal(t, want, dst[:n], d)
		for _, ctx := range spy.contexts[1:] {
			assert.Error(t, ctx.Err(), d)
		}
	}
}

func TestANilQueuePointerIsNamedAndNothingIsTaken(t *testing.T) {
	ready := queue.NewRingQueue[int](1)
	require.NoError(t, ready.TryPut(7))
	for _, q := range []queue.Selectable[int]{
		(*queue.ArrayBlockingQueue[int])(nil), (*queue.LinkedBlockingQueue[int])(nil), (*queue.BlockingDeque[int])(nil),
		(*queue.RingQueue[int])(nil), (*queue.PriorityBlockingQueue[int])(nil), (*queue.DelayQueue[int])(nil),
		(*queue.SynchronousQueue[int])(nil),
	} {
		assert.Error(t, testkit.Misuse(t, "queue", "nil queue", func() { takeAny(background, ready, q) }))
		assert.Error(t, testkit.Misuse(t, "queue", "nil queue", func() { _, _ = queue.TakeBatchWithin(background, q, make([]int, 1), 0) }))
	}
	embedding := struct{ *queue.RingQueue[int] }{ready}
	assert.Equal(t, choice{0, 7, nil}, takeAny(background, embedding))
}
