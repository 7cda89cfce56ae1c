package future_test

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

// closers are the ways to close an executor without waiting for it.
var closers = map[string]func(*future.Executor){
	"Stop":     (*future.Executor).Stop,
	"Shutdown": func(e *future.Executor) { _ = e.Shutdown(testkit.Ended()) },
}

func startShutdown(e *future.Executor) *testkit.Call[error] {
	return testkit.Start(func() error { return e.Shutdown(background) })
}

func TestShutdownRunsWhatIsDueAndCancelsTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		running, queued := submit(t, e, g.task), submit(t, e, returns(2))
		require.NoError(t, e.Execute(background, action(returns(0))))
		due, notDue := schedule(t, e, time.Second, returns(3)), schedule(t, e, time.Second+1, neverRuns(t))
		time.Sleep(time.Second)

		shutdowns := []*testkit.Call[error]{startShutdown(e), startShutdown(e), startShutdown(e)}
		assertCanceled(t, notDue, future.ErrShutdown)
		for _, s := range shutdowns {
			assert.True(t, s.Blocked())
		}
		close(g)
		for _, s := range shutdowns {
			assert.NoError(t, s.Result())
		}
		assert.Equal(t, stats{Completed: 4, Canceled: 1}, e.Stats())
		assert.Equal(t, []int{1, 2, 3}, value(t, future.All(running, queued, due)))
		assert.NoError(t, e.Shutdown(testkit.Ended()), "it only observes that the executor has ended")
	})
}

func TestShutdownThatTimesOutCancelsNothingMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		watchful := func(ctx context.Context) (int, error) {
			<-g
			assert.NoError(t, ctx.Err())
			return 1, nil
		}
		all := future.All(submit(t, e, watchful), submit(t, e, watchful))
		require.NoError(t, e.Execute(background, action(watchful)))

		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		assert.ErrorIs(t, e.Shutdown(ctx), context.DeadlineExceeded)
		close(g)
		assert.Equal(t, []int{1, 1}, value(t, all))
		assert.Equal(t, stats{Completed: 3}, settledStats(e))
	})
}

func TestStopCancelsEverythingAndShutdownStillWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 3}), make(gate)
		fs := []*intFuture{submit(t, e, g.task), submit(t, e, untilCanceled)}
		require.NoError(t, e.Execute(background, action(untilCanceled)))
		synctest.Wait()
		fs = append(fs, submit(t, e, neverRuns(t)), schedule(t, e, time.Second, neverRuns(t)))
		require.NoError(t, e.Execute(background, action(neverRuns(t))))

		e.Stop()
		for _, f := range fs {
			assert.True(t, isDone(f))
			assertCanceled(t, f, future.ErrShutdown)
		}
		assert.Equal(t, stats{Workers: 1, Running: 1, Completed: 1, Failed: 1, Canceled: 3}, settledStats(e))

		shutdown := startShutdown(e)
		e.Stop()
		assert.True(t, shutdown.Blocked())
		close(g)
		assert.NoError(t, shutdown.Result())
	})
}

func TestStopDropsQueuedTasksWhileTheWorkerIsStuck(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		defer close(g)
		submit(t, e, g.task)
		synctest.Wait()
		fn, collected := tracked()
		require.NoError(t, send(background, e, fn))
		e.Stop()
		assert.Zero(t, e.Stats().Queued)
		assert.True(t, collected())
	})
}

func TestClosingRefusesNewAndBlockedSubmitters(t *testing.T) {
	for name, closeIt := range closers {
		inBubble(t, name, func(t *testing.T) {
			e, g := fullExecutor(t, future.Block)
			defer close(g)
			var blocked []*testkit.Call[error]
			for _, send := range senders {
				blocked = append(blocked, testkit.Start(func() error { return send(background, e, neverRuns(t)) }))
			}
			closeIt(e)
			for _, call := range blocked {
				assert.ErrorIs(t, call.Result(), future.ErrShutdown)
			}
			for _, send := range senders {
				assert.ErrorIs(t, send(background, e, neverRuns(t)), future.ErrShutdown)
			}
		})
	}
}

func TestClosingEndsIdleWorkersAtOnce(t *testing.T) {
	for name, closeIt := range closers {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{})
			value(t, submit(t, e, returns(1)))
			synctest.Wait()
			closeIt(e)
			e.Resize(5)
			assert.Equal(t, stats{Completed: 1}, settledStats(e))
		})
	}
}

