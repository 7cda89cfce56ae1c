package future_test

import (
	"context"
	"errors"
	"iter"
	"regexp"
	"runtime/pprof"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

// launchers are the ways to have fn run under ctx, and to wait for it.
var launchers = map[string]func(context.Context, *future.Executor, intFunc) error{
	"Go": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return errorOf(future.Go(ctx, fn).Get(background))
	},
	"Then": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return errorOf(future.Then(ctx, completed(1), ignoringElement(fn)).Get(background))
	},
	"Submit": func(ctx context.Context, e *future.Executor, fn intFunc) error {
		return errorOf(must(future.Submit(ctx, e, fn)).Get(background))
	},
	"Execute": func(ctx context.Context, e *future.Executor, fn intFunc) error {
		return errorOf(e.Execute(ctx, action(fn)), e.WaitIdle(background))
	},
	"Every": func(ctx context.Context, e *future.Executor, fn intFunc) error {
		return errorOf(must(future.Every(ctx, e, time.Second, job(fn))).Get(background))
	},
	"Group": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		g, _ := future.NewGroup(ctx, future.GroupConfig{})
		g.Go(job(fn))
		return g.Wait()
	},
	"Map": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return errorOf(future.Map(ctx, 1, upTo(1), ignoringElement(fn)))
	},
	"Stream": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return firstError(future.Stream(ctx, 1, counting(1), ignoringElement(fn)))
	},
	"Stream's input": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return firstError(future.Stream(ctx, 1, countingThen(0, fn), identity))
	},
	"Flight": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return errorOf(new(intFlight).Do(ctx, "", fn))
	},
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func ignoringElement(fn intFunc) func(context.Context, int) (int, error) {
	return func(ctx context.Context, _ int) (int, error) { return fn(ctx) }
}

func firstError(results iter.Seq2[int, error]) error {
	for _, err := range results {
		return err
	}
	return nil
}

func labeled(name string) context.Context {
	return pprof.WithLabels(background, pprof.Labels("job", name))
}

var jobLabel = regexp.MustCompile(`# labels: {"job":"(\w+)"}`)

// currentJob returns the calling goroutine's label "job", which only a profile can tell.
func currentJob() string {
	var profile strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&profile, 1) // a Builder cannot fail
	for record := range strings.SplitSeq(profile.String(), "\n\n") {
		if match := jobLabel.FindStringSubmatch(record); match != nil && strings.Contains(record, "future_test.currentJob") {
			return match[1]
		}
	}
	return ""
}

func TestFunctionRunsUnderTheLabelsOfItsOwnContext(t *testing.T) {
	for name, start := range launchers {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1})
			pprof.SetGoroutineLabels(labeled("caller"))
			var seen []string
			for _, ctx := range []context.Context{labeled("first"), labeled("second"), background} {
				_ = start(ctx, e, func(context.Context) (int, error) {
					seen = append(seen, currentJob())
					return 0, errBoom
				})
			}
			assert.Equal(t, []string{"first", "second", ""}, seen)
			assert.Equal(t, "caller", currentJob())
		})
	}
}

func TestFunctionOnItsCallersGoroutineLeavesTheLabelsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := fullExecutor(t, future.CallerRuns)
		pprof.SetGoroutineLabels(labeled("caller"))
		future.NewFutureTask(labeled("task"), returns(1)).Run()
		require.NoError(t, e.Execute(labeled("task"), action(returns(1))))
		value(t, must(future.Submit(labeled("task"), e, returns(1))))
		assert.Equal(t, "caller", currentJob())
		close(g)
	})
}

func TestJoinLendsItsWorkerTheSubtasksLabels(t *testing.T) {
	e := newExecutor(t, config{Workers: 1})
	var seen []string
	note := func(ctx context.Context) (int, error) { seen = append(seen, currentJob()); return 0, ctx.Err() }
	joinChild := func(ctx context.Context) {
		must(must(future.Submit(labeled("child"), e, note)).Join(ctx))
		must(note(ctx))
	}
	value(t, must(future.Submit(labeled("parent"), e, func(ctx context.Context) (int, error) {
		joinChild(background)
		pprof.Do(ctx, pprof.Labels("job", "step"), joinChild)
		return 0, nil
	})))
	assert.Equal(t, []string{"child", "parent", "child", "step"}, seen)
}

func TestContextThatTheLibraryCancelsHasTheReasonAsItsCause(t *testing.T) {
	for name, want := range map[string]error{
		"Execute": future.ErrShutdown, "Submit": future.ErrShutdown, "Every": future.ErrShutdown, "Cancel": future.ErrCanceled,
	} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{})
			var cause error
			fn := func(ctx context.Context) (int, error) { <-ctx.Done(); cause = context.Cause(ctx); return 0, cause }
			end := e.Stop
			if start, ok := launchers[name]; ok {
				testkit.Start(func() error { return start(background, e, fn) })
			} else {
				f := future.Go(background, fn)
				end = func() { f.Cancel() }
			}
			time.Sleep(time.Minute)
			end()
			synctest.Wait()
			assert.ErrorIs(t, cause, want)
			assert.ErrorIs(t, cause, context.Canceled)
		})
	}
}

