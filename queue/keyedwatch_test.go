package queue_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

// inspectKeyed runs f on a queue named "jobs", in which the item "a1" has been taken.
func inspectKeyed(t *testing.T, cfg keyedConfig, f func(t *testing.T, q keyedTest, taken keyedItem)) {
	t.Helper()
	inspected(t, func(t *testing.T) {
		q := keyedTest{KeyedQueue: queue.NewKeyedQueue[string](cfg, aqs.Named("jobs")), t: t}
		q.put("a1")
		f(t, q, q.take("a1"))
	})
}

func dumpText(t *testing.T) string {
	t.Helper()
	var text strings.Builder
	require.NoError(t, inspect.Dump(&text))
	return text.String()
}

func TestAStallNamesTheKeyOfAnItemThatWasNeverFinished(t *testing.T) {
	for op, wait := range map[string]func(context.Context, keyedTest){
		"take from queue":     func(ctx context.Context, q keyedTest) { q.Close(); q.startTake(ctx) },
		"put into queue":      func(ctx context.Context, q keyedTest) { q.put("a2"); q.startPut(ctx, "a3") },
		"wait for idle queue": func(ctx context.Context, q keyedTest) { q.startWaitIdle(ctx) },
	} {
		inspectKeyed(t, keyedConfig{PerKey: 1}, func(t *testing.T, q keyedTest, _ keyedItem) {
			wait(t.Context(), q)
			assert.Empty(t, inspect.Stalls())
			time.Sleep(time.Minute)
			stalls := inspect.Stalls()
			require.Len(t, stalls, 1, op)
			assert.Contains(t, stalls[0].Cause, `jobs is held up by 1 item taken and not finished: key "a" for 1m0s.`)
			assert.Equal(t, op, onlyWait(t).Op)
		})
	}
}

func TestOneKeyStallsWhileTheOthersAreServed(t *testing.T) {
	inspectKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest, taken keyedItem) {
		causes := make(chan string, 10)
		defer inspect.Enable(inspect.Config{OnStall: func(s inspect.Stall) { causes <- s.Cause }})()
		q.put("a2")
		testkit.Start(func() error { return q.Serve(t.Context(), func(context.Context, keyedItem) error { return nil }) })
		for range 20 {
			time.Sleep(3 * time.Second)
			q.put("b1")
		}
		require.Len(t, causes, 1)
		assert.Contains(t, <-causes, `key "a" for 10s`)

		taken.Done()
		time.Sleep(time.Minute)
		assert.Empty(t, inspect.Stalls())
		assert.Empty(t, onlyWait(t).Detail)
	})
}

func TestEachUnfinishedItemIsReportedOnceThoughItsWaitersComeAndGo(t *testing.T) {
	inspectKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest, _ keyedItem) {
		causes := make(chan string, 10)
		defer inspect.Enable(inspect.Config{OnStall: func(s inspect.Stall) { causes <- s.Cause }})()
		for range 3 {
			assert.Error(t, q.WaitIdle(timeout(t, time.Minute)))
			time.Sleep(time.Minute)
		}
		require.Len(t, causes, 1)
		assert.Contains(t, <-causes, `key "a"`)

		q.startWaitIdle(t.Context())
		time.Sleep(time.Minute)
		q.put("b1")
		q.take("b1")
		time.Sleep(time.Minute)
		require.Len(t, causes, 1)
		assert.Contains(t, <-causes, `key "b"`)
	})
}

func TestALongItemThatHoldsUpNothingIsNamedButIsNoStall(t *testing.T) {
	inspectKeyed(t, keyedConfig{}, func(t *testing.T, q keyedTest, _ keyedItem) {
		q.putAfter("a2", time.Hour)
		q.startTake(t.Context())
		time.Sleep(time.Minute)
		assert.Empty(t, inspect.Stalls())
		assert.Contains(t, dumpText(t), `on jobs, taken and not finished: key "a" for 1m0s`)
	})
}

func TestAFullKeyedQueueStallsAsAnyOther(t *testing.T) {
	inspectKeyed(t, keyedConfig{Capacity: 1}, func(t *testing.T, q keyedTest, _ keyedItem) {
		q.put("b1")
		q.startPut(t.Context(), "c1")
		time.Sleep(time.Minute)
		assert.Contains(t, dumpText(t), "jobs is full, and nothing has been taken from it for 1m0s")
	})
}

func TestAReportDoesNotWaitForASlowMerge(t *testing.T) {
	slow := func(older, _ string) string { time.Sleep(time.Hour); return older }
	inspectKeyed(t, keyedConfig{Merge: slow}, func(t *testing.T, q keyedTest, _ keyedItem) {
		q.put("a2")
		q.startTake(t.Context())
		merging := q.startPut(background, "a3")
		time.Sleep(time.Minute)
		assert.Contains(t, dumpText(t), `key "a" for 1m0s`)
		assert.NoError(t, merging.Result())
	})
}

func TestKeysOfAnyTypeAreShownBriefly(t *testing.T) {
	inspected(t, func(t *testing.T) {
		var q queue.KeyedQueue[any, int]
		for _, key := range []any{7, struct{ a, b string }{"x", "y"}, strings.Repeat("long\n", 1000), &struct{ s string }{"changing"}, 8, 9} {
			require.NoError(t, q.TryPut(key, 0))
			_, err := q.TryTake()
			require.NoError(t, err)
		}
		testkit.Start(func() error { return q.WaitIdle(t.Context()) })
		assert.Regexp(t, `^taken and not finished: key 7 for 0s, key {x y} for 0s, key "(long\\n){40}" for 0s, `+
			`key \(\*struct { s string }\)\(0x\w+\) for 0s, and 2 more$`, onlyWait(t).Detail)
	})
}

func TestAPutWhoseMergePanickedIsNoLongerShownAsWaiting(t *testing.T) {
	cfg := keyedConfig{Capacity: 1, Merge: func(string, string) string { panic("crash") }}
	inspectKeyed(t, cfg, func(t *testing.T, q keyedTest, taken keyedItem) {
		q.put("b1")
		crashed := startCrashing(func() { _ = q.Put(background, "a", "a2") })
		taken.Retry(0)
		assert.True(t, <-crashed)
		assert.Empty(t, inspect.Waits())
	})
}
