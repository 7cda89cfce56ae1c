package future_test

import (
	"context"
	"iter"
	"regexp"
	"runtime/pprof"
	"strings"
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
