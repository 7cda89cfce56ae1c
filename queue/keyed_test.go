package queue_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

type (
	keyedConfig = queue.KeyedConfig[string]
	keyedItem   = queue.Item[string, string]
)

// keyedTest drives a keyed queue whose values, such as "a1", begin with their keys.
type keyedTest struct {
	*queue.KeyedQueue[string, string]
	t    *testing.T
	fair bool
}

func joinValues(older, newer string) string { return older + newer }

// withKeyed runs f in a bubble for each fairness mode, and then checks the queue's invariants.
func withKeyed(t *testing.T, cfg keyedConfig, f func(*testing.T, keyedTest)) {
	t.Helper()
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		q := keyedTest{queue.NewKeyedQueue[string](cfg, m.Option), t, m.Fair}
		f(t, q)
		synctest.Wait()
		assert.NoError(t, q.CheckInvariants())
	})
}

func (q keyedTest) put(values ...string) {
	q.t.Helper()
	for _, v := range values {
		require.NoError(q.t, q.TryPut(v[:1], v))
	}
}

func (q keyedTest) putAfter(v string, d time.Duration) {
	q.t.Helper()
	require.NoError(q.t, q.PutAfter(background, v[:1], v, d))
}

// take takes an item that must be ready, and have the given value.
func (q keyedTest) take(want string) keyedItem {
	q.t.Helper()
	it, err := q.TryTake()
	require.NoError(q.t, err)
	require.Equal(q.t, want, it.Value)
	require.Equal(q.t, want[:1], it.Key)
	return it
}

// takeIn takes an item that must come after exactly d.
func (q keyedTest) takeIn(d time.Duration, want string) keyedItem {
	q.t.Helper()
	began := time.Now()
	it, err := q.Take(background)
	require.NoError(q.t, err)
	assert.Equal(q.t, want, it.Value)
	assert.Equal(q.t, d, time.Since(began))
	return it
}

// drain takes and finishes items until none is ready.
func (q keyedTest) drain() (values []string) {
	for {
		synctest.Wait()
		it, err := q.TryTake()
		if err != nil {
			return values
		}
		values = append(values, it.Value)
		it.Done()
	}
}

func (q keyedTest) startPut(ctx context.Context, v string) *testkit.Call[error] {
	return testkit.Start(func() error { return q.Put(ctx, v[:1], v) })
}

type keyedOutcome struct {
	keyedItem
	err error
}

func (q keyedTest) startTake(ctx context.Context) *testkit.Call[keyedOutcome] {
	return testkit.Start(func() keyedOutcome {
		it, err := q.Take(ctx)
		return keyedOutcome{it, err}
	})
}

func (q keyedTest) startWaitIdle(ctx context.Context) *testkit.Call[error] {
	return testkit.Start(func() error { return q.WaitIdle(ctx) })
}

// crashes are the ways in which the user's code can fail to return.
var crashes = map[string]func(){"panic": func() { panic("crash") }, "Goexit": runtime.Goexit}

// startCrashing runs f, and reports whether it panicked or exited.
func startCrashing(f func()) (crashed <-chan bool) {
	result := make(chan bool, 1)
	go func() {
		returned := false
		defer func() { _ = recover(); result <- !returned }()
		f()
		returned = true
	}()
	synctest.Wait()
	return result
}

func TestKeysTakeTurnsAndEachKeepsItsOrder(t *testing.T) {
	for _, active := range []int{0, 3} {
		withKeyed(t, keyedConfig{ActivePerKey: active}, func(t *testing.T, q keyedTest) {
			q.put("a1", "a2", "a3", "b1", "b2", "c1")
			assert.Equal(t, []string{"a1", "b1", "c1", "a2", "b2", "a3"}, q.drain())
			assert.Equal(t, queue.Stats{Cap: queue.Unbounded, Puts: 6, Takes: 6}, q.Stats())
		})
	}
}

func TestAKeyHasNoMoreTakenItemsThanActivePerKey(t *testing.T) {
	withKeyed(t, keyedConfig{ActivePerKey: 2}, func(t *testing.T, q keyedTest) {
		q.put("a1", "a2", "a3")
		q.take("a1")
		second := q.take("a2")
		taker := q.startTake(background)
		assert.True(t, taker.Blocked())
		second.Done()
		assert.Equal(t, "a3", taker.Result().Value)
	})
}

