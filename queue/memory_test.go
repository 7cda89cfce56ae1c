package queue_test

import (
	"cmp"
	"math"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func TestLengthThatSwingsByHundredsAllocatesNothing(t *testing.T) {
	const swing = 500 // a heap that has grown to this is still too small to shrink
	for _, k := range kinds[int64]() {
		if k.capacities[0] > 0 {
			q, batch := k.new(swing), make([]int64, swing)
			assert.Zero(t, testing.AllocsPerRun(10, func() {
				_, _ = q.PutAll(background, batch)
				q.DrainTo(batch)
			}), k.name)
		}
	}
}

func TestDequeKeepsFourUnusedChunksFromEitherEnd(t *testing.T) {
	type large [300]int64 // each is larger than a chunk is meant to be
	type Q = *queue.BlockingDeque[large]
	for _, put := range []func(Q, large) error{Q.TryPut, Q.TryPutFront} {
		for _, take := range []func(Q) (large, error){Q.TryTake, Q.TryTakeBack} {
			q := queue.NewBlockingDeque[large](queue.Unbounded)
			swing := func(n int) {
				for range n {
					_ = put(q, large{1})
				}
				for range n {
					_, _ = take(q)
				}
			}
			swing(8)
			assert.Zero(t, testing.AllocsPerRun(10, func() { swing(5) }))
			assert.Equal(t, queue.Stats{Cap: queue.Unbounded, Puts: 8 + 11*5, Takes: 8 + 11*5}, q.Stats())
			assert.NoError(t, queue.CheckInvariants(q))
		}
	}
}

func TestElementsMayTakeNoMemory(t *testing.T) {
	for _, k := range kinds[struct{}]() {
		q := k.new(3)
		vs := make([]struct{}, q.Cap())
		require.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
		assert.Equal(t, len(vs), q.DrainTo(vs), k.name)
	}
}

// heapSize returns the bytes that a value from newValue keeps alive.
func heapSize[V any](newValue func() *V) int64 {
	values := make([]*V, 2000)
	before := testkit.LiveHeap()
	for i := range values {
		values[i] = newValue()
	}
	defer runtime.KeepAlive(values)
	return (testkit.LiveHeap() - before) / int64(len(values))
}

func TestAQueueIsSmallEnoughToKeepForEachConnection(t *testing.T) {
	array := heapSize(func() *queue.ArrayBlockingQueue[int] { return queue.NewArrayBlockingQueue[int](8) })
	linked := heapSize(func() *queue.LinkedBlockingQueue[int] { return queue.NewLinkedBlockingQueue[int](queue.Unbounded) })
	t.Logf("an array queue of 8 takes %d bytes, and an empty linked queue %d", array, linked)
	assert.LessOrEqual(t, array, int64(600))
	assert.LessOrEqual(t, linked, int64(800))
}

func TestALinkedQueueThatStaysShortStaysSmall(t *testing.T) {
	size := heapSize(func() *queue.LinkedBlockingQueue[int] {
		q := queue.NewLinkedBlockingQueue[int](queue.Unbounded)
		_ = q.TryPut(0)
		for i := range 50 {
			_ = q.TryPut(i)
			_, _ = q.TryTake()
		}
		return q
	})
	assert.LessOrEqual(t, size, int64(900))
}

func TestALongLinkedQueueAllocatesLargeChunks(t *testing.T) {
	const chunks = 40 // of 2 KiB, after five smaller ones; each takes two allocations
	batch := make([]int64, chunks*256)
	assert.InDelta(t, 2*(chunks+5), testing.AllocsPerRun(1, func() {
		_, _ = queue.NewLinkedBlockingQueue[int64](queue.Unbounded).PutAll(background, batch)
	}), 8)
}

func TestAQueueForOneRequestAllocatesOnlyItselfAndItsSlots(t *testing.T) {
	sum, want := 0, 2
	if strconv.IntSize == 32 {
		want++ // the constructor's lock has 64-bit atomics, which cannot be aligned on the stack
	}
	assert.EqualValues(t, want, testing.AllocsPerRun(100, func() {
		q := queue.NewArrayBlockingQueue[int](4)
		for i := range 4 {
			_ = q.Put(background, i)
		}
		q.Close()
		for v, err := q.Take(background); err == nil; v, err = q.Take(background) {
			sum += v
		}
	}))
	assert.Equal(t, 101*6, sum)
}

func TestPriorityQueueGivesItsMemoryBackAfterOneLargeBatch(t *testing.T) {
	q, batch := queue.NewPriorityBlockingQueue(queue.Unbounded, cmp.Compare[int]), make([]int, 40_000)
	before := testkit.LiveHeap()
	require.Equal(t, outcome{v: len(batch)}, outcomeOf(q.PutAll(background, batch)))
	require.Equal(t, len(batch), q.DrainTo(batch))
	assert.Less(t, testkit.LiveHeap()-before, int64(128<<10))
	runtime.KeepAlive(q)
	runtime.KeepAlive(batch)
}

func TestTakeAnyKeepsNoQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		collectable := func() []weak.Pointer[queue.RingQueue[int]] {
			a, b := queue.NewRingQueue[int](1), queue.NewRingQueue[int](1)
			take := startTakeAny(background, a, b)
			require.NoError(t, a.TryPut(7))
			require.Equal(t, choice{0, 7, nil}, take.Result())
			return []weak.Pointer[queue.RingQueue[int]]{weak.Make(a), weak.Make(b)}
		}()
		synctest.Wait()
		runtime.GC() // only once, which leaves what the call used in its pool
		for _, q := range collectable {
			assert.Nil(t, q.Value())
		}
	})
}

func TestSlotsMayFillTheLimitButNotPassIt(t *testing.T) {
	const slotSize = 1 << 20
	const most = min(1<<40-1, math.MaxUint) / slotSize
	assert.NotPanics(t, func() { queue.CheckFixedCapacity(most, slotSize) })
	assert.Error(t, testkit.Misuse(t, "queue", "limit", func() { queue.CheckFixedCapacity(most+1, slotSize) }))
}
