package queue_test

import (
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

var (
	_ queue.Inspectable[int] = (*queue.ArrayBlockingQueue[int])(nil)
	_ queue.Inspectable[int] = (*queue.LinkedBlockingQueue[int])(nil)
	_ queue.Inspectable[int] = (*queue.PriorityBlockingQueue[int])(nil)
	_ queue.Inspectable[int] = (*queue.DelayQueue[int])(nil)
	_ queue.Inspectable[int] = (*queue.BlockingDeque[int])(nil)
)

func conformInspectable(t *testing.T, f func(*testing.T, queue.Inspectable[int])) {
	t.Helper()
	conform(t, buffered, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		if q, ok := q.(queue.Inspectable[int]); ok {
			f(t, q)
		}
	})
}

func isEven(v int) bool { return v%2 == 0 }

func TestLookingTakesNothing(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		_, ok := q.Peek()
		assert.False(t, ok)
		assert.Empty(t, q.Snapshot())

		vs := append(fill(t, q), -1)[1:]
		takeN(t, q, 1)
		require.NoError(t, q.TryPut(-1)) // wraps around
		first, ok := q.Peek()
		assert.True(t, ok)
		assert.Equal(t, vs[0], first)
		assert.Equal(t, vs, q.Snapshot())
		clear(q.Snapshot())
		assert.Equal(t, vs, takeN(t, q, len(vs)))
	})
}

func TestRemoveFuncKeepsTheOrderAndWakesPutters(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		odd := slices.DeleteFunc(fill(t, q), isEven)
		put := startPut(background, q, -1)
		assert.Equal(t, q.Cap()-len(odd), q.RemoveFunc(isEven))
		require.NoError(t, put.Result())
		assert.Equal(t, append(odd, -1), q.Snapshot())
	})
}

func TestFailedMatchRemovesNothing(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		vs := fill(t, q)
		failAtLast := func(fail func()) {
			q.RemoveFunc(func(v int) bool {
				if v == len(vs)-1 {
					fail()
				}
				return true
			})
		}
		assert.PanicsWithValue(t, "boom", func() { failAtLast(func() { panic("boom") }) })
		testkit.Start(func() bool { failAtLast(runtime.Goexit); return true })
		assert.Error(t, testkit.Misuse(t, "queue", "nil function", func() { q.RemoveFunc(nil) }))
		for _, change := range []func(){func() { _ = q.Put(background, 1) }, func() { _, _ = q.TryTake() }, q.Close} {
			assert.Error(t, testkit.Misuse(t, "queue", "its own queue", func() { failAtLast(change) }))
			assert.Error(t, testkit.Misuse(t, "queue", "its own queue", func() { failAtLast(func() { q.Len(); change() }) }))
		}
		assert.Equal(t, vs, testkit.Start(q.Snapshot).Result(), "from another goroutine")
		assert.Equal(t, vs, takeN(t, q, len(vs)))
	})
}

func TestMatchMayLookAtItsQueue(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		require.NoError(t, q.TryPut(7))
		assert.Equal(t, 1, q.RemoveFunc(func(v int) bool {
			first, _ := q.Peek()
			return v == first && q.Len() == 1 && slices.Equal(q.Snapshot(), []int{7})
		}))
	})
}

func TestRemovingWhileOthersTakeAndLookShowsNoClearedValue(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		vs := numbers(1, 600)
		var taken, removed []int
		var wg sync.WaitGroup
		wg.Go(func() {
			defer q.Close()
			assert.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
		})
		wg.Go(func() { taken = slices.Collect(q.Consume(background)) })
		wg.Go(func() {
			for ; q.Err() == nil; runtime.Gosched() {
				seen := q.Snapshot()
				assert.True(t, slices.IsSorted(seen) && !slices.Contains(seen, 0), "%v", seen)
				q.RemoveFunc(func(v int) bool {
					if v%3 == 0 {
						removed = append(removed, v)
					}
					return v%3 == 0
				})
			}
		})
		wg.Wait()
		assert.True(t, slices.IsSorted(taken))
		assert.Equal(t, vs, slices.Sorted(slices.Values(append(taken, removed...))))
	})
}