func TestTaskOnItsCallerIsWaitedForAndStopped(t *testing.T) {
	for _, name := range []string{"Execute", "Submit"} {
		inBubble(t, name, func(t *testing.T) {
			e, g := fullExecutor(t, future.CallerRuns)
			caller := testkit.Start(func() error { return senders[name](background, e, untilCanceled) })
			shutdown := startShutdown(e)
			assert.ErrorIs(t, senders[name](background, e, neverRuns(t)), future.ErrShutdown)
			close(g)
			assert.True(t, shutdown.Blocked())

			e.Stop()
			assert.NoError(t, caller.Result())
			assert.NoError(t, shutdown.Result())
		})
	}
}

func TestTaskMayStopItsOwnExecutor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{})
		assertCanceled(t, submit(t, e, func(context.Context) (int, error) {
			e.Stop()
			return 1, nil
		}), future.ErrShutdown)
	})
}

func TestEveryAcceptedTaskIsAccountedForUnderLoad(t *testing.T) {
	rnd := testkit.Rand(t)
	for range max(many()/10_000, 5) {
		synctest.Test(t, func(t *testing.T) { runUnderLoad(t, rnd) })
	}
}

// runUnderLoad mixes submissions, cancellations and resizing, and closes in the middle.
func runUnderLoad(t *testing.T, rnd *rand.Rand) {
	e := newExecutor(t, config{
		Workers: 1 + rnd.IntN(4), QueueSize: 1 + rnd.IntN(8), IdleTimeout: 2, OnFull: future.FullPolicy(rnd.IntN(3)),
	})
	stop := rnd.IntN(2) == 0
	var executed, ranExecuted, ran atomic.Int64
	task := func(ctx context.Context) (int, error) { return int(ran.Add(1)), ctx.Err() }
	futures := make([][]*intFuture, 4)
	var submitters sync.WaitGroup
	for i := range futures {
		rnd := rand.New(rand.NewPCG(rnd.Uint64(), 0))
		submitters.Go(func() {
			for range 100 {
				switch rnd.IntN(8) {
				case 0:
					e.Resize(1 + rnd.IntN(4))
				case 1:
					time.Sleep(time.Duration(rnd.IntN(4)))
				case 2, 3:
					if e.Execute(background, func(context.Context) { ranExecuted.Add(1) }) == nil {
						executed.Add(1)
					}
				default:
					if f, err := future.Schedule(background, e, time.Duration(rnd.IntN(3)), task); err == nil {
						futures[i] = append(futures[i], f)
						if rnd.IntN(3) == 0 {
							f.Cancel()
						}
					}
				}
			}
		})
	}
	time.Sleep(time.Duration(rnd.IntN(30)))
	if stop {
		e.Stop()
	}
	require.NoError(t, e.Shutdown(background))
	atTheEnd := ran.Load() + ranExecuted.Load()
	submitters.Wait()

	final := settledStats(e)
	accepted := executed.Load()
	for _, fs := range futures {
		accepted += int64(len(fs))
	}
	assert.Equal(t, stats{
		Completed: atTheEnd - final.Failed, Failed: final.Failed, Canceled: accepted - atTheEnd, Rejected: final.Rejected,
	}, final)
	if !stop {
		assert.Equal(t, executed.Load(), ranExecuted.Load())
	}
	for _, fs := range futures {
		for _, f := range fs {
			assert.True(t, isDone(f))
		}
	}
}

func TestWaitIdleWaitsForSubtasksButNotForWhatIsNotDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		schedule(t, e, time.Hour, neverRuns(t))
		assert.NoError(t, e.WaitIdle(testkit.Ended()))
		require.NoError(t, e.Execute(background, func(ctx context.Context) {
			assert.NoError(t, e.Execute(ctx, action(g.task)))
		}))
		due := schedule(t, e, time.Second/2, returns(1))
		assert.Equal(t, context.DeadlineExceeded, e.WaitIdle(within(t, time.Second)))
		close(g)
		assert.NoError(t, e.WaitIdle(background))
		assert.True(t, isDone(due))
		assert.Equal(t, stats{Workers: 1, Queued: 1, Scheduled: 1, Completed: 3}, e.Stats())
		assert.Equal(t, 1, value(t, submit(t, e, returns(1))))
	})
}

func TestDoneIsClosedOnceAClosedExecutorHasNoWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{}), make(gate)
		done := e.Done()
		require.NoError(t, e.WaitIdle(background))
		assert.False(t, testkit.IsClosed(done), "it has no workers, but is open")
		submit(t, e, g.task)
		synctest.Wait()
		e.Stop()
		synctest.Wait()
		assert.False(t, testkit.IsClosed(done))
		close(g)
		<-done
		assert.Equal(t, stats{Completed: 1}, e.Stats())
		assert.Equal(t, done, e.Done())

		unused := newExecutor(t, config{})
		require.NoError(t, unused.Shutdown(background))
		assert.True(t, testkit.IsClosed(unused.Done()))
	})
}