func TestFutureThatItsContextCancelsKeepsTheCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{})
		ctx, cancel := context.WithTimeoutCause(background, time.Second, errBang)
		defer cancel()
		for _, f := range []*intFuture{
			&future.NewFutureTask(ctx, neverRuns(t)).Future,
			future.Then(ctx, pending(), identity),
			must(future.Schedule(ctx, e, time.Hour, neverRuns(t))),
		} {
			assertCanceled(t, f, errBang, context.DeadlineExceeded)
		}
		assertCanceled(t, future.Go(ctx, neverRuns(t)), errBang, context.DeadlineExceeded)
		assert.Equal(t, context.DeadlineExceeded, errorOf(pending().Get(ctx)), "a wait that gives up has the plain error")
	})
}

func TestTaskThatExecutesItselfWithItsOwnContextDoesNotGrow(t *testing.T) {
	e, left, before := newExecutor(t, config{Workers: 1}), 20_000, testkit.LiveHeap()
	var again func(context.Context)
	again = func(ctx context.Context) {
		_, cancel := context.WithTimeout(ctx, time.Hour)
		defer cancel()
		if left--; left > 0 {
			assert.NoError(t, e.Execute(ctx, again))
		} else {
			assert.Less(t, testkit.LiveHeap()-before, int64(128<<10))
		}
	}
	require.NoError(t, e.Execute(t.Context(), again))
	require.NoError(t, e.WaitIdle(background))
	assert.Zero(t, left)
}

func TestLabelsThatOneFunctionLeavesDoNotReachTheNext(t *testing.T) {
	for name, runTwice := range map[string]func(context.Context, *future.Executor, intFunc) error{
		"Map": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
			return errorOf(future.Map(ctx, 1, upTo(2), ignoringElement(fn)))
		},
		"Stream": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
			return errorOf(collect(t, future.Stream(ctx, 1, counting(2), ignoringElement(fn))))
		},
		"Group": func(ctx context.Context, _ *future.Executor, fn intFunc) error {
			g, _ := future.NewGroup(ctx, future.GroupConfig{Limit: 1})
			g.Go(job(fn))
			g.Go(job(fn))
			return g.Wait()
		},
		"Execute": func(ctx context.Context, e *future.Executor, fn intFunc) error {
			return errors.Join(e.Execute(ctx, action(fn)), e.Execute(ctx, action(fn)), e.WaitIdle(ctx))
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			var seen []string
			require.NoError(t, runTwice(labeled("own"), newExecutor(t, config{Workers: 1}), func(context.Context) (int, error) {
				seen = append(seen, currentJob())
				pprof.SetGoroutineLabels(labeled("left"))
				time.Sleep(time.Second)
				return 0, nil
			}))
			assert.Equal(t, []string{"own", "own"}, seen)
		})
	}
}

func TestFunctionsContextEndsOnceItsResultIsKnown(t *testing.T) {
	for name, start := range launchers {
		inBubble(t, name, func(t *testing.T) {
			var work context.Context
			_ = start(background, newExecutor(t, config{}), func(ctx context.Context) (int, error) { work = ctx; return 0, errBoom })
			assert.Equal(t, name != "Execute", work.Err() != nil)
		})
	}
}

func TestContextMayEndAtAnyLookThatTheLibraryTakesAtIt(t *testing.T) {
	for look := range int64(12) {
		synctest.Test(t, func(t *testing.T) {
			e := newExecutor(t, config{Timed: true})
			parent, cancel := context.WithCancelCause(background)
			defer cancel(nil)
			var looks atomic.Int64
			hook := func() {
				if looks.Add(1) > look {
					cancel(errBang)
				}
			}
			f, err := future.Submit(nosyContext{parent, &hook}, e, returns(1))
			if err == nil && errorOf(f.Join(background)) != nil {
				assert.EqualError(t, errorOf(f.Get(background)), "future: canceled: context canceled: bang")
			}
			_, ran := e.Times()
			assert.Equal(t, e.Stats().Completed, ran.Count(), "a function that was not called has no run to time")

			synctest.Wait()
			looks.Store(0)
			parent, cancel = context.WithCancelCause(background)
			task := future.NewFutureTask(nosyContext{parent, &hook}, neverRuns(t))
			cancel(errBang)
			assert.EqualError(t, errorOf(task.Get(background)), "future: canceled: context canceled: bang")
		})
	}
}

// uncomparableContext makes == panic.
type uncomparableContext struct {
	context.Context
	_ []int
}

func TestEachTaskOfABurstHasTheValuesOfItsOwnContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		submit(t, e, g.task)
		var seen []int
		for i := range 6 {
			ctx := context.WithValue(background, contextKey{}, i)
			if i/2 == 1 {
				ctx = uncomparableContext{Context: ctx}
			}
			require.NoError(t, e.Execute(ctx, func(ctx context.Context) { seen = append(seen, ctx.Value(contextKey{}).(int)) }))
		}
		close(g)
		require.NoError(t, e.WaitIdle(background))
		assert.Equal(t, upTo(6), seen)
	})
}

func TestTaskThatWrapsItsContextAndExecutesItselfDoesNotWalkTheChain(t *testing.T) {
	e, root, left, looks := newExecutor(t, config{Workers: 1}), newNosyContext(t), 100, 0
	*root.hook = func() { looks++ }
	var again func(context.Context)
	again = func(ctx context.Context) {
		if left--; left > 0 {
			assert.NoError(t, e.Execute(context.WithValue(ctx, contextKey{}, left), again))
		}
	}
	require.NoError(t, e.Execute(root, again))
	require.NoError(t, e.WaitIdle(background))
	assert.Less(t, looks, 10)
}
