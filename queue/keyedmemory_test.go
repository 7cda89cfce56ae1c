package queue_test

import (
	"context"
	"math"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func TestMemoryIsGivenBackAfterAMillionKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var q queue.KeyedQueue[int, int]
		keys, before := testkit.Size(1_000_000, 100_000), testkit.LiveHeap()
		require.NoError(t, q.PutAfter(background, -1, 0, time.Hour)) // the queue is never empty
		for key := range keys {
			if err := q.PutAfter(background, key, 0, time.Duration(key%2)); err != nil {
				t.Fatal(err)
			}
		}
		for range keys {
			it, _ := q.Take(background)
			it.Done()
		}
		assert.Less(t, testkit.LiveHeap()-before, int64(128<<10))
		assert.Equal(t, 1, q.Stats().Keys)
	})
}

func TestEachPutOfNaNHasAKeyOfItsOwnThatDoesNotLeak(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queue.NewKeyedQueue[float64](keyedConfig{Capacity: 2, PerKey: 1, Merge: joinValues})
		require.NoError(t, q.TryPut(math.NaN(), "first"))
		require.NoError(t, q.TryPut(math.NaN(), "second"))
		assert.Error(t, q.Put(timeout(t, time.Second), math.NaN(), "late"))
		putter := testkit.Start(func() error { return q.Put(background, math.NaN(), "third") })
		it, err := q.TryTake()
		require.NoError(t, err)
		assert.NoError(t, putter.Result())
		it.Retry(0)
		assert.Equal(t, 3, q.RemoveFunc(func(float64, string) bool { return true }))
		assert.Zero(t, q.Stats().Keys)
		assert.NoError(t, q.CheckInvariants())
	})
}

func TestKeyedCallsThatTimeOutLeaveNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, key := queue.NewKeyedQueue[int](keyedConfig{Capacity: 1}), 0
		require.NoError(t, q.PutAfter(background, key, "", time.Hour))
		testkit.AssertTimeoutsLeaveNothing(t, func(ctx context.Context) error { key++; return q.Put(ctx, key, "") })
		testkit.AssertTimeoutsLeaveNothing(t, func(ctx context.Context) error { _, err := q.Take(ctx); return err })
		testkit.AssertTimeoutsLeaveNothing(t, q.WaitIdle)
	})
}

func TestAKeyedQueueKeepsNoTakenValueAndNoFinishedKey(t *testing.T) {
	type large = [64]byte
	var q queue.KeyedQueue[*large, *large]
	require.NoError(t, q.TryPut(new(large), new(large)))
	it, err := q.TryTake()
	require.NoError(t, err)
	key, value := weak.Make(it.Key), weak.Make(it.Value)
	it.Key, it.Value = nil, nil
	runtime.GC()
	assert.Nil(t, value.Value())
	it.Done()
	runtime.GC()
	assert.Nil(t, key.Value())
	runtime.KeepAlive(&q)
}

func TestADroppedKeyedQueueIsCollectedBeforeItsItemsAreDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, v := new(queue.KeyedQueue[int, *[64]byte]), new([64]byte)
		value := weak.Make(v)
		require.NoError(t, q.PutAfter(background, 0, v, 24*time.Hour))
		q.NotEmpty()
		_, err := q.Take(timeout(t, time.Second))
		require.Error(t, err)
		testkit.LiveHeap()
		assert.Nil(t, value.Value())
	})
}

func TestAKeyedQueueAllocatesNothingForAnItem(t *testing.T) {
	if testkit.RaceDetector {
		t.Skip("the race detector makes a sync.Pool drop values")
	}
	q := queue.NewKeyedQueue[int](queue.KeyedConfig[int]{Merge: func(a, b int) int { return a + b }})
	assert.Zero(t, testing.AllocsPerRun(20, func() {
		for i := range 2000 {
			_ = q.Put(background, i%1000, i)
		}
		for range 2000 {
			if it, _ := q.Take(background); it.Retries == 0 {
				it.Retry(0)
			} else {
				it.Done()
			}
		}
	}))
	assert.Zero(t, q.Len())
}