func TestOnlyTheFirstDoneOrRetryOfAnItemCounts(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		q.put("a1")
		first := q.take("a1")
		first.Retry(0)
		first.Done()
		first.Retry(0)
		again := q.take("a1")
		first.Done()
		assert.Equal(t, 1, q.Stats().Taken, "an old copy finished a later take")

		go again.Done()
		synctest.Wait()
		q.put("b1") // it reuses what the queue kept of the first item
		again.Retry(0)
		q.take("b1")
		again.Done()
		keyedItem{}.Done()
		keyedItem{}.Retry(0)
		assert.Equal(t, queue.Stats{Cap: queue.Unbounded, Puts: 2, Takes: 3, Retries: 1, Keys: 1, Taken: 1}, q.Stats())
	})
}

func TestADelayedItemJoinsItsLineWhenItIsDue(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		q.putAfter("a1", 2*time.Second)
		q.putAfter("a2", time.Second)
		q.putAfter("a3", time.Second)
		q.putAfter("a4", -time.Second)
		q.putAfter("a5", math.MaxInt64)
		assert.Equal(t, 5, q.Len())
		assert.Equal(t, 4, q.Stats().Delayed)
		time.Sleep(time.Second)
		q.put("a6")
		assert.Equal(t, []string{"a4", "a2", "a3", "a6"}, q.drain())
		q.takeIn(time.Second, "a1")
	})
}

func TestAnEarlierItemMovesTheTimerOfAWaitingTake(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(_ *testing.T, q keyedTest) {
		time.AfterFunc(time.Second, func() { q.putAfter("a1", time.Hour) })
		time.AfterFunc(2*time.Second, func() { q.putAfter("b1", time.Second) })
		q.takeIn(3*time.Second, "b1")
	})
}

func TestDelayedItemsStartNoGoroutine(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		before := testkit.Goroutines()
		for i := range 1000 {
			q.putAfter("a1", time.Duration(i+1))
		}
		assert.LessOrEqual(t, testkit.Goroutines(), before)
	})
}

func TestAWaitingTakeGetsADueItemEvenIfTheTimerIsLate(t *testing.T) {
	for name, look := range map[string]func(*testing.T, keyedTest){
		"TryTake": func(t *testing.T, q keyedTest) {
			_, err := q.TryTake()
			assert.Equal(t, queue.ErrEmpty, err)
		},
		"NotEmpty": func(_ *testing.T, q keyedTest) { q.NotEmpty() },
	} {
		t.Run(name, func(t *testing.T) {
			withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
				q.putAfter("a1", time.Second)
				taker := q.startTake(background)
				q.StopTimer()
				time.Sleep(time.Second)
				look(t, q)
				assert.Equal(t, "a1", taker.Result().Value)
			})
		})
	}
}

func TestARetriedItemIsFirstAndItsKeyWaitsBehindIt(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 2, PerKey: 1, ActivePerKey: 2}, func(t *testing.T, q keyedTest) {
		q.put("a1")
		it := q.take("a1")
		q.put("a2", "b1")
		q.Close()
		it.Value += "!"
		it.Retry(time.Second)
		assert.Equal(t, 3, q.Len(), "Retry ignores the limits and Close")
		assert.Equal(t, []string{"b1"}, q.drain())
		assert.Equal(t, 1, q.takeIn(time.Second, "a1!").Retries)
		assert.Zero(t, q.take("a2").Retries)
	})
}

func TestBackoffDoublesUpToFiveMinutesLessAFifth(t *testing.T) {
	for retries, most := range map[int]time.Duration{
		-1: 5 * time.Millisecond, 0: 5 * time.Millisecond, 1: 10 * time.Millisecond, 15: 163840 * time.Millisecond,
		16: 5 * time.Minute, 64: 5 * time.Minute, math.MaxInt: 5 * time.Minute,
	} {
		shortest, longest := time.Duration(math.MaxInt64), time.Duration(0)
		for range 1000 {
			d := keyedItem{Retries: retries}.Backoff()
			shortest, longest = min(shortest, d), max(longest, d)
		}
		assert.GreaterOrEqual(t, shortest, most-most/5)
		assert.LessOrEqual(t, longest, most)
		assert.Greater(t, longest-shortest, most/10)
	}
}

