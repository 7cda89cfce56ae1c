package future_test

import (
	"context"
	"math"
	"runtime"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

type (
	config = future.ExecutorConfig
	stats  = future.ExecutorStats
	sender = func(context.Context, *future.Executor, intFunc) error
)

// senders are the ways to give an executor a task.
var senders = map[string]sender{
	"Execute": func(ctx context.Context, e *future.Executor, fn intFunc) error { return e.Execute(ctx, action(fn)) },
	"Submit": func(ctx context.Context, e *future.Executor, fn intFunc) error {
		return errorOf(future.Submit(ctx, e, fn))
	},
	"Schedule": func(ctx context.Context, e *future.Executor, fn intFunc) error {
		return errorOf(future.Schedule(ctx, e, -time.Second, fn))
	},
}

func eachSender(t *testing.T, test func(t *testing.T, send sender)) {
	for name, send := range senders {
		inBubble(t, name, func(t *testing.T) { test(t, send) })
	}
}

// fullExecutor has one worker and room for one, both taken until the gate is closed.
func fullExecutor(t *testing.T, onFull future.FullPolicy) (*future.Executor, gate) {
	e, g := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: onFull}), make(gate)
	submit(t, e, g.task)
	submit(t, e, g.task)
	require.Equal(t, stats{Workers: 1, Running: 1, Queued: 1}, settledStats(e))
	return e, g
}

func schedule(t require.TestingT, e *future.Executor, delay time.Duration, fn intFunc) *intFuture {
	f, err := future.Schedule(background, e, delay, fn)
	require.NoError(t, err)
	return f
}

func TestBadConfigIsAnErrorThatNamesTheField(t *testing.T) {
	for field, cfgs := range map[string][]config{
		"Workers":     {{Workers: -1}},
		"QueueSize":   {{QueueSize: -1}},
		"IdleTimeout": {{IdleTimeout: -1}},
		"OnFull":      {{OnFull: -1}, {OnFull: future.CallerRuns + 1}},
	} {
		for _, cfg := range cfgs {
			e, err := future.NewExecutor(cfg)
			assert.Nil(t, e)
			assert.ErrorContains(t, err, "future: ExecutorConfig."+field)
		}
	}
}

func TestZeroConfigTakesTheDefaults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g, workers := newExecutor(t, config{}), make(gate), runtime.GOMAXPROCS(0)
		for range workers + 1024 {
			submit(t, e, g.task)
		}
		extra := testkit.Start(func() error { return e.Execute(background, action(g.task)) })
		assert.True(t, extra.Blocked())
		assert.Equal(t, stats{Workers: workers, Running: workers, Queued: 1024}, e.Stats())

		close(g)
		assert.NoError(t, extra.Result())
		time.Sleep(time.Minute - 1)
		assert.Equal(t, workers, settledStats(e).Workers)
		time.Sleep(time.Nanosecond)
		assert.Zero(t, settledStats(e).Workers)
	})
}

func TestLargestSettingsWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: math.MaxInt, QueueSize: queue.Unbounded, IdleTimeout: math.MaxInt64})
		never := schedule(t, e, math.MaxInt64, neverRuns(t))
		assert.Equal(t, 1, value(t, submit(t, e, returns(1))))
		time.Sleep(1000 * time.Hour)
		assert.Equal(t, stats{Workers: 1, Queued: 1, Scheduled: 1, Completed: 1}, settledStats(e))
		require.NoError(t, e.Shutdown(background))
		assertCanceled(t, never)
	})
}

func TestTasksStartInOrder(t *testing.T) {
	for name, size := range map[string]int{"bounded": 3, "unbounded": queue.Unbounded} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1, QueueSize: size})
			var want, got []int
			for i := range 2000 {
				send := senders[[]string{"Execute", "Submit", "Schedule"}[i%3]]
				require.NoError(t, send(background, e, func(context.Context) (int, error) {
					got = append(got, i)
					return 0, nil
				}))
				want = append(want, i)
			}
			require.NoError(t, e.Shutdown(background))
			assert.Equal(t, want, got)
		})
	}
}

func TestWorkersStartOnDemandUpToTheLimit(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, g := newExecutor(t, config{Workers: 4}), make(gate)
		assert.Zero(t, settledStats(e))
		for range 10 {
			value(t, submit(t, e, returns(1)))
		}
		assert.Equal(t, stats{Workers: 1, Completed: 10}, e.Stats())

		for range 6 {
			require.NoError(t, send(background, e, g.task))
		}
		assert.Equal(t, stats{Workers: 4, Running: 4, Queued: 2, Completed: 10}, settledStats(e))
		close(g)
	})
}

