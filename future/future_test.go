package future_test

import (
	"context"
	"runtime"
	"strings"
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

func TestZeroPromiseWakesEveryWaiterInTwoBubblesInARow(t *testing.T) {
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			var p intPromise
			done := p.Done()
			var waiters []*testkit.Call[int]
			for range 5 {
				waiters = append(waiters, testkit.Start(func() int { return value(t, &p.Future) }))
			}
			assert.Equal(t, future.Pending, p.State())
			assert.False(t, isDone(&p.Future))

			assert.True(t, p.Complete(7))
			for _, w := range waiters {
				assert.Equal(t, 7, w.Result())
			}
			assert.True(t, isDone(&p.Future))
			assert.Equal(t, done, p.Done())
		})
	}
}

func TestFirstSettlementStands(t *testing.T) {
	for state, settle := range map[future.State]func(*intPromise) bool{
		future.Succeeded: func(p *intPromise) bool { return p.Complete(1) },
		future.Failed:    func(p *intPromise) bool { return p.Fail(errBoom) },
		future.Canceled:  (*intPromise).Cancel,
	} {
		var p intPromise
		assert.True(t, settle(&p))
		v, err := p.Get(background)

		assert.False(t, p.Complete(2))
		assert.False(t, p.Fail(errBang))
		assert.False(t, p.Cancel())

		again, errAgain := p.Get(background)
		assert.Equal(t, v, again)
		assert.Equal(t, err, errAgain)
		assert.Equal(t, state, p.State())
		assert.True(t, isDone(&p.Future))
	}
}

func TestEndedContextFailsOnlyAGetThatWouldWait(t *testing.T) {
	assert.Same(t, errBoom, errorOf(failedWith(errBoom).Get(testkit.Ended())))
	v, err := completed(3).Get(testkit.Ended())
	assert.NoError(t, err)
	assert.Equal(t, 3, v)

	err = errorOf(pending().Get(testkit.Ended()))
	assert.ErrorIs(t, err, context.Canceled)
	assert.NotErrorIs(t, err, future.ErrCanceled)
}

func TestGivingUpLeavesTheWorkAndOtherWaitersAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := make(gate)
		f := future.Go(background, g.task)
		short, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		var waiters []*testkit.Call[error]
		for _, ctx := range []context.Context{short, background, short, background, short} {
			waiters = append(waiters, testkit.Start(func() error { return errorOf(f.Get(ctx)) }))
		}
		for _, i := range []int{0, 2, 4} {
			assert.ErrorIs(t, waiters[i].Result(), context.DeadlineExceeded)
		}
		assert.Equal(t, future.Running, f.State())

		close(g)
		assert.NoError(t, waiters[1].Result())
		assert.NoError(t, waiters[3].Result())
	})
}

func TestShortWaitsOnAPendingFutureLeaveNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := pending()
		assertNoGrowth(t, func() {
			ctx, cancel := context.WithTimeout(background, time.Microsecond)
			defer cancel()
			require.ErrorIs(t, errorOf(f.Get(ctx)), context.DeadlineExceeded)
		})
	})
}

func TestReadingASettledFutureDoesNotAllocate(t *testing.T) {
	f := completed(1)
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		_, _ = f.Get(background)
		f.State()
		f.Done()
	}))
}