func TestAClosedKeyedQueueEndsOnlyOnceEveryItemIsDone(t *testing.T) {
	withKeyed(t, keyedConfig{Capacity: 1}, func(t *testing.T, q keyedTest) {
		q.putAfter("a1", time.Second)
		putter := q.startPut(background, "b1")
		require.NoError(t, q.Err())
		q.CloseWithError(errProducer)
		q.Close()
		for _, err := range []error{putter.Result(), q.TryPut("c", ""), q.Put(background, "c", ""), q.PutAfter(background, "c", "", 1), q.Err()} {
			assert.ErrorIs(t, err, queue.ErrClosed)
			assert.ErrorIs(t, err, errProducer)
		}

		it := q.takeIn(time.Second, "a1")
		_, err := q.TryTake()
		assert.Equal(t, queue.ErrEmpty, err)
		first, second, ended := q.startTake(background), q.startTake(background), q.NotEmpty()
		it.Retry(0)
		assert.True(t, second.Blocked())
		assert.False(t, testkit.IsClosed(ended))
		first.Result().Done()
		assert.ErrorIs(t, second.Result().err, errProducer)
		assert.True(t, testkit.IsClosed(ended))
		assert.ErrorIs(t, q.startTake(background).Result().err, errProducer)
	})
}

func TestNotEmptyOfAKeyedQueueFollowsWhatCanBeTaken(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		q.put("a1", "a2")
		assert.True(t, testkit.IsClosed(q.NotEmpty()))
		it, ready := q.take("a1"), q.NotEmpty()
		assert.False(t, testkit.IsClosed(ready))
		it.Retry(time.Second)
		began := time.Now()
		<-ready
		assert.Equal(t, time.Second, time.Since(began))
		it, ready = q.take("a1"), q.NotEmpty()
		it.Done()
		assert.True(t, testkit.IsClosed(ready))
	})
}

func TestWaitIdleWaitsForWaitingDelayedAndTakenItems(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		assert.NoError(t, q.WaitIdle(testkit.Ended()))
		q.putAfter("a1", time.Second)
		assert.Equal(t, context.DeadlineExceeded, q.WaitIdle(timeout(t, time.Millisecond)))
		idler := q.startWaitIdle(background)
		time.Sleep(time.Second)
		assert.True(t, idler.Blocked())
		it := q.take("a1")
		assert.True(t, idler.Blocked())
		it.Done()
		assert.NoError(t, idler.Result())
		assert.NoError(t, q.WaitIdle(testkit.Ended()))
	})
}

func TestRemoveFuncSeesEachKeysItemsInOrderAndEndsWaits(t *testing.T) {
	withKeyed(t, keyedConfig{PerKey: 5}, func(t *testing.T, q keyedTest) {
		q.put("a0", "b0", "a1")
		retried, taken := q.take("a0"), q.take("b0")
		retried.Retry(time.Hour)
		q.putAfter("a4", time.Minute)
		q.putAfter("a2", time.Second)
		q.putAfter("a3", time.Second)
		putter := q.startPut(background, "a5")
		for _, crash := range crashes {
			assert.True(t, <-startCrashing(func() {
				q.RemoveFunc(func(_, v string) bool {
					if v == "a3" {
						crash()
					}
					return true
				})
			}))
		}
		var seen []string
		assert.Equal(t, 1, q.RemoveFunc(func(_, v string) bool { seen = append(seen, v); return v == "a0" }))
		assert.Equal(t, []string{"a0", "a1", "a2", "a3", "a4"}, seen)
		assert.NoError(t, putter.Result())
		assert.Equal(t, []string{"a1", "a5"}, q.drain())

		taken.Done()
		q.Close()
		idler, taker := q.startWaitIdle(background), q.startTake(background)
		assert.Equal(t, 3, q.RemoveFunc(func(key, _ string) bool { return key == "a" }))
		assert.NoError(t, idler.Result())
		assert.Equal(t, queue.ErrClosed, taker.Result().err)
		assert.Equal(t, queue.Stats{Cap: queue.Unbounded, Puts: 7, Takes: 4, Retries: 1, Removed: 4}, q.Stats())
	})
}

