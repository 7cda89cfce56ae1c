package future_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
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

func TestFailingTaskCostsNoWorker(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		exited, panicked, failed := submit(t, e, exits), submit(t, e, panics), submit(t, e, fails)
		require.NoError(t, e.Execute(background, action(exits)))
		assert.Equal(t, 1, value(t, submit(t, e, returns(1))))

		assertError(t, exited, future.Failed, future.ErrGoexit)
		assertError(t, panicked, future.Failed, errBoom)
		assertError(t, failed, future.Failed, errBoom)
		assert.Equal(t, stats{Workers: 1, Completed: 1, Failed: 4}, e.Stats())

		submit(t, e, exits)
		require.NoError(t, e.Shutdown(background))
		assert.Equal(t, stats{Completed: 1, Failed: 5}, e.Stats())
	})
}

func TestOnPanicGetsNoPanicThatAFutureReports(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []*future.PanicError
		e := newExecutor(t, config{Workers: 1, OnPanic: func(p *future.PanicError) { seen = append(seen, p) }})
		submit(t, e, panics)
		for _, fn := range []intFunc{exits, panics, returns(1)} {
			require.NoError(t, e.Execute(background, action(fn)))
		}
		require.NoError(t, e.Shutdown(background))

		require.Len(t, seen, 1)
		assert.ErrorIs(t, seen[0], errBoom)
		assert.Contains(t, string(seen[0].Stack), "future_test.panics")
		assert.Equal(t, stats{Completed: 1, Failed: 3}, e.Stats())
	})
}

func TestFailingOnPanicCostsNoWorker(t *testing.T) {
	logged := captureLog(t)
	for name, onPanic := range map[string]func(*future.PanicError){
		"panic":  func(*future.PanicError) { panic(errBang) },
		"Goexit": func(*future.PanicError) { runtime.Goexit() },
	} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1, OnPanic: onPanic})
			require.NoError(t, e.Execute(background, action(panics)))
			assert.Equal(t, 1, value(t, submit(t, e, returns(1))))
			assert.Equal(t, stats{Workers: 1, Completed: 1, Failed: 1}, e.Stats())
		})
	}
	assert.Contains(t, logged.String(), "OnPanic panicked on boom: future: panic: bang")
}

func TestShutdownWaitsForASlowOnPanic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := make(gate)
		e := newExecutor(t, config{OnPanic: func(*future.PanicError) { <-g }})
		require.NoError(t, e.Execute(background, action(panics)))
		shutdown := testkit.Start(func() error { return e.Shutdown(background) })
		assert.True(t, shutdown.Blocked())
		close(g)
		assert.NoError(t, shutdown.Result())
	})
}

func TestTaskThatFailsOnItsCallerIsAccountedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := fullExecutor(t, future.CallerRuns)
		assert.PanicsWithValue(t, errBoom, func() { _ = e.Execute(background, action(panics)) })
		assertError(t, submit(t, e, panics), future.Failed, errBoom)
		for _, name := range []string{"Execute", "Submit"} {
			testkit.Start(func() error { return senders[name](background, e, exits) })
		}
		close(g)
		require.NoError(t, e.Shutdown(background))
		assert.Equal(t, stats{Completed: 2, Failed: 4}, e.Stats())
	})
}