// starters are the ways to run a function for its future.
var starters = map[string]func(*testing.T, context.Context, intFunc) *intFuture{
	"Go": func(_ *testing.T, ctx context.Context, fn intFunc) *intFuture { return future.Go(ctx, fn) },
	"FutureTask": func(_ *testing.T, ctx context.Context, fn intFunc) *intFuture {
		task := future.NewFutureTask(ctx, fn)
		go task.Run()
		return &task.Future
	},
	"Then": func(_ *testing.T, ctx context.Context, fn intFunc) *intFuture {
		return future.Then(ctx, completed(0), func(ctx context.Context, _ int) (int, error) { return fn(ctx) })
	},
	"Catch": func(_ *testing.T, ctx context.Context, fn intFunc) *intFuture {
		return future.Catch(ctx, canceled(), func(ctx context.Context, _ error) (int, error) { return fn(ctx) })
	},
	"Submit": func(t *testing.T, ctx context.Context, fn intFunc) *intFuture {
		f, err := future.Submit(ctx, newExecutor(t, future.ExecutorConfig{}), fn)
		require.NoError(t, err)
		return f
	},
	"Schedule": func(t *testing.T, ctx context.Context, fn intFunc) *intFuture {
		f, err := future.Schedule(ctx, newExecutor(t, future.ExecutorConfig{}), time.Second, fn)
		require.NoError(t, err)
		time.Sleep(time.Second)
		return f
	},
}

func eachStarter(t *testing.T, test func(t *testing.T, start func(context.Context, intFunc) *intFuture)) {
	for name, start := range starters {
		inBubble(t, name, func(t *testing.T) {
			test(t, func(ctx context.Context, fn intFunc) *intFuture { return start(t, ctx, fn) })
		})
	}
}

func TestFunctionsResultSettlesItsFuture(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		assert.Equal(t, 4, value(t, start(background, returns(4))))
		assertError(t, start(background, func(context.Context) (int, error) { return 4, errBoom }), future.Failed, errBoom)
	})
}

func TestPanicOrGoexitFailsTheFutureWithTheStack(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		for frame, c := range map[string]struct {
			fn   intFunc
			want error
		}{"future_test.panics": {panics, errBoom}, "future_test.exits": {exits, future.ErrGoexit}} {
			f := start(background, c.fn)
			assertError(t, f, future.Failed, c.want)
			var failure *future.PanicError
			require.ErrorAs(t, errorOf(f.Get(background)), &failure)
			assert.Contains(t, string(failure.Stack), frame)
			assert.ErrorContains(t, failure, frame)
		}
	})
}

func TestWorksContextHasTheValuesAndEndsWithTheFunction(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		var work context.Context
		f := start(context.WithValue(background, contextKey{}, 5), func(ctx context.Context) (int, error) {
			work = ctx
			return ctx.Value(contextKey{}).(int), ctx.Err()
		})
		assert.Equal(t, 5, value(t, f))
		assert.Error(t, work.Err())
	})
}

func TestCancelSettlesAtOnceAndDropsTheResult(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		g := make(gate)
		var work context.Context
		f := start(background, func(ctx context.Context) (int, error) {
			work = ctx
			return g.task(ctx)
		})
		synctest.Wait()

		assert.True(t, f.Cancel())
		assert.Error(t, work.Err())
		assertCanceled(t, f)

		close(g)
		synctest.Wait()
		assertCanceled(t, f)
	})
}

func TestOnceStartedTheFunctionDecides(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		ctx, cancel := context.WithCancel(background)
		g := make(gate)
		stubborn, obedient := start(ctx, g.task), start(ctx, untilCanceled)
		synctest.Wait()

		cancel()
		assertError(t, obedient, future.Failed, context.Canceled)
		synctest.Wait()
		assert.Equal(t, future.Running, stubborn.State())
		close(g)
		assert.Equal(t, 1, value(t, stubborn))
	})
}

func TestFinishedFunctionIsUnreachable(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		fn, collected := tracked()
		f := start(t.Context(), fn)
		value(t, f)
		synctest.Wait()
		assert.True(t, collected())
		runtime.KeepAlive(f)
	})
}

func TestCanceledTaskNeverRunsAndDropsItsFunction(t *testing.T) {
	task := future.NewFutureTask(background, neverRuns(t))
	assert.True(t, task.Cancel())
	task.Run()
	assertCanceled(t, &task.Future)

	fn, collected := tracked()
	task = future.NewFutureTask(t.Context(), fn)
	task.Cancel()
	assert.True(t, collected())
	runtime.KeepAlive(task)
}

