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

func TestAPutThatWaitsForItsKeyHoldsUpNoOther(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 3, PerKey: 1, ActivePerKey: 2}, func(t *testing.T, q keyedTest) {
		q.put("b1")
		q.putAfter("a1", time.Second)
		assert.Equal(t, queue.ErrFull, q.TryPut("a", "a2"))
		sameKey := q.startPut(background, "a2")
		q.put("c1")
		otherKey := q.startPut(background, "d1")
		assert.Equal(t, 2, q.Stats().WaitingPuts)
		q.take("b1")
		assert.NoError(t, otherKey.Result())
		assert.Equal(t, []string{"c1", "d1"}, q.drain())
		assert.True(t, sameKey.Blocked())

		taker := q.startTake(background)
		assert.NoError(t, sameKey.Result(), "the timer's take made room")
		assert.Equal(t, "a1", taker.Result().Value)
	})
}

func TestRoomGoesToThePutThatHasWaitedLongest(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 1}, func(t *testing.T, q keyedTest) {
		q.put("x1")
		q.startPut(timeout(t, time.Second), "b0")
		want := []string{"x1", "a1", "a2", "b1", "a3", "c1"}
		for _, v := range want[1:] {
			q.startPut(background, v)
		}
		time.Sleep(time.Second)
		synctest.Wait()
		for _, v := range want {
			assert.Equal(t, queue.ErrFull, q.TryPut("n", "a newcomer"))
			q.take(v).Done()
		}
	})
}

func TestWaitingTakesAreServedInOrderWhileNewcomersLoop(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		takers := []*testkit.Call[keyedOutcome]{q.startTake(background), q.startTake(background)}
		for i, v := range []string{"a1", "b1"} {
			q.put(v)
			_, err := q.TryTake()
			assert.Equal(t, queue.ErrEmpty, err)
			assert.Equal(t, v, takers[i].Result().Value)
		}
	})
}

func TestTheDelayOfAPutThatWaitsCountsFromItsCall(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 3}, func(t *testing.T, q keyedTest) {
		q.put("x1", "x2", "x3")
		testkit.Start(func() error { return q.PutAfter(background, "a", "a1", time.Second) })
		testkit.Start(func() error { return q.PutAfter(background, "a", "a3", 3*time.Second) })
		q.startPut(background, "a2")
		time.Sleep(2 * time.Second)
		q.RemoveFunc(func(string, string) bool { return true })
		assert.Equal(t, []string{"a1", "a2"}, q.drain())
		q.takeIn(time.Second, "a3")
	})
}

func TestAKeyedCallWhoseContextEndsHasNoEffect(t *testing.T) {
	withKeyed(t, keyedConfig{PerKey: 1}, func(t *testing.T, q keyedTest) {
		assert.Equal(t, context.DeadlineExceeded, q.startTake(timeout(t, time.Second)).Result().err)
		q.put("a1")
		assert.Equal(t, context.DeadlineExceeded, q.Put(timeout(t, time.Second), "a", "a2"))
		for range 2 {
			assert.Equal(t, context.Canceled, q.Put(testkit.Ended(), "b", "b1"))
			assert.Equal(t, context.Canceled, q.startTake(testkit.Ended()).Result().err)
			q.Close()
		}
		assert.Equal(t, []string{"a1"}, q.drain())
	})
}

func TestATimedKeyedQueueRecordsItsWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queue.NewKeyedQueue[string](keyedConfig{Capacity: 1}, aqs.Timed())
		require.NoError(t, q.PutAfter(background, "a", "", time.Hour))
		assert.Error(t, q.Put(timeout(t, time.Second), "b", ""))
		_, err := q.Take(timeout(t, 2*time.Second))
		assert.Error(t, err)
		put, take := q.WaitTimes()
		assert.Equal(t, []time.Duration{time.Second, 2 * time.Second}, []time.Duration{put.Sum(), take.Sum()})
	})
}

func TestMergeCombinesAPutOnlyWithAWaitingItem(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 1, PerKey: 1, Merge: joinValues}, func(t *testing.T, q keyedTest) {
		q.put("a1", "a2")
		require.NoError(t, q.Put(background, "a", "a3"))
		assert.Equal(t, queue.ErrFull, q.TryPut("b", "b1"))
		it := q.take("a1a2a3")
		q.put("a4", "a5")
		assert.Empty(t, q.drain())
		it.Done()
		assert.Equal(t, []string{"a4a5"}, q.drain())
		assert.Equal(t, queue.Stats{Cap: 1, Puts: 5, Takes: 2, Merges: 3}, q.Stats())
	})
}

func TestAMergedItemIsDueAtTheEarlierTimeAndKeepsItsRetries(t *testing.T) {
	for _, delays := range [][2]time.Duration{{0, 5}, {5, 0}, {3, 5}, {5, 3}} {
		withKeyed(t, keyedConfig{Merge: joinValues}, func(t *testing.T, q keyedTest) {
			earlier := min(delays[0], delays[1])
			q.putAfter("a1", delays[0])
			q.putAfter("a2", delays[1])
			it := q.takeIn(earlier, "a1a2")

			it.Retry(delays[0])
			q.putAfter("a3", delays[1])
			it = q.takeIn(earlier, "a1a2a3")

			q.putAfter("a4", delays[1])
			it.Retry(delays[0])
			assert.Equal(t, 1, q.Len())
			assert.Equal(t, 2, q.takeIn(earlier, "a1a2a3a4").Retries)
		})
	}
	withKeyed(t, keyedConfig{ActivePerKey: 2, Merge: joinValues}, func(t *testing.T, q keyedTest) {
		q.put("a1")
		q.take("a1").Retry(0)
		often := q.take("a1")
		q.put("a2")
		once := q.take("a2")
		often.Retry(0)
		once.Retry(0)
		assert.Equal(t, 2, q.take("a2a1").Retries)
	})
}

