package queue_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func TestStatsCountElementsAndWaiters(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		capacity, n := q.Cap(), int64(q.Cap())
		startTake(background, q)
		startTakeAny(background, q)
		assert.Equal(t, queue.Stats{Cap: capacity, WaitingTakes: 2}, q.Stats())
		require.NoError(t, q.Put(background, 1))
		require.Equal(t, outcome{v: 1}, outcomeOf(q.PutAll(background, []int{2})))
		fill(t, q)
		put := startPut(background, q, 3)
		assert.Equal(t, queue.Stats{Len: capacity, Cap: capacity, WaitingPuts: 1, Puts: n + 2, Takes: 2}, q.Stats())

		takeN(t, q, 1)
		require.NoError(t, put.Result())
		q.DrainTo(make([]int, capacity))
		assert.Equal(t, queue.Stats{Cap: capacity, Puts: n + 3, Takes: n + 3}, q.Stats())
		if removable, ok := q.(queue.Inspectable[int]); ok {
			require.NoError(t, q.TryPut(0))
			removable.RemoveFunc(isEven)
			assert.Equal(t, queue.Stats{Cap: capacity, Puts: n + 4, Takes: n + 3, Removed: 1}, q.Stats())
		}
	})
}

func TestWaitTimesHaveOneEntryForEachCallThatSlept(t *testing.T) {
	for _, k := range kinds[int]() {
		t.Run(k.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				timed, untimed := selectable(k.new(1, aqs.Timed())), selectable(k.new(1))
				for _, q := range []queue.Selectable[int]{timed, untimed} {
					ctx, cancel := context.WithTimeout(background, time.Minute)
					assert.Error(t, takeAny(ctx, q).err)
					cancel()
					take := startTake(background, q)
					time.Sleep(time.Second)
					require.NoError(t, q.Put(background, 0))
					take.Result()

					put := testkit.Start(func() outcome { return outcomeOf(q.PutAll(background, make([]int, q.Cap()+2))) })
					for range 2 {
						time.Sleep(time.Hour)
						takeN(t, q, 1)
					}
					put.Result()
					q.Close()
					assert.Error(t, q.Put(background, 0))
				}
				put, take := timed.WaitTimes()
				assert.Equal(t, []int64{1, 2}, []int64{put.Count(), take.Count()})
				assert.Equal(t, []time.Duration{2 * time.Hour, time.Minute + time.Second}, []time.Duration{put.Sum(), take.Sum()})
				put, take = untimed.WaitTimes()
				assert.Zero(t, put.Count()+take.Count())
			})
		})
	}
}

// waitingPuts and waitingTakes are the ways to wait for one slot and for one element.
var (
	waitingPuts = []func(queue.Selectable[int]){
		func(q queue.Selectable[int]) { _ = q.Put(background, 1) },
		func(q queue.Selectable[int]) { _, _ = q.PutAll(background, []int{1}) },
	}
	waitingTakes = []func(queue.Selectable[int]){
		func(q queue.Selectable[int]) { _, _ = q.Take(background) },
		func(q queue.Selectable[int]) { _, _ = q.TakeBatch(background, make([]int, 2)) },
		func(q queue.Selectable[int]) { takeAny(background, q) },
	}
)

func TestEveryWayToWaitIsCountedAndTimedOnItsOwnSide(t *testing.T) {
	for _, k := range kinds[int]() {
		t.Run(k.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				q := selectable(k.new(1, aqs.Timed()))
				for _, take := range waitingTakes {
					go take(q)
					time.Sleep(time.Second)
					require.NoError(t, q.TryPut(1))
				}
				fill(t, q)
				for _, put := range waitingPuts {
					go put(q)
					time.Sleep(time.Minute)
					require.NoError(t, outcomeOf(q.TryTake()).err)
				}
				assertConsistent(t, q)
				put, take := q.WaitTimes()
				assert.Equal(t, []int64{2, 3}, []int64{put.Count(), take.Count()})
				assert.Equal(t, []time.Duration{2 * time.Minute, 3 * time.Second}, []time.Duration{put.Sum(), take.Sum()})
				assert.Equal(t, queue.Stats{Len: q.Cap(), Cap: q.Cap(), Puts: 5 + int64(q.Cap()), Takes: 5}, q.Stats())
			})
		})
	}
}