func TestContextThatEndsBeforeTheStartCancelsTheTask(t *testing.T) {
	inBubble(t, "already", func(t *testing.T) {
		assert.Equal(t, future.Canceled, future.Go(testkit.Ended(), neverRuns(t)).State())
		assert.Equal(t, future.Canceled, future.NewFutureTask(testkit.Ended(), neverRuns(t)).State())
	})
	inBubble(t, "with nobody running it", func(t *testing.T) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		start := time.Now()
		assertCanceled(t, &future.NewFutureTask(ctx, neverRuns(t)).Future, context.DeadlineExceeded)
		assert.Equal(t, time.Second, time.Since(start))
	})
	inBubble(t, "just before Run", func(t *testing.T) {
		ctx, cancel := context.WithCancel(background)
		task := future.NewFutureTask(ctx, neverRuns(t))
		cancel()
		task.Run()
		assertCanceled(t, &task.Future)
	})
}

func TestSettledTasksLeaveNothingOnTheirContext(t *testing.T) {
	ctx := t.Context()
	assertNoGrowth(t, func() {
		future.NewFutureTask(ctx, returns(1)).Run()
		future.NewFutureTask(ctx, returns(1)).Cancel()
	})
}

func TestTaskRunsOnceHoweverManyCallRun(t *testing.T) {
	var runs atomic.Int32
	var task *future.FutureTask[int]
	task = future.NewFutureTask(background, func(context.Context) (int, error) {
		task.Run()
		return int(runs.Add(1)), nil
	})
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(task.Run)
	}
	callers.Wait()
	assert.Equal(t, 1, value(t, &task.Future))
	assert.EqualValues(t, 1, runs.Load())
}

func TestMisuseOfAFuturePanicsAndChangesNothing(t *testing.T) {
	var p intPromise
	assertMisuse(t, "nil error", func() { p.Fail(nil) })
	assertMisuse(t, "nil context", func() { _, _ = p.Get(testkit.NilContext) })
	assert.True(t, p.Complete(1))
	assertMisuse(t, "nil context", func() { _, _ = p.Get(testkit.NilContext) })

	assertMisuse(t, "nil context", func() { future.Go(testkit.NilContext, returns(1)) })
	assertMisuse(t, "nil context", func() { future.NewFutureTask(testkit.NilContext, returns(1)) })
	assertMisuse(t, "nil function", func() { future.Go[int](testkit.Ended(), nil) })
	assertMisuse(t, "nil function", func() { future.NewFutureTask[int](background, nil) })

	var zero future.FutureTask[int]
	assertMisuse(t, "NewFutureTask", zero.Run)
	assert.True(t, zero.Cancel())
}

func TestErrorsBeginWithThePackagesName(t *testing.T) {
	for _, err := range []error{
		future.ErrCanceled, future.ErrGoexit, future.ErrRejected, future.ErrShutdown,
		&future.PanicError{Value: []int{1}},
		errorOf(future.Go(testkit.Ended(), fails).Get(background)),
	} {
		assert.True(t, strings.HasPrefix(err.Error(), "future: "), err)
	}
	assert.NoError(t, (&future.PanicError{Value: "no error"}).Unwrap())
}

func TestStatePrintsItsName(t *testing.T) {
	var names []string
	for s := future.Pending - 1; s <= future.Canceled+1; s++ {
		names = append(names, s.String())
	}
	assert.Equal(t, []string{"State(-1)", "Pending", "Running", "Succeeded", "Failed", "Canceled", "State(5)"}, names)
}

func TestPanicErrorPrintsItsValueAndThenAnyStack(t *testing.T) {
	assert.EqualError(t, &future.PanicError{Value: 7}, "future: panic: 7")
	assert.EqualError(t, &future.PanicError{Value: 7, Stack: []byte("stack")}, "future: panic: 7\n\nstack")
	assert.EqualError(t, &future.PanicError{Value: future.ErrGoexit}, future.ErrGoexit.Error())
}
