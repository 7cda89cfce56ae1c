package future_test

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func every(ctx context.Context, t require.TestingT, e *future.Executor, fn intFunc) *future.Future[struct{}] {
	f, err := future.Every(ctx, e, time.Second, job(fn))
	require.NoError(t, err)
	return f
}

func TestEveryNeitherDriftsNorOverlapsAndSkipsMissedPeriods(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, start := newExecutor(t, config{Workers: 4}), time.Now()
		lengths := []time.Duration{300, 2500, 0, 999}
		var starts []float64
		f := every(background, t, e, func(ctx context.Context) (int, error) {
			if starts = append(starts, time.Since(start).Seconds()); len(starts) > len(lengths) {
				return 0, errBoom
			}
			time.Sleep(lengths[len(starts)-1] * time.Millisecond)
			return 0, ctx.Err()
		})
		assertError(t, f, future.Failed, errBoom)
		assert.Equal(t, []float64{1, 2, 5, 6, 7}, starts)
		assert.Equal(t, stats{Workers: 1, Completed: 4, Failed: 1}, e.Stats())
	})
}

func TestEveryEndsWithItsContextOrItsExecutor(t *testing.T) {
	for when, after := range map[string]time.Duration{"before a run": 500, "during a run": 1100, "between runs": 1700} {
		for _, how := range []string{"context", "Shutdown", "Stop"} {
			inBubble(t, how+" "+when, func(t *testing.T) {
				e := newExecutor(t, config{})
				ctx, cancel := context.WithCancelCause(background)
				defer cancel(nil)
				f := every(ctx, t, e, func(ctx context.Context) (int, error) {
					time.Sleep(time.Second / 2)
					assert.Equal(t, how != "Shutdown" && after == 1100, ctx.Err() != nil)
					return 0, ctx.Err()
				})
				time.Sleep(after * time.Millisecond)
				want := future.ErrShutdown
				switch how {
				case "context":
					want = errBang
					cancel(want)
				case "Shutdown":
					require.NoError(t, e.Shutdown(background))
					assert.True(t, isDone(f))
				case "Stop":
					e.Stop()
				}
				assertCanceled(t, f, want)
				require.NoError(t, e.WaitIdle(background))
				s := e.Stats()
				assert.Zero(t, s.Queued)
				assert.Equal(t, after > 1000, s.Completed+s.Failed == 1)
				assert.Equal(t, after != 1100, s.Canceled == 1)
			})
		}
	}
}

func TestEveryDoesNotGrow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		every(t.Context(), t, newExecutor(t, config{}), returns(1))
		assertNoGrowth(t, func() { time.Sleep(time.Second) })
	})
}

func TestEveryRefusesBadCalls(t *testing.T) {
	e, fn := newExecutor(t, config{}), job(neverRuns(t))
	assertMisuse(t, "period must be positive", func() { _, _ = future.Every(background, e, 0, fn) })
	assertMisuse(t, "nil function", func() { _, _ = future.Every(background, e, 1, nil) })
	assertMisuse(t, "nil context", func() { _, _ = future.Every(testkit.NilContext, e, 1, fn) })
	assertMisuse(t, "NewExecutor", func() { _, _ = future.Every(background, nil, 1, fn) })
	assert.Equal(t, context.Canceled, errorOf(future.Every(testkit.Ended(), e, 1, fn)))
	e.Stop()
	assert.Equal(t, future.ErrShutdown, errorOf(future.Every(background, e, 1, fn)))
	assert.Zero(t, e.Stats())
}

func TestEveryIsCanceledAsSoonAsItsContextEnds(t *testing.T) {
	inBubble(t, "between runs", func(t *testing.T) {
		e, start := newExecutor(t, config{}), time.Now()
		f := every(within(t, 1500*time.Millisecond), t, e, returns(1))
		assert.ErrorIs(t, errorOf(f.Join(within(t, time.Hour))), future.ErrCanceled)
		assert.Equal(t, 1500*time.Millisecond, time.Since(start))
	})
	inBubble(t, "just before a run fails", func(t *testing.T) {
		ctx, cancel := context.WithCancelCause(background)
		defer cancel(nil)
		assertCanceled(t, every(ctx, t, newExecutor(t, config{}), func(context.Context) (int, error) {
			cancel(errBang)
			return 0, errBoom
		}), errBang)
	})
}

func TestRunThatSucceedsAfterCancelChangesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{}), make(gate)
		f := every(background, t, e, g.task)
		time.Sleep(time.Minute)
		f.Cancel()
		close(g)
		assert.Equal(t, future.ErrCanceled, errorOf(f.Join(background)))
		assert.Equal(t, stats{Workers: 1, Completed: 1}, settledStats(e))
	})
}

func TestEachRunsContextEndsWhenItReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		contexts := make(chan context.Context, 1)
		f := every(background, t, newExecutor(t, config{}), func(ctx context.Context) (int, error) { contexts <- ctx; return 0, ctx.Err() })
		for range 2 {
			ctx := <-contexts
			synctest.Wait()
			assert.Error(t, ctx.Err())
			assert.Equal(t, future.Running, f.State())
		}
	})
}

func TestEveryWaitsForRoomUnderCallerRuns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := fullExecutor(t, future.CallerRuns)
		defer close(g)
		assert.Equal(t, context.DeadlineExceeded, errorOf(future.Every(within(t, time.Minute), e, time.Second, job(neverRuns(t)))))
	})
}

func TestJoinWaitsForTheLastRunOfEvery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{}), make(gate)
		f := every(background, t, e, g.task)
		time.Sleep(1500 * time.Millisecond)
		f.Cancel()
		join := testkit.Start(func() error { return errorOf(f.Join(background)) })
		assert.True(t, join.Blocked())
		close(g)
		assert.ErrorIs(t, join.Result(), future.ErrCanceled)
	})
}

func TestTimersTakeNoRoomUntilTheyAreDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.Reject}), make(gate)
		defer close(g)
		for range 3 {
			every(background, t, e, g.task)
		}
		assert.Equal(t, 1, value(t, submit(t, e, returns(1))))
		time.Sleep(time.Second)
		assert.Equal(t, stats{Workers: 1, Running: 1, Queued: 2, Completed: 1}, settledStats(e))
		assert.ErrorIs(t, errorOf(future.Schedule(background, e, time.Hour, neverRuns(t))), future.ErrRejected)
	})
}

func TestFailureOfEveryIsLoggedUnlessSomebodyWillReceiveIt(t *testing.T) {
	for name, receive := range map[string]func(*future.Future[struct{}]){
		"nobody": nil,
		"Get":    func(f *future.Future[struct{}]) { _, _ = f.Get(background) },
		"Done":   func(f *future.Future[struct{}]) { <-f.Done(); _, _ = f.Get(background) },
		"Race":   func(f *future.Future[struct{}]) { _, _ = future.Race(f).Get(background) },
	} {
		t.Run(name, func(t *testing.T) {
			eachFailure(t, func(t *testing.T, fail intFunc, want error) {
				logged, f := captureLog(t), every(background, t, newExecutor(t, config{}), fail)
				if receive != nil {
					receive(f)
					assert.NotContains(t, logged.String(), "Every")
					return
				}
				time.Sleep(time.Second)
				synctest.Wait()
				assert.Equal(t, 1, strings.Count(logged.String(), "a run of Every failed"))
				assert.Contains(t, logged.String(), want.Error())
			})
		})
	}
}

func TestFailureOfEveryIsLoggedInTheEndIfItsReceiverNeverReadsIt(t *testing.T) {
	logged := captureLog(t)
	synctest.Test(t, func(t *testing.T) {
		<-every(background, t, newExecutor(t, config{}), func(context.Context) (int, error) { return 0, errors.New("unread run") }).Done()
	})
	assert.Eventually(t, func() bool { runtime.GC(); return strings.Contains(logged.String(), "unread run") }, time.Minute, time.Millisecond)
}
