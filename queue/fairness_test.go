package queue_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

// oneProcessor makes it likely that a woken goroutine does not run until the test blocks.
// The test can still be preempted, so its assertions must hold in either order.
func oneProcessor(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}

// conformFair runs f on a fair queue of three, of each kind that is a Q.
func conformFair[Q any](t *testing.T, f func(*testing.T, Q)) {
	t.Helper()
	conform(t, three, func(t *testing.T, b queue.Blocking[int], m modes.Mode) {
		if q, ok := b.(Q); ok && m.Fair {
			f(t, q)
		}
	})
}

func TestWaiterKeepsItsPlaceWhenATryOvertakes(t *testing.T) {
	oneProcessor(t)
	conform(t, three, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		defer q.Close()
		first := startTake(background, q)
		for range 100 {
			time.Sleep(10 * time.Millisecond)
			startTake(background, q)
			require.NoError(t, q.TryPut(1))
			_, _ = q.TryTake()
			synctest.Wait()
			require.NoError(t, q.TryPut(2))
			if !first.Blocked() {
				return
			}
		}
		t.Error("100 later Takes were served before the first, which waited for a second")
	})
}

func TestFairTryUsesWhatNoWaiterNeeds(t *testing.T) {
	oneProcessor(t)
	conformFair(t, func(t *testing.T, q queue.Blocking[int]) {
		take := startTake(background, q)
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, []int{1, 2, 3})))
		assert.Equal(t, outcome{v: 2}, outcomeOf(q.TryTake()))
		assert.Equal(t, outcome{v: 1}, take.Result())

		q.DrainTo(make([]int, 3))
		fill(t, q)
		put := startPut(background, q, 7)
		require.Equal(t, 3, q.DrainTo(make([]int, 3)))
		assert.NoError(t, q.TryPut(8))
		assert.NoError(t, put.Result())
	})
}

func TestFairPutGoesBehindWaitingPuts(t *testing.T) {
	oneProcessor(t)
	conformFair(t, func(t *testing.T, q queue.Blocking[int]) {
		fill(t, q)
		startPut(background, q, 11)
		startPut(background, q, 12)
		takeN(t, q, 3)
		require.NoError(t, q.Put(background, 13))
		assert.Equal(t, []int{11, 12, 13}, takeN(t, q, 3))
	})
}

func TestFairPutThatWaitedForTheLockGoesBehindWaitingPuts(t *testing.T) {
	conformFair(t, func(t *testing.T, q queue.Inspectable[int]) {
		fill(t, q)
		startPut(background, q, 11)
		gate := make(chan struct{})
		testkit.Start(func() int { return q.RemoveFunc(func(int) bool { <-gate; return true }) })
		startPut(background, q, 12)
		close(gate)
		synctest.Wait()
		assert.Equal(t, []int{11, 12}, q.Snapshot())
	})
}

func TestFairTakerKeepsItsPlaceWhenItsElementIsRemoved(t *testing.T) {
	oneProcessor(t)
	conformFair(t, func(t *testing.T, q queue.Inspectable[int]) {
		defer q.Close()
		first, second := startTake(background, q), startTake(background, q)
		third := startTake(background, q)
		require.NoError(t, q.TryPut(1))
		require.NoError(t, q.TryPut(2))
		removed := q.RemoveFunc(isEven)
		assert.Equal(t, outcome{v: 1}, first.Result())
		synctest.Wait()
		if removed == 1 {
			require.NoError(t, q.TryPut(3))
		}
		assert.False(t, second.Blocked())
		assert.True(t, third.Blocked())
	})
}

func TestWaiterIsServedWhileNewcomersLoop(t *testing.T) {
	// One token goes round. The clock stands still, so only a count can end the overtaking.
	conform(t, func(capacity int) bool { return capacity == 1 }, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		waiter := startTake(background, q)
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				for v := range q.Consume(background) {
					_ = q.Put(background, v)
				}
			})
		}
		require.NoError(t, q.Put(background, 7))
		assert.Equal(t, outcome{v: 7}, waiter.Result())
		q.Close()
		wg.Wait()
	})
}

func TestNewcomerQueuesBehindALongWaiter(t *testing.T) {
	conform(t, smallest, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		waiter := startTake(background, q)
		time.Sleep(2 * time.Millisecond)
		require.NoError(t, q.Put(background, 7))
		assert.Equal(t, outcome{err: context.DeadlineExceeded}, outcomeOf(q.Take(ctx)))
		assert.Equal(t, outcome{v: 7}, waiter.Result())
	})
}

func TestFairQueueKeepsAnElementAndASlotForItsWaiter(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], m modes.Mode) {
		take := startTake(background, q)
		require.NoError(t, q.TryPut(7))
		if _, err := q.TryTake(); err == nil {
			require.False(t, m.Fair, "TryTake overtook a waiter")
			require.NoError(t, q.Put(background, 7))
		}
		assert.Equal(t, outcome{v: 7}, take.Result())

		fill(t, q)
		put := startPut(background, q, 8)
		takeN(t, q, 1)
		if q.TryPut(9) == nil {
			require.False(t, m.Fair, "TryPut overtook a waiter")
			takeN(t, q, 1)
		}
		assert.NoError(t, put.Result())
	})
}

func TestFairPutKeepsItsPlaceWhileItGivesWay(t *testing.T) {
	conformFair(t, func(t *testing.T, q queue.Inspectable[int]) {
		defer q.Close()
		fill(t, q)
		startPut(background, q, 11)
		remove, proceed := make(chan struct{}), make(chan struct{})
		testkit.Start(func() int { return q.RemoveFunc(func(v int) bool { <-remove; return v > 0 }) })
		testkit.Start(func() int { return q.RemoveFunc(func(int) bool { <-proceed; return false }) })
		startPut(background, q, 12)
		close(remove)
		synctest.Wait()
		startPut(background, q, 13) // the lock's queue is now 12, 11, 13
		close(proceed)
		synctest.Wait()
		assert.Equal(t, []int{0, 11, 12}, q.Snapshot())
	})
}

func TestTryCallsDoNotStarveAWaitingPut(t *testing.T) {
	oneProcessor(t)
	conform(t, three, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		defer q.Close()
		fill(t, q)
		for range 3 {
			waiter, overtakes := startPut(background, q, 7), 0
			for takeN(t, q, 1); q.TryPut(8) == nil; takeN(t, q, 1) {
				overtakes++
				require.LessOrEqual(t, overtakes, 1)
			}
			assert.NoError(t, waiter.Result())
		}
	})
}

func TestTryCallsDoNotStarveWaitingTakes(t *testing.T) {
	oneProcessor(t)
	for name, takeBoth := range map[string]func(queue.Blocking[int]){
		"TryTake": func(q queue.Blocking[int]) { _, _ = q.TryTake(); _, _ = q.TryTake() },
		"DrainTo": func(q queue.Blocking[int]) { q.DrainTo(make([]int, 2)) },
	} {
		t.Run(name, func(t *testing.T) {
			conform(t, three, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
				defer q.Close()
				startTake(background, q)
				for range 2 {
					require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{1, 2})))
					takeBoth(q)
				}
				assert.Zero(t, selectable(q).Stats().WaitingTakes)
			})
		})
	}
}