func TestWaitingPutsAreMergedInOrderOnceTheirKeyHasAnItem(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 1, Merge: joinValues}, func(t *testing.T, q keyedTest) {
		q.put("x1")
		for _, v := range []string{"a1", "a2", "a3"} {
			q.startPut(background, v)
		}
		it := q.take("x1")
		require.NoError(t, q.Put(background, "a", "a4"))

		putter := q.startPut(background, "x2")
		it.Retry(0)
		assert.NoError(t, putter.Result())
		assert.Equal(t, []string{"a1a2a3a4", "x1x2"}, q.drain())
	})
}

func TestOnlyAFairQueueKeepsATryPutBehindAPutThatIsAboutToMerge(t *testing.T) {
	oneProcessor(t)
	withKeyed(t, keyedConfig{Capacity: 1, Merge: joinValues}, func(t *testing.T, q keyedTest) {
		q.put("x1")
		q.startPut(background, "a1")
		q.startPut(background, "a2")
		q.take("x1")
		err := q.TryPut("a", "a3")
		if got := q.drain(); q.fair {
			assert.NotContains(t, got, "a1a3a2")
		} else {
			assert.NoError(t, err)
		}
	})
}

func TestAMergeThatCrashesLosesNothing(t *testing.T) {
	for _, crash := range crashes {
		merge := func(older, newer string) string {
			if newer == "a!" {
				crash()
			}
			return older + newer
		}
		withKeyed(t, keyedConfig{Capacity: 1, Merge: merge}, func(t *testing.T, q keyedTest) {
			q.putAfter("a1", time.Second)
			assert.True(t, <-startCrashing(func() { q.put("a!") }))
			it := q.takeIn(time.Second, "a1")

			q.put("a!")
			assert.True(t, <-startCrashing(func() { it.Retry(0) }))
			q.put("a2")
			assert.Equal(t, []string{"a1", "a!a2"}, q.drain())

			q.put("x1")
			q.startPut(background, "a3")
			crashed := startCrashing(func() { _ = q.Put(background, "a", "a!") })
			last := q.startPut(background, "a4")
			q.take("x1")
			assert.True(t, <-crashed, "Merge runs on the goroutine of its put")
			assert.NoError(t, last.Result())
			assert.Equal(t, []string{"a3a4"}, q.drain())
		})
	}
}

func TestASlowMergeDelaysNoCallThatIsCancelled(t *testing.T) {
	slow := func(older, newer string) string { time.Sleep(time.Hour); return older + newer }
	withKeyed(t, keyedConfig{Capacity: 1, Merge: slow}, func(t *testing.T, q keyedTest) {
		q.putAfter("a1", time.Minute)
		ctx, began := timeout(t, time.Second), time.Now()
		start := func() []*testkit.Call[error] {
			return []*testkit.Call[error]{
				q.startPut(ctx, "b1"), q.startWaitIdle(ctx),
				testkit.Start(func() error { return q.Serve(ctx, func(context.Context, keyedItem) error { return nil }) }),
			}
		}
		asleep := start()
		merging := q.startPut(background, "a2")
		for _, call := range append(asleep, start()...) {
			assert.Equal(t, context.DeadlineExceeded, call.Result())
		}
		assert.Equal(t, time.Second, time.Since(began))
		assert.NoError(t, merging.Result())
		assert.Equal(t, []string{"a1a2"}, q.drain())
	})
}

func TestATakeThatWasServedDoesNotWaitForTheMergeThatFollows(t *testing.T) {
	slow := func(older, _ string) string { time.Sleep(time.Hour); return older }
	withKeyed(t, keyedConfig{Merge: slow}, func(t *testing.T, q keyedTest) {
		q.putAfter("a1", time.Second)
		q.putAfter("b1", time.Minute)
		taker := q.startTake(background)
		q.StopTimer()
		time.Sleep(time.Second)
		merging := q.startPut(background, "b2")
		assert.False(t, taker.Blocked())
		assert.NoError(t, merging.Result())
	})
}

func TestACallbackMayReadItsKeyedQueueButNotChangeIt(t *testing.T) {
	var q keyedTest
	merge := func(older, newer string) string {
		time.Sleep(time.Minute)
		assert.Equal(q.t, 1, q.Stats().Delayed, "an item moved during a callback")
		assert.Equal(q.t, 1, q.Len())
		q.NotEmpty()
		_ = testkit.Misuse(q.t, "queue", "callback", func() { _, _ = q.TryTake() })
		return older + newer
	}
	withKeyed(t, keyedConfig{Merge: merge}, func(t *testing.T, test keyedTest) {
		q = test
		q.putAfter("a1", time.Second)
		q.putAfter("a2", time.Hour)
		assert.Equal(t, []string{"a1a2"}, q.drain())
	})
}

func TestAPutHeldUpByRemoveFuncGoesBeforeItsCallersNext(t *testing.T) {
	oneProcessor(t)
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		q.put("a1")
		q.RemoveFunc(func(string, string) bool { q.startPut(background, "a2"); return false })
		q.put("a3")
		assert.Equal(t, []string{"a1", "a2", "a3"}, q.drain())
	})
}