func TestUncaughtPanicEndsTheProgram(t *testing.T) {
	const variable = "FUTURE_TEST_CRASH"
	if os.Getenv(variable) != "" {
		e := newExecutor(t, config{})
		require.NoError(t, e.Execute(background, action(panics)))
		require.NoError(t, e.Shutdown(context.Background()))
		return
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
	cmd.Env = append(os.Environ(), variable+"=1")
	output, err := cmd.CombinedOutput()
	assert.Error(t, err)
	assert.Contains(t, string(output), "panic: boom")
	assert.Contains(t, string(output), "future_test.panics")
}

func TestPanicAfterCancelGoesToOnPanicOrElseTheLog(t *testing.T) {
	logged := captureLog(t)
	synctest.Test(t, func(t *testing.T) {
		panicLate := func(value string) intFunc {
			return func(ctx context.Context) (int, error) {
				<-ctx.Done()
				panic(value)
			}
		}
		var seen []any
		handled := newExecutor(t, config{OnPanic: func(p *future.PanicError) {
			seen = append(seen, p.Value)
			runtime.Goexit()
		}})
		for _, f := range []*intFuture{
			submit(t, handled, panicLate("late, handled")),
			submit(t, newExecutor(t, config{}), panicLate("late, in a task")),
			future.Go(background, panicLate("late, in Go")),
		} {
			synctest.Wait()
			f.Cancel()
			assert.ErrorIs(t, errorOf(f.Join(background)), future.ErrCanceled)
		}
		assert.Equal(t, []any{"late, handled"}, seen)
		assert.Equal(t, stats{Workers: 1, Failed: 1}, settledStats(handled))
	})
	assert.NotContains(t, logged.String(), "late, handled")
	assert.Contains(t, logged.String(), "receive this failure: future: panic: late, in a task")
	assert.Contains(t, logged.String(), "receive this failure: future: panic: late, in Go")
}

func TestPanicThatNobodyReadsIsLoggedOnceItsFutureIsCollected(t *testing.T) {
	logged := captureLog(t)
	panicked := func(value string) *intFuture {
		task := future.NewFutureTask(background, func(context.Context) (int, error) { panic(value) })
		task.Run()
		return &task.Future
	}
	assert.Error(t, errorOf(panicked("seen by Get").Get(background)))
	assert.Error(t, errorOf(future.All(panicked("seen through All")).Get(background)))
	assert.Error(t, errorOf(future.Any(panicked("seen through Any"), panicked("seen too")).Join(background)))
	assert.Error(t, errorOf(future.Any(failedWith(errBoom), panicked("seen among errors"), canceled()).Get(background)))
	assert.Error(t, errorOf(future.Any(panicked("seen first"), panicked("seen second"), panicked("seen third")).Get(background)))
	assert.Error(t, errorOf(future.Then(background, panicked("seen through Then"), increment).Get(background)))
	var late *future.FutureTask[int]
	late = future.NewFutureTask(background, func(context.Context) (int, error) { late.Cancel(); panic("after Cancel") })
	late.Run()
	value(t, future.Catch(background, panicked("seen by Catch"), func(context.Context, error) (int, error) { return 0, nil }))
	runtime.GC()
	value(t, future.Any(panicked("hidden by Any"), completed(1)))
	future.All(panicked("never read"))

	require.Eventually(t, func() bool {
		runtime.GC()
		return strings.Contains(logged.String(), "hidden by Any") && strings.Contains(logged.String(), "never read")
	}, time.Minute, time.Millisecond)
	assert.Equal(t, 1, strings.Count(logged.String(), "panic: never read"))
	assert.Equal(t, 1, strings.Count(logged.String(), "panic: after Cancel"))
	assert.NotContains(t, logged.String(), "panic: seen")
}

// Much code, such as net/http, returns the cause of its context when that ends.
func TestPanicThatIsOnlyPassedOnAsACauseIsNotLoggedAgain(t *testing.T) {
	returnsCause := func(ctx context.Context) (int, error) {
		<-ctx.Done()
		time.Sleep(time.Second)
		return 0, context.Cause(ctx)
	}
	for name, sibling := range map[string]intFunc{
		"Group": func(ctx context.Context) (int, error) {
			g, _ := future.NewGroup(ctx, future.GroupConfig{})
			g.Go(job(untilCanceled))
			g.Go(job(returnsCause))
			return 0, g.Wait()
		},
		"Flight": func(ctx context.Context) (int, error) { return new(intFlight).Do(ctx, "", returnsCause) },
	} {
		inBubble(t, name, func(t *testing.T) {
			logged := captureLog(t)
			var g future.Group
			g.Go(job(sibling))
			synctest.Wait()
			g.Go(func(context.Context) error { panic("received by Wait") })
			assert.ErrorContains(t, g.Wait(), "received by Wait")
			time.Sleep(time.Minute)
			assert.NotContains(t, logged.String(), "received by Wait")
		})
	}
	inBubble(t, "Stream", func(t *testing.T) {
		logged := captureLog(t)
		results := future.Stream(background, 3, countingThen(3, returnsCause), func(ctx context.Context, v int) (int, error) {
			switch v {
			case 1:
				time.Sleep(time.Second)
				panic("dropped by break")
			case 2:
				return returnsCause(ctx)
			}
			return v, nil
		})
		for _, err := range results {
			assert.NoError(t, err)
			time.Sleep(time.Minute)
			break
		}
		assert.Equal(t, 1, strings.Count(logged.String(), "dropped by break"))
	})
}

func TestEachPanicInADroppedFailureIsLogged(t *testing.T) {
	logged := captureLog(t)
	synctest.Test(t, func(t *testing.T) {
		var outer future.Group
		outer.Go(func(ctx context.Context) error {
			<-ctx.Done()
			inner, _ := future.NewGroup(background, future.GroupConfig{Limit: 1, KeepGoing: true})
			inner.Go(job(exits))
			inner.Go(func(context.Context) error { panic("joined first") })
			inner.Go(func(context.Context) error { panic("joined second") })
			return fmt.Errorf("wrapped: %w", inner.Wait())
		})
		outer.Go(job(fails))
		assert.Equal(t, errBoom, outer.Wait())
	})
	assert.Contains(t, logged.String(), "joined first")
	assert.Contains(t, logged.String(), "joined second")
	assert.NotContains(t, logged.String(), "receive this failure: "+future.ErrGoexit.Error())
}

func TestPanicThatIsReturnedIsNotLogged(t *testing.T) {
	for name, start := range launchers {
		if name == "Execute" {
			continue // it has nobody to return a panic to
		}
		inBubble(t, name, func(t *testing.T) {
			logged := captureLog(t)
			err := start(background, newExecutor(t, config{}), func(context.Context) (int, error) { panic("returned") })
			assert.ErrorContains(t, err, "panic: returned")
			synctest.Wait()
			assert.NotContains(t, logged.String(), "panic: returned")
		})
	}
}

// Otherwise the work of reading a chain of such futures would double with each link.
func TestAnyKeepsOneRecordOfAPanicThatItIsGivenTwice(t *testing.T) {
	task := future.NewFutureTask(background, panics)
	task.Run()
	allocations := func(second *intFuture) float64 {
		return testing.AllocsPerRun(100, func() { future.Any(&task.Future, second) })
	}
	assert.Equal(t, allocations(failedWith(errBoom)), allocations(&task.Future))
	assertError(t, &task.Future, future.Failed, errBoom)
}
