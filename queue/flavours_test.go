package queue_test

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

func TestUnboundedQueuesGiveTheirMemoryBack(t *testing.T) {
	for _, c := range []struct {
		q queue.Blocking[int]
		n int
	}{
		{queue.NewLinkedBlockingQueue[int](queue.Unbounded), 10_000_000},
		{queue.NewPriorityBlockingQueue(queue.Unbounded, cmp.Compare[int]), 100_000},
	} {
		if testing.Short() {
			c.n = 100_000
		}
		batch := make([]int, 1000)
		before := testkit.LiveHeap()
		for range c.n / len(batch) {
			require.Equal(t, outcome{v: len(batch)}, outcomeOf(c.q.PutAll(background, batch)))
		}
		assert.Greater(t, testkit.LiveHeap()-before, int64(c.n)*3)
		for c.q.Len() > 0 {
			require.Equal(t, len(batch), c.q.DrainTo(batch))
		}
		assert.Less(t, testkit.LiveHeap()-before, int64(128<<10))
		assert.Equal(t, queue.Unbounded, c.q.Cap())
	}
}

func TestRingBatchesLongerThanARunWrapAround(t *testing.T) {
	rnd := testkit.Rand(t)
	q := queue.NewRingQueue[int](1000)
	q.SkipToWrap()
	for put, taken := 0, 0; taken < 50_000; {
		vs := numbers(put, rnd.IntN(q.Cap()-q.Len()+1))
		require.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
		put += len(vs)
		dst := make([]int, rnd.IntN(q.Len()+1))
		require.Equal(t, len(dst), q.DrainTo(dst))
		require.Equal(t, numbers(taken, len(dst)), dst)
		taken += len(dst)
		require.Equal(t, put-taken, q.Len())
		require.NoError(t, queue.CheckInvariants(q))
	}
}

func TestFailedComparisonLosesNothingAndKeepsTheOrder(t *testing.T) {
	rnd := testkit.Rand(t)
	byTens := func(a, b int) int { return cmp.Compare(a/10, b/10) }
	calls := map[string]func(queue.Inspectable[int]){
		"Put":        func(q queue.Inspectable[int]) { _ = q.Put(background, -10) },
		"Take":       func(q queue.Inspectable[int]) { _, _ = q.Take(background) },
		"TakeBatch":  func(q queue.Inspectable[int]) { _, _ = q.TakeBatch(background, make([]int, 12)) },
		"DrainTo":    func(q queue.Inspectable[int]) { q.DrainTo(make([]int, 40)) },
		"Snapshot":   func(q queue.Inspectable[int]) { q.Snapshot() },
		"RemoveFunc": func(q queue.Inspectable[int]) { q.RemoveFunc(isEven) },
	}
	for name, call := range calls {
		// Fail at the first comparison, then at the second, until the call gets through.
		for failAt, failed := 1, true; failed; failAt++ {
			countdown := math.MaxInt
			q := queue.NewPriorityBlockingQueue(queue.Unbounded, func(a, b int) int {
				if countdown--; countdown == 0 {
					if failAt%2 == 0 {
						runtime.Goexit()
					}
					panic("boom")
				}
				return byTens(a, b)
			})
			vs := rnd.Perm(30)
			require.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
			slices.SortStableFunc(vs, byTens)

			countdown = failAt
			done := make(chan struct{})
			go func() {
				defer close(done)
				defer func() { _ = recover() }()
				call(q)
				failed = false
			}()
			<-done
			require.NoError(t, queue.CheckInvariants(q), "%s, comparison %d", name, failAt)
			if failed {
				require.Equal(t, vs, q.Snapshot(), "%s, comparison %d", name, failAt)
				require.Equal(t, vs, takeN(t, q, len(vs)), "%s, comparison %d", name, failAt)
			} else {
				assert.Greater(t, failAt, 1, "%s compared nothing", name)
			}
		}
	}
}

func TestTakerWhoseComparisonPanicsStrandsNobody(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		comparisons := 0
		q := queue.NewPriorityBlockingQueue(3, func(a, b int) int {
			if comparisons++; comparisons == 3 { // the first that a take makes
				panic("boom")
			}
			return a - b
		}, m.Option)
		first := testkit.Start(func() bool { return assert.Panics(t, func() { _, _ = q.Take(background) }) })
		second := startTake(background, q)
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, []int{1, 2, 3})))
		assert.True(t, first.Result())
		assert.Equal(t, outcome{v: 1}, second.Result())
	})
}

// inDelayBubble gives f a queue whose elements are their due time, in seconds
// from the start, and a clock that counts the same. It does so for each kind of due time.
func inDelayBubble(t *testing.T, f func(t *testing.T, q *queue.DelayQueue[int], now func() int)) {
	t.Helper()
	due := dueIn(time.Second, realStart)
	for name, due := range map[string]func(int) time.Time{
		"wall": func(v int) time.Time { return due(v).Round(0) }, "monotonic": due, "both": onBothClocks(due),
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				start, q := time.Now(), queue.NewDelayQueue(queue.Unbounded, due, m.Option)
				if name == "wall" { // it never has to look whether the clock has jumped
					q.UseClock(func() time.Time { return realStart.Round(0).Add(time.Since(start)) })
				} else {
					q.UseClock(func() time.Time { return realStart.Add(time.Since(start)) })
				}
				f(t, q, func() int { return int(time.Since(start) / time.Second) })
				assertConsistent(t, q)
			})
		})
	}
}