func TestIdleTimeoutCountsFromTheLastTask(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{IdleTimeout: 10 * time.Second})
		for range 2 { // the second round needs a new worker
			for _, length := range []time.Duration{0, 0, 0, time.Minute} {
				value(t, submit(t, e, func(context.Context) (int, error) {
					time.Sleep(length)
					return 0, nil
				}))
				time.Sleep(10*time.Second - 1)
				assert.Equal(t, 1, settledStats(e).Workers)
			}
			time.Sleep(time.Nanosecond)
			assert.Zero(t, settledStats(e).Workers)
		}
	})
}

func TestIdleTimeoutsAndDueTimesAreEachKeptWhateverElseIsPending(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, start := newExecutor(t, config{Workers: 2, IdleTimeout: 10 * time.Second}), time.Now()
		elapsed := func(context.Context) (int, error) { return int(time.Since(start).Seconds()), nil }
		for _, d := range []time.Duration{time.Second, 3 * time.Second} {
			submit(t, e, func(context.Context) (int, error) { time.Sleep(d); return 0, nil })
		}
		last := schedule(t, e, time.Minute, elapsed)
		for second := 1; second < 20; second++ {
			time.Sleep(time.Second)
			assert.Equal(t, min(2, max(0, (14-second)/2)), settledStats(e).Workers, "after %d s", second)
		}
		assert.Equal(t, 60, value(t, last))
	})
}

func TestWorkersThatATrickleDoesNotNeedRetire(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, g := newExecutor(t, config{Workers: 50}), make(gate)
		for range 50 {
			submit(t, e, g.task)
		}
		close(g)
		for range 61 {
			time.Sleep(time.Second)
			require.NoError(t, send(background, e, returns(1)))
		}
		assert.Equal(t, stats{Workers: 1, Completed: 111}, settledStats(e))
	})
}

func TestScheduledTasksStartByDueTimeAndThenBySubmission(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, rnd := newExecutor(t, config{Workers: 1}), testkit.Rand(t)
		var got []int
		byDelay := make([][]int, 3)
		for i := range 200 {
			delay := rnd.IntN(len(byDelay))
			f := schedule(t, e, time.Duration(1+delay)*time.Second, func(context.Context) (int, error) {
				got = append(got, i)
				return 0, nil
			})
			if rnd.IntN(10) == 0 {
				f.Cancel()
			} else {
				byDelay[delay] = append(byDelay[delay], i)
			}
		}
		time.Sleep(3 * time.Second)
		require.NoError(t, e.Shutdown(background))
		assert.Equal(t, slices.Concat(byDelay...), got)
	})
}

func TestThousandsOfTasksThatComeDueTogetherAllRunInOrder(t *testing.T) {
	for name, finish := range map[string]func(*future.Executor, context.Context) error{
		"Shutdown": (*future.Executor).Shutdown, "WaitIdle": (*future.Executor).WaitIdle,
	} {
		inBubble(t, name, func(t *testing.T) {
			const n = 3500
			e := newExecutor(t, config{Workers: 1, QueueSize: n})
			var got, want []int
			for i := range n {
				want = append(want, i)
				schedule(t, e, time.Second, func(context.Context) (int, error) {
					got = append(got, i)
					return 0, nil
				})
			}
			time.Sleep(time.Second)
			require.NoError(t, finish(e, background))
			assert.Equal(t, want, got)
		})
	}
}

func TestResizeStartsAndRetiresWorkers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		for range 7 {
			submit(t, e, g.task)
		}
		e.Resize(4)
		assert.Equal(t, stats{Workers: 4, Running: 4, Queued: 3}, settledStats(e))

		e.Resize(2)
		assert.Equal(t, stats{Workers: 4, Running: 4, Queued: 3}, settledStats(e), "running tasks go on")
		for range 3 {
			g <- struct{}{}
		}
		assert.Equal(t, stats{Workers: 2, Running: 2, Queued: 2, Completed: 3}, settledStats(e))

		e.Resize(100)
		assert.Equal(t, stats{Workers: 4, Running: 4, Completed: 3}, settledStats(e))
		close(g)
		for _, workers := range []int{3, 1} {
			synctest.Wait()
			e.Resize(workers)
			assert.Equal(t, stats{Workers: workers, Completed: 7}, settledStats(e), "idle workers leave at once")
		}
		assert.Equal(t, 1, value(t, submit(t, e, returns(1))))
	})
}

