package future_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
)

// A subtaskWait runs fn as a subtask on e, and waits for its result.
type subtaskWait = func(ctx context.Context, e *future.Executor, fn intFunc) (int, error)

func getSubtask(ctx context.Context, e *future.Executor, fn intFunc) (int, error) {
	return must(future.Submit(ctx, e, fn)).Get(ctx)
}

// inside is getSubtask from within a function that around starts and waits for. Nothing
// passes the task's context on, so only the goroutines tell where the call comes from.
func inside(around func(inner intFunc) (int, error)) subtaskWait {
	return func(_ context.Context, e *future.Executor, fn intFunc) (int, error) {
		return around(func(context.Context) (int, error) { return getSubtask(background, e, fn) })
	}
}

// nestings run a function on another goroutine of this package, and wait for it.
var nestings = map[string]func(intFunc) (int, error){
	"Map": func(fn intFunc) (int, error) {
		out, err := future.Map(background, 2, upTo(1), ignoringElement(fn))
		return out[0], err
	},
	"Stream": func(fn intFunc) (v int, err error) {
		for v, err = range future.Stream(background, 2, counting(1), ignoringElement(fn)) { //nolint:revive // it keeps the last
		}
		return v, err
	},
	"Group": func(fn intFunc) (v int, err error) {
		g, _ := future.NewGroup(background, future.GroupConfig{Limit: 1})
		g.Go(func(ctx context.Context) (err error) { v, err = fn(ctx); return err })
		g.Go(job(returns(0)))
		err = g.Wait()
		return v, err
	},
	"Flight": func(fn intFunc) (int, error) { return new(intFlight).Do(background, "", fn) },
	"Go":     func(fn intFunc) (int, error) { return future.Go(background, fn).Get(background) },
	"Then": func(fn intFunc) (int, error) {
		return future.Then(background, completed(1), ignoringElement(fn)).Get(background)
	},
	"another executor": func(fn intFunc) (int, error) {
		other := must(future.NewExecutor(config{Workers: 1}))
		defer other.Stop()
		return getSubtask(background, other, fn)
	},
}

func subtaskWaits() map[string]subtaskWait {
	waits := map[string]subtaskWait{
		"Get": getSubtask,
		"Join": func(ctx context.Context, e *future.Executor, fn intFunc) (int, error) {
			return must(future.Submit(ctx, e, fn)).Join(ctx)
		},
		"Schedule": func(ctx context.Context, e *future.Executor, fn intFunc) (int, error) {
			return must(future.Schedule(ctx, e, time.Second, fn)).Get(ctx)
		},
		"combinators": func(ctx context.Context, e *future.Executor, fn intFunc) (int, error) {
			f := future.Then(ctx, future.Race(must(future.Submit(ctx, e, fn))), identity)
			values, err := future.All(f, future.Any(f), must(future.Submit(ctx, e, returns(0)))).Join(ctx)
			return values[0], err
		},
		"AsCompleted": func(ctx context.Context, e *future.Executor, fn intFunc) (sum int, err error) {
			for _, f := range future.AsCompleted(ctx, must(future.Submit(ctx, e, returns(0))), must(future.Submit(ctx, e, fn))) {
				sum += must(f.Get(ctx))
			}
			return sum, nil
		},
	}
	for name, around := range nestings {
		waits["inside "+name] = inside(around)
	}
	return waits
}

func TestTasksThatWaitForTheirSubtasksFinishWithinTheLimit(t *testing.T) {
	for name, await := range subtaskWaits() {
		for _, cfg := range []config{{Workers: 1}, {Workers: 1, QueueSize: 1}, {Workers: 3, QueueSize: 2}} {
			inBubble(t, fmt.Sprint(name, " ", cfg.Workers, cfg.QueueSize), func(t *testing.T) {
				e := newExecutor(t, cfg)
				var awake peak
				work := func() { defer awake.enter()(); time.Sleep(time.Millisecond) }
				var tree func(depth int) intFunc
				tree = func(depth int) intFunc {
					return func(ctx context.Context) (int, error) {
						size := 1
						for work(); depth > 0 && size < 1<<(depth+1)-1; work() {
							size += must(await(ctx, e, tree(depth-1)))
						}
						return size, nil
					}
				}
				var roots []*intFuture
				for range 5 {
					roots = append(roots, submit(t, e, tree(3)))
				}
				assert.Equal(t, []int{15, 15, 15, 15, 15}, value(t, future.All(roots...)))
				assert.Equal(t, cfg.Workers, awake.most)
			})
		}
	}
}