func TestDelayShowsOnlyWhatIsDueToTakers(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], _ func() int) {
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, []int{9, 2, 1})))
		_, ok := q.Peek()
		assert.False(t, ok)
		assert.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(q.TryTake()))
		assert.Equal(t, []int{1, 2, 9}, q.Snapshot())

		time.Sleep(2 * time.Second)
		first, _ := q.Peek()
		assert.Equal(t, 1, first)
		dst := make([]int, 3)
		assert.Equal(t, []int{1, 2}, dst[:q.DrainTo(dst)])
		assert.Equal(t, 1, q.Len())
	})
}

func TestEarlierElementShortensTheSleep(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], now func() int) {
		require.NoError(t, q.TryPut(10))
		first, second := startTake(background, q), startTake(background, q)
		require.NoError(t, q.TryPut(1))
		assert.Equal(t, outcome{v: 1}, first.Result())
		assert.Equal(t, 1, now())
		assert.Equal(t, outcome{v: 10}, second.Result())
		assert.Equal(t, 10, now())
	})
}

func TestDelayedTakerIsWokenAfterTheOneBeforeItLeaves(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], now func() int) {
		require.NoError(t, q.TryPut(5))
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		first, second := startTake(ctx, q), startTake(background, q)
		assert.Equal(t, outcome{err: context.DeadlineExceeded}, first.Result())
		assert.Equal(t, outcome{v: 5}, second.Result())
		assert.Equal(t, 5, now())
	})
}

func TestClosedDelayQueueWaitsUntilItsElementsAreDueOrRemoved(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], now func() int) {
		require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{3, 100})))
		q.Close()
		assert.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(q.TryTake()))
		takes := []*testkit.Call[outcome]{startTake(background, q), startTake(background, q), startTake(background, q)}
		assert.Equal(t, outcome{v: 3}, takes[0].Result())
		assert.True(t, takes[1].Blocked())
		assert.Equal(t, 1, q.RemoveFunc(isEven))
		assert.Equal(t, outcome{err: queue.ErrClosed}, takes[1].Result())
		assert.Equal(t, outcome{err: queue.ErrClosed}, takes[2].Result())
		assert.Equal(t, 3, now())
	})
}

func TestAnyTimeIsADueTimeAndIsAskedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		times := []time.Time{{}, time.Unix(-1<<35, 0), time.Now(), time.Now().AddDate(500, 0, 0), time.Unix(1<<60, 0)}
		asked := 0
		q := queue.NewDelayQueue(len(times), func(i int) time.Time { asked++; return times[i] })
		require.Equal(t, outcome{v: 5}, outcomeOf(q.PutAll(background, []int{4, 3, 2, 1, 0})))
		assert.Equal(t, []int{0, 1, 2, 3, 4}, q.Snapshot())
		assert.Equal(t, []int{0, 1, 2}, takeN(t, q, 3))

		ctx, cancel := context.WithTimeout(background, 24*time.Hour)
		defer cancel()
		assert.Equal(t, outcome{err: context.DeadlineExceeded}, outcomeOf(q.Take(ctx)))
		assert.Equal(t, len(times), asked)
	})
}

func TestFailedDueFunctionLeavesItsSlotToTheNextPutter(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		q := queue.NewDelayQueue(1, func(v int) time.Time { return make([]time.Time, 3)[v] }, m.Option)
		require.NoError(t, q.TryPut(1))
		bad := testkit.Start(func() bool { return assert.Panics(t, func() { _ = q.Put(background, 99) }) })
		good := startPut(background, q, 2)
		assert.Equal(t, []int{1, 2}, takeN(t, q, 2))
		assert.True(t, bad.Result())
		assert.NoError(t, good.Result())
	})
}

func TestZeroSynchronousQueueMatchesTryCallsWithWaiters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q queue.SynchronousQueue[int]
		take := startTake(background, &q)
		assert.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(q.TryTake()))
		assert.NoError(t, q.TryPut(1))
		assert.Equal(t, outcome{v: 1}, take.Result())

		puts := []*testkit.Call[error]{startPut(background, &q, 2), startPut(background, &q, 3), startPut(background, &q, 4)}
		assert.Zero(t, q.Len())
		dst := make([]int, 2)
		assert.Equal(t, outcome{v: 2}, outcomeOf(q.TakeBatch(background, dst)))
		assert.Equal(t, []int{2, 3}, dst)
		assert.True(t, puts[2].Blocked())
		assert.Equal(t, outcome{v: 4}, outcomeOf(q.TryTake()))
		for _, put := range puts {
			assert.NoError(t, put.Result())
		}
	})
}

func TestManyElementsThatComeDueTogetherCostATakeNoMoreThanOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		due := time.Now().Add(time.Hour)
		q := queue.NewDelayQueue(queue.Unbounded, func(int) time.Time { return due })
		comparisons := q.CountComparisons()
		require.Equal(t, outcome{v: 1 << 14}, outcomeOf(q.PutAll(background, numbers(0, 1<<14))))
		*comparisons = 0
		assert.Equal(t, []int{0}, takeN(t, q, 1))
		assert.InDelta(t, 15, *comparisons, 14, "one pop, which is all that runs under the lock")
	})
}

func TestDueTimesOfBothClocksComeOutInOneOrder(t *testing.T) {
	q := queue.NewDelayQueue(queue.Unbounded, onBothClocks(dueIn(time.Second, realStart.Add(-time.Hour))))
	require.Equal(t, outcome{v: 20}, outcomeOf(q.PutAll(background, testkit.Rand(t).Perm(20))))
	assert.Equal(t, numbers(0, 20), q.Snapshot())
	assert.Equal(t, numbers(0, 10), takeN(t, q, 10))
	rest := make([]int, 20)
	assert.Equal(t, numbers(10, 10), rest[:q.DrainTo(rest)])
}
