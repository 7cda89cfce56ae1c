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
		e, start := newExecutor(t, config{QueueSize: 1}), time.Now()
		elapsed := func(ctx context.Context) (int, error) { return int(time.Since(start).Seconds()), ctx.Err() }
		var calls []*testkit.Call[*intFuture]
		for range 4 {
			calls = append(calls, testkit.Start(func() *intFuture { return schedule(t, e, time.Second, elapsed) }))
		}
		for i, call := range calls {
			assert.Equal(t, i+1, value(t, call.Result()))
		}
	})
}

func TestLastWorkerToWaitWithoutADeadlineGoesBeyondQueueSize(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 4, QueueSize: 1}), make(gate)
		defer close(g)
		admitted := make(chan int, 4)
		for i, ctx := range []context.Context{within(t, time.Hour), background, background, within(t, time.Hour)} {
			submit(t, e, func(context.Context) (int, error) {
				time.Sleep(time.Duration(i+1) * time.Second)
				if e.Execute(ctx, action(returns(1))) == nil {
					admitted <- i
				}
				return g.task(ctx)
			})
		}
		submit(t, e, returns(1))
		time.Sleep(time.Minute)
		assert.Equal(t, stats{Workers: 4, Running: 4, Queued: 2}, settledStats(e))
		require.Len(t, admitted, 1)
		assert.Equal(t, 2, <-admitted)
	})
}

// deadlineHook is a user's own context, which calls hook when it is asked for its deadline.
type deadlineHook struct {
	context.Context
	hook func()
}

func (c deadlineHook) Deadline() (time.Time, bool) { c.hook(); return c.Context.Deadline() }

func TestWorkerAboutToWaitForRoomSeesWhatChangedWhileItAskedItsContext(t *testing.T) {
	for name, want := range map[string]error{"Shutdown": future.ErrShutdown, "room": nil} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1, QueueSize: 1})
			f := submit(t, e, func(context.Context) (int, error) {
				holder := submit(t, e, returns(1))
				return 0, e.Execute(deadlineHook{within(t, time.Hour), func() {
					if name == "room" {
						holder.Cancel()
					} else {
						closers[name](e)
					}
				}}, action(returns(1)))
			})
			assert.Equal(t, want, errorOf(f.Get(background)))
		})
	}
}

func TestQueueSizeHoldsWhileAWorkerCouldStillGoOn(t *testing.T) {
	for name, c := range map[string]struct{ busy, workers int }{
		"one that has not started": {busy: 0, workers: 2},
		"a surplus one":            {busy: 1, workers: 1},
	} {
		inBubble(t, name, func(t *testing.T) {
			e, g := newExecutor(t, config{Workers: 2, QueueSize: 1}), make(gate)
			defer close(g)
			for range c.busy {
				submit(t, e, g.task)
			}
			submit(t, e, func(ctx context.Context) (int, error) {
				time.Sleep(time.Second)
				return 0, e.Execute(ctx, action(returns(1)))
			})
			schedule(t, e, time.Hour, neverRuns(t))
			e.Resize(c.workers)
			time.Sleep(time.Minute)
			assert.Equal(t, stats{Workers: c.busy + 1, Running: c.busy + 1, Queued: 1, Scheduled: 1}, settledStats(e))
		})
	}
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