func TestBlockWaitsForRoomOrTheContext(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, g := fullExecutor(t, future.Block)
		short, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		impatient := testkit.Start(func() error { return send(short, e, neverRuns(t)) })
		patient := testkit.Start(func() error { return send(background, e, returns(1)) })

		assert.ErrorIs(t, impatient.Result(), context.DeadlineExceeded)
		assert.True(t, patient.Blocked())
		close(g)
		assert.NoError(t, patient.Result())
		assert.Equal(t, stats{Workers: 1, Completed: 3}, settledStats(e))
	})
}

func TestBlockedSubmitterIsServedWhileANewcomerLoops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{QueueSize: 1})
		holder := schedule(t, e, time.Hour, neverRuns(t))
		served := false
		waiter := testkit.Start(func() error {
			return e.Execute(background, func(context.Context) { served = true })
		})
		for range 20 {
			holder.Cancel()
			holder = schedule(t, e, time.Hour, neverRuns(t))
			synctest.Wait()
		}
		assert.True(t, served)
		assert.NoError(t, waiter.Result())
	})
}

func TestRejectTurnsAwayOnlyWhatNoWorkerOrRoomIsLeftFor(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, g := newExecutor(t, config{Workers: 4, QueueSize: 1, OnFull: future.Reject}), make(gate)
		for range 5 {
			require.NoError(t, send(background, e, g.task))
		}
		assert.ErrorIs(t, send(background, e, neverRuns(t)), future.ErrRejected)
		assert.Equal(t, stats{Workers: 4, Running: 4, Queued: 1, Rejected: 1}, e.Stats())
		close(g)
	})
}

func goroutineID(context.Context) (int, error) { return int(aqs.CurrentGoroutine()), nil }

func TestCallerRunsOnlyWhenFullAndNeverForSchedule(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := fullExecutor(t, future.CallerRuns)
		caller := aqs.CurrentGoroutine()
		f := submit(t, e, goroutineID)
		assert.True(t, isDone(f))
		assert.EqualValues(t, caller, value(t, f))
		var ranOn aqs.GoroutineID
		require.NoError(t, e.Execute(background, func(context.Context) { ranOn = aqs.CurrentGoroutine() }))
		assert.Equal(t, caller, ranOn)

		scheduled := testkit.Start(func() *intFuture { return schedule(t, e, 0, returns(1)) })
		assert.True(t, scheduled.Blocked())
		close(g)
		value(t, scheduled.Result())
		assert.NotEqualValues(t, caller, value(t, submit(t, e, goroutineID)))
	})
}

func TestEndedContextIsRefusedEvenWithRoom(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e := newExecutor(t, config{})
		assert.ErrorIs(t, send(testkit.Ended(), e, neverRuns(t)), context.Canceled)
		assert.Zero(t, settledStats(e))
		e.Stop()
		assert.ErrorIs(t, send(testkit.Ended(), e, neverRuns(t)), context.Canceled)
	})
}

func TestExecuteKeepsOnlyTheValuesOfItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{})
		request, cancel := context.WithTimeout(context.WithValue(background, contextKey{}, 5), time.Second)
		var task context.Context
		require.NoError(t, e.Execute(request, func(ctx context.Context) {
			assert.NoError(t, e.Execute(ctx, func(ctx context.Context) { task = ctx }))
		}))
		cancel()
		synctest.Wait()

		child, cancelChild := context.WithCancel(task)
		defer cancelChild()
		_, hasDeadline := task.Deadline()
		assert.False(t, hasDeadline)
		assert.Equal(t, 5, child.Value(contextKey{}))
		assert.NoError(t, child.Err())
		assert.NoError(t, context.Cause(task))

		e.Stop()
		assert.Error(t, child.Err())
	})
}

func TestScheduleHoldsNoWorkerUntilItIsDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, start := newExecutor(t, config{QueueSize: 2, OnFull: future.Reject}), time.Now()
		elapsed := func(context.Context) (int, error) { return int(time.Since(start).Milliseconds()), nil }
		late, early := schedule(t, e, 10*time.Second, elapsed), schedule(t, e, time.Second/2, elapsed)
		assert.Equal(t, stats{Queued: 2, Scheduled: 2}, settledStats(e))

		assert.Equal(t, 500, value(t, early))
		assert.Equal(t, 1, e.Stats().Queued)
		assert.Equal(t, 10_000, value(t, late))
	})
}