func TestTaskMayWaitForAnyFutureOfItsExecutor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, later := newExecutor(t, config{Workers: 1}), make(chan *intFuture)
		first := submit(t, e, func(ctx context.Context) (int, error) { return (<-later).Get(ctx) })
		later <- submit(t, e, returns(7))
		assert.Equal(t, 7, value(t, first))

		runs := 0
		assertError(t, submit(t, e, func(ctx context.Context) (int, error) {
			return 0, errorOf(every(ctx, t, e, func(context.Context) (int, error) {
				if runs++; runs == 3 {
					return 0, errBoom
				}
				return 0, nil
			}).Join(ctx))
		}), future.Failed, errBoom)
	})
}

func TestAWorkerIsLentOnlyToWhatItsTaskWaitsFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		var started peak
		for range 100 {
			submit(t, e, func(ctx context.Context) (int, error) {
				defer started.enter()()
				unawaited := submit(t, e, neverRuns(t))
				defer unawaited.Cancel()
				_, _ = pending().Get(within(t, time.Second))
				return must(future.Schedule(ctx, e, time.Second, returns(1))).Get(ctx)
			})
		}
		require.NoError(t, e.WaitIdle(background))
		assert.Equal(t, 1, started.most)
	})
}

func TestAWorkerIsNotLentWhileItsTaskIsAwake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		assert.Equal(t, 1, value(t, submit(t, e, func(ctx context.Context) (int, error) {
			sub := submit(t, e, returns(1))
			waiter := future.Go(ctx, sub.Get)
			time.Sleep(time.Hour)
			assert.Equal(t, future.Pending, sub.State())
			return waiter.Get(ctx)
		})))
	})
}

func TestAWaitThatHasEndedBorrowsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		value(t, submit(t, e, func(context.Context) (int, error) {
			return nestings["Map"](func(ctx context.Context) (int, error) {
				loser := submit(t, e, neverRuns(t))
				defer loser.Cancel()
				defer time.Sleep(time.Hour)
				return future.Race(submit(t, e, returns(1)), loser).Get(ctx)
			})
		}))
	})
}

func TestASleepThatIsCutShortReturnsOnTimeAndIsMadeUpFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g, start := newExecutor(t, config{Workers: 1}), make(gate), time.Now()
		parent := submit(t, e, func(context.Context) (int, error) {
			for range 3 {
				assert.Equal(t, context.DeadlineExceeded, errorOf(submit(t, e, g.task).Get(within(t, time.Second))))
			}
			return 1, nil
		})
		value(t, parent)
		assert.Equal(t, 3*time.Second, time.Since(start))
		assert.Equal(t, stats{Workers: 1, Running: 1, Queued: 2, Completed: 1}, settledStats(e))
		close(g)
	})
}

func TestTheWorkerThatWakesALenderMakesRoomForItsBorrower(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 2})
		var awake peak
		work := func(d time.Duration) intFunc {
			return func(context.Context) (int, error) { defer awake.enter()(); time.Sleep(d); return 0, nil }
		}
		value(t, submit(t, e, func(ctx context.Context) (int, error) {
			var subtasks []*intFuture
			for i := range 20 {
				subtasks = append(subtasks, submit(t, e, work(time.Duration(7+i%5)*time.Second)))
			}
			for range future.AsCompleted(ctx, subtasks...) {
				_, _ = work(time.Second)(ctx)
			}
			return 0, nil
		}))
		assert.Equal(t, 2, awake.most)
	})
}