func TestServeFinishesEachItemAndSaysWhyItEnded(t *testing.T) {
	for _, cause := range []error{nil, errProducer} {
		withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
			var seen []string
			work := func(_ context.Context, it keyedItem) error {
				if seen = append(seen, it.Value); it.Value == "a1" && it.Retries == 0 {
					it.Retry(it.Backoff())
				}
				return nil
			}
			q.put("a1", "a2")
			assert.Equal(t, context.DeadlineExceeded, q.Serve(timeout(t, time.Second), work))
			q.put("b1")
			q.CloseWithError(cause)
			assert.ErrorIs(t, q.Serve(background, work), cause)
			assert.Equal(t, []string{"a1", "a1", "a2", "b1"}, seen)
		})
	}
}

func TestServePutsBackTheItemOfAFunctionThatFails(t *testing.T) {
	withKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest) {
		q.put("a1", "a2")
		q.Close()
		assert.Equal(t, queue.ErrClosed, q.Serve(background, func(context.Context, keyedItem) error { return queue.ErrClosed }))
		assert.PanicsWithValue(t, "crash", func() {
			_ = q.Serve(background, func(context.Context, keyedItem) error { panic("crash") })
		})
		assert.True(t, <-startCrashing(func() {
			_ = q.Serve(background, func(context.Context, keyedItem) error { runtime.Goexit(); return nil })
		}))
		assert.Error(t, q.Serve(background, func(_ context.Context, it keyedItem) error {
			assert.Equal(t, "a1", it.Value)
			assert.Zero(t, it.Retries)
			it.Done()
			return errors.New("failed after Done")
		}))
		assert.Equal(t, []string{"a2"}, q.drain())
	})
}

func TestTheZeroKeyedQueueIsReadyToUse(t *testing.T) {
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			q := keyedTest{KeyedQueue: new(queue.KeyedQueue[string, string]), t: t}
			go q.putAfter("a1", time.Second)
			q.takeIn(time.Second, "a1").Done()
		})
	}
}

func TestMisuseOfAKeyedQueuePanicsAndChangesNothing(t *testing.T) {
	q := queue.NewKeyedQueue[any](keyedConfig{})
	require.NoError(t, q.TryPut("a", "a1"))
	before := q.Stats()
	for cause, calls := range map[string][]func(){
		"KeyedConfig.Capacity":     {func() { queue.NewKeyedQueue[int](keyedConfig{Capacity: -1}) }},
		"KeyedConfig.PerKey":       {func() { queue.NewKeyedQueue[int](keyedConfig{PerKey: -1}) }},
		"KeyedConfig.ActivePerKey": {func() { queue.NewKeyedQueue[int](keyedConfig{ActivePerKey: -1}) }},
		"nil queue":                {func() { (*queue.KeyedQueue[int, int])(nil).Len() }},
		"nil function":             {func() { q.RemoveFunc(nil) }, func() { _ = q.Serve(background, nil) }},
		"nil context": {
			func() { _ = q.Put(testkit.NilContext, 1, "") }, func() { _, _ = q.Take(testkit.NilContext) },
			func() { _ = q.WaitIdle(testkit.NilContext) }, func() { q.TakeEach(testkit.NilContext) },
		},
		"uncomparable type []int": {
			func() { _ = q.TryPut([]int{}, "") }, func() { _ = q.Put(background, [1]any{[]int{}}, "") },
			func() { _ = q.PutAfter(background, []int{}, "", 1) },
		},
		"callback": {func() { q.RemoveFunc(func(any, string) bool { q.Close(); return true }) }},
	} {
		for _, call := range calls {
			_ = testkit.Misuse(t, "queue", cause, call)
		}
	}
	assert.Equal(t, before, q.Stats())
	assert.NoError(t, q.CheckInvariants())
}