func TestCanceledTaskFreesItsRoomAtOnce(t *testing.T) {
	for name, delay := range map[string]time.Duration{"queued": 0, "due": time.Second, "not due": time.Hour} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.Reject})
			submit(t, e, untilCanceled)

			f := schedule(t, e, delay, neverRuns(t))
			time.Sleep(time.Minute)
			assert.True(t, f.Cancel())

			ctx, cancel := context.WithTimeout(background, time.Minute)
			defer cancel()
			f, err := future.Schedule(ctx, e, delay, neverRuns(t))
			require.NoError(t, err)
			assertCanceled(t, f, context.DeadlineExceeded)
			assert.Equal(t, stats{Workers: 1, Running: 1, Canceled: 2}, e.Stats())
		})
	}
}

func TestCanceledTasksLeaveNothingBehindAStuckWorker(t *testing.T) {
	for name, size := range map[string]int{"bounded": 2, "unbounded": queue.Unbounded} {
		inBubble(t, name, func(t *testing.T) {
			e, g := newExecutor(t, config{Workers: 1, QueueSize: size}), make(gate)
			submit(t, e, g.task)
			var canceled int64
			assertNoGrowth(t, func() {
				canceled += 2
				queued, delayed := submit(t, e, fails), schedule(t, e, time.Hour, fails)
				queued.Cancel()
				delayed.Cancel()
			})
			for range 2 {
				require.NoError(t, e.Execute(background, action(returns(1))))
			}
			close(g)
			assert.Equal(t, stats{Workers: 1, Completed: 3, Canceled: canceled}, settledStats(e))
		})
	}
}

func TestIdleExecutorKeepsNoFinishedTask(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e := newExecutor(t, config{})
		fn, collected := tracked()
		require.NoError(t, send(context.WithValue(background, contextKey{}, fn), e, fn))
		assert.EqualValues(t, 1, settledStats(e).Completed)
		assert.True(t, collected())
	})
}

func TestExecuteAllocatesOnlyTheTasksContext(t *testing.T) {
	const batch = 1000
	e, ctx := newExecutor(t, config{Workers: 1}), t.Context()
	allocations := testing.AllocsPerRun(5, func() {
		for range batch {
			_ = e.Execute(ctx, func(context.Context) {})
		}
		value(t, submit(t, e, returns(1)))
	})
	assert.Less(t, allocations, 1.5*batch)
}

func TestMisuseOfAnExecutorPanicsAndChangesNothing(t *testing.T) {
	e, zero := newExecutor(t, config{}), new(future.Executor)
	for _, send := range senders {
		assertMisuse(t, "nil context", func() { _ = send(testkit.NilContext, e, fails) })
		assertMisuse(t, "NewExecutor", func() { _ = send(background, zero, fails) })
		assertMisuse(t, "NewExecutor", func() { _ = send(background, nil, fails) })
	}
	for cause, calls := range map[string][]func(){
		"nil function": {
			func() { _ = e.Execute(background, nil) },
			func() { _, _ = future.Submit[int](background, e, nil) },
			func() { _, _ = future.Schedule[int](background, e, time.Second, nil) },
		},
		"nil context": {func() { _ = e.Shutdown(testkit.NilContext) }, func() { _ = e.WaitIdle(testkit.NilContext) }},
		"positive":    {func() { e.Resize(0) }, func() { e.Resize(-1) }},
		"NewExecutor": {
			zero.Stop, func() { zero.Stats() }, func() { zero.Resize(1) }, func() { _ = zero.Shutdown(background) },
			func() { _ = zero.WaitIdle(background) }, func() { zero.Done() }, func() { zero.Times() },
		},
	} {
		for _, call := range calls {
			assertMisuse(t, cause, call)
		}
	}
	assert.Zero(t, e.Stats())
	assert.Equal(t, 1, value(t, submit(t, e, returns(1))))
}

func TestTimesCountsWaitsFromWhenATaskIsReadyAndOnlyIfTimed(t *testing.T) {
	for _, timed := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1, Timed: timed})
			slow := func(context.Context) (int, error) { time.Sleep(3 * time.Second); return 0, errBoom }
			submit(t, e, slow)
			require.NoError(t, e.Execute(background, action(slow))) // waits for 3 s
			submit(t, e, slow).Cancel()
			schedule(t, e, 5*time.Second, returns(1)) // waits for 1 s
			require.NoError(t, e.WaitIdle(background))

			queued, ran := e.Times()
			if timed {
				assert.Equal(t, []int64{3, 3}, []int64{queued.Count(), ran.Count()})
				assert.Equal(t, []time.Duration{4 * time.Second, 6 * time.Second}, []time.Duration{queued.Sum(), ran.Sum()})
			} else {
				assert.Zero(t, [2]aqs.Histogram{queued, ran})
			}
		})
	}
}
