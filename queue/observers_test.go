package queue_test

import (
	"runtime"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func TestObserversWaitForAChangeThatIsUnderWay(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		require.NoError(t, q.TryPut(7))
		release := holdLock(q, 7)
		length, snapshot, stats := testkit.Start(q.Len), testkit.Start(q.Snapshot), testkit.Start(selectable(q).Stats)
		found := testkit.Start(func() bool { _, ok := q.Peek(); return ok })
		element := testkit.Start(selectable(q).NotEmpty)
		release()
		assert.Zero(t, length.Result())
		assert.Nil(t, snapshot.Result())
		assert.Equal(t, queue.Stats{Cap: q.Cap(), Puts: 1, Removed: 1}, stats.Result())
		assert.False(t, found.Result())
		assert.False(t, testkit.IsClosed(element.Result()))
	})
}

// Each observer has a goroutine of its own, so that no other call orders it for the race detector.
func TestObserversMayRunBesideEveryOtherCall(t *testing.T) {
	for _, k := range kinds[int]() {
		t.Run(k.name, func(t *testing.T) {
			const rounds = 100
			q := selectable(k.new(2, aqs.Timed()))
			observers := []func(){
				func() { assert.LessOrEqual(t, q.Len(), q.Cap()) },
				func() { s := q.Stats(); assert.EqualValues(t, s.Len, s.Puts-s.Takes) },
				func() { q.WaitTimes() },
				func() { q.NotEmpty() },
				func() { q.NotFull() },
				func() { _ = q.Err() },
			}
			if q, ok := q.(queue.Inspectable[int]); ok {
				observers = append(observers, func() { q.Peek() }, func() { assert.NotContains(t, q.Snapshot(), 0) })
			}
			var wg sync.WaitGroup
			for _, observe := range observers {
				wg.Go(func() {
					for range rounds {
						observe()
						runtime.Gosched()
					}
				})
			}
			wg.Go(func() {
				defer q.Close()
				for v := range rounds {
					assert.NoError(t, q.Put(background, v+1))
					runtime.Gosched()
				}
			})
			for v := 0; v < rounds; v += 2 {
				assert.Equal(t, []int{v + 1, v + 2}, append(takeN(t, q, 1), takeAny(background, q).v))
			}
			wg.Wait()
			assert.Equal(t, queue.Stats{Cap: q.Cap(), Puts: rounds, Takes: rounds}, q.Stats())
		})
	}
}

// duringSnapshot calls f from the one comparison of a Snapshot, in a queue that holds 1 and 2.
func duringSnapshot(t *testing.T, f func(q queue.Blocking[int])) queue.Blocking[int] {
	t.Helper()
	hook := func() {}
	q := queue.NewPriorityBlockingQueue(2, func(a, b int) int { hook(); return a - b })
	require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{1, 2})))
	hook = func() { hook = func() {}; f(q) }
	assert.Equal(t, []int{1, 2}, q.Snapshot())
	return q
}

func TestComparisonOfASnapshotMayNotChangeTheQueue(t *testing.T) {
	duringSnapshot(t, func(q queue.Blocking[int]) {
		assert.Error(t, testkit.Misuse(t, "queue", "its own queue", q.Close))
	})
}

func TestCallHeldUpByASnapshotGoesBeforeItsCallersNext(t *testing.T) {
	oneProcessor(t)
	synctest.Test(t, func(t *testing.T) {
		var take *testkit.Call[outcome]
		q := duringSnapshot(t, func(q queue.Blocking[int]) { take = startTake(background, q) })
		assert.Equal(t, []int{2}, takeN(t, q, 1))
		assert.Equal(t, outcome{v: 1}, take.Result())
	})
}
