package future_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func TestBlockedSubmittersGetRoomInOrderAndTheirDelayCountsFromThen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := fullExecutor(t, future.Block)
		start, turns := time.Now(), 0
		inTurn := func(ctx context.Context) (int, error) {
			assert.Equal(t, time.Minute+time.Second, time.Since(start))
			turns++
			return turns, ctx.Err()
		}
		var calls []*testkit.Call[*intFuture]
		for range 4 {
			calls = append(calls, testkit.Start(func() *intFuture { return schedule(t, e, time.Second, inTurn) }))
		}
		time.Sleep(time.Minute)
		close(g)
		for i, call := range calls {
			assert.Equal(t, i+1, value(t, call.Result()))
		}
	})
}

func TestOnlyTheLastWorkerToWaitGoesBeyondQueueSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 4, QueueSize: 1}), make(gate)
		defer close(g)
		admitted := make(chan int, 4)
		for i := range 4 {
			submit(t, e, func(ctx context.Context) (int, error) {
				time.Sleep(time.Duration(i+1) * time.Second)
				if e.Execute(within(t, time.Hour), action(returns(1))) == nil {
					admitted <- i
				}
				return g.task(ctx)
			})
		}
		submit(t, e, returns(1))
		time.Sleep(time.Minute)
		assert.Equal(t, stats{Workers: 4, Running: 4, Queued: 2}, settledStats(e))
		require.Len(t, admitted, 1)
		assert.Equal(t, 3, <-admitted)
	})
}

func TestQueueSizeHoldsWhileAWorkerCouldStillGoOn(t *testing.T) {
	for name, other := range map[string]func(g gate) intFunc{
		"busy":                  func(g gate) intFunc { return g.task },
		"waiting for a promise": func(gate) intFunc { return pending().Get },
	} {
		inBubble(t, name, func(t *testing.T) {
			e, g := newExecutor(t, config{Workers: 2, QueueSize: 1}), make(gate)
			defer close(g)
			submit(t, e, other(g))
			submit(t, e, func(ctx context.Context) (int, error) {
				time.Sleep(time.Second)
				return 0, e.Execute(ctx, action(returns(1)))
			})
			submit(t, e, returns(1))
			e.Resize(1)
			time.Sleep(time.Minute)
			assert.Equal(t, stats{Workers: 2, Running: 2, Queued: 1}, settledStats(e))
		})
	}
}

func TestSubtaskThatGivesUpWaitingForRoomIsForgotten(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 2, QueueSize: 1}), make(gate)
		defer close(g)
		submit(t, e, g.task)
		assertError(t, submit(t, e, func(context.Context) (int, error) {
			submit(t, e, g.task)
			return 0, e.Execute(within(t, time.Second), action(neverRuns(t)))
		}), future.Failed, context.DeadlineExceeded)
		assert.NotContains(t, e.Leftovers(), "nested")
	})
}

func TestTaskOnItsCallerHasItsValuesAndIsNoWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := fullExecutor(t, future.CallerRuns)
		caller := testkit.Start(func() error {
			return e.Execute(context.WithValue(background, contextKey{}, 5), func(ctx context.Context) {
				assert.Equal(t, 5, ctx.Value(contextKey{}))
				assert.NoError(t, errorOf(future.Schedule(ctx, e, time.Hour, neverRuns(t))))
			})
		})
		assert.True(t, caller.Blocked(), "it does not go beyond QueueSize")
		assert.Len(t, e.Status().Workers, 1)
		close(g)
		assert.NoError(t, caller.Result())
	})
}