func TestAGoroutineThatOutlivesItsTaskBorrowsFromTheTaskAbove(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		assert.Equal(t, 7, value(t, submit(t, e, func(ctx context.Context) (int, error) {
			var outliver *intFuture
			_, _ = getSubtask(ctx, e, func(context.Context) (int, error) {
				outliver = future.Go(background, submit(t, e, returns(7)).Get)
				time.Sleep(time.Second)
				return 0, nil
			})
			return outliver.Get(ctx)
		})))
	})
}

func TestFailureOfABorrowerCostsNoWorker(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		e := newExecutor(t, config{Workers: 1})
		assert.Equal(t, 1, value(t, submit(t, e, func(ctx context.Context) (int, error) {
			assert.ErrorIs(t, errorOf(getSubtask(ctx, e, fail)), want)
			return getSubtask(ctx, e, returns(1))
		})))
		assert.Equal(t, stats{Workers: 1, Completed: 2, Failed: 1}, settledStats(e))
	})
}

func TestATaskMaySubmitMoreSubtasksThanTheQueueHolds(t *testing.T) {
	for name, around := range nestings {
		inBubble(t, name, func(t *testing.T) {
			e, ctx := newExecutor(t, config{Workers: 1, QueueSize: 4}), within(t, time.Hour)
			many := func(context.Context) (int, error) {
				var subtasks []*intFuture
				for range 9 {
					subtasks = append(subtasks, must(future.Submit(ctx, e, returns(1))))
				}
				values, err := future.All(subtasks...).Get(ctx)
				return len(values), err
			}
			assert.Equal(t, 9, value(t, submit(t, e, many)))
			assert.Equal(t, 9, value(t, submit(t, e, func(context.Context) (int, error) { return around(many) })))
		})
	}
}

func TestATaskThatRunsAnotherExecutorsTaskStillLends(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		full, g := fullExecutor(t, future.CallerRuns)
		defer close(g)
		assert.Equal(t, 7, value(t, submit(t, e, func(ctx context.Context) (int, error) {
			assert.NoError(t, full.Execute(ctx, func(ctx context.Context) { assert.NoError(t, errorOf(getSubtask(ctx, e, returns(1)))) }))
			return getSubtask(ctx, e, returns(7))
		})))
	})
}

func TestShutdownAcceptsAndAwaitsTheSubtasksOfRunningTasks(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, size := newExecutor(t, config{Workers: 1, QueueSize: 1}), 0
		var leaked context.Context
		require.NoError(t, send(background, e, func(ctx context.Context) (int, error) {
			time.Sleep(time.Second)
			leaked = ctx
			size = must(treeSize(e, 3)(context.WithValue(ctx, contextKey{}, 1)))
			for _, err := range []error{
				e.Execute(ctx, action(neverRuns(t))),
				errorOf(future.Schedule(ctx, e, 0, neverRuns(t))),
				errorOf(future.Every(ctx, e, time.Second, job(neverRuns(t)))),
				errorOf(future.Submit(context.WithoutCancel(ctx), e, neverRuns(t))),
				errorOf(future.Submit(t.Context(), e, neverRuns(t))),
			} {
				assert.ErrorIs(t, err, future.ErrShutdown)
			}
			return 0, nil
		}))
		require.NoError(t, e.Shutdown(background))
		assert.Equal(t, 15, size)
		assert.Error(t, errorOf(future.Submit(leaked, e, neverRuns(t))))
	})
}

func TestShutdownLetsASubtaskGoOnWaitingForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 2, QueueSize: 1}), make(gate)
		submit(t, e, g.task)
		parent := submit(t, e, func(ctx context.Context) (int, error) {
			submit(t, e, returns(1))
			return getSubtask(ctx, e, returns(7))
		})
		synctest.Wait()
		shutdown := startShutdown(e)
		close(g)
		assert.Equal(t, 7, value(t, parent))
		assert.NoError(t, shutdown.Result())
	})
}
