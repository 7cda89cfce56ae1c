package future_test

import (
	"context"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func directly(fn intFunc) (int, error) { return fn(background) }

func TestACallThatWouldWaitForItsCallerFails(t *testing.T) {
	for name, around := range map[string]func(intFunc) (int, error){
		"directly": directly, "in Map": nestings["Map"], "in Stream": nestings["Stream"], "in Flight": nestings["Flight"],
	} {
		call := func(fn func() error) intFunc {
			return func(context.Context) (int, error) {
				return around(func(context.Context) (int, error) { return 0, fn() })
			}
		}
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{})
			assertError(t, submit(t, e, call(func() error { return e.WaitIdle(background) })), future.Failed, future.ErrDeadlock)
			assertError(t, submit(t, e, call(func() error { return e.Shutdown(background) })), future.Failed, future.ErrDeadlock)
			<-e.Done()

			var g future.Group
			g.Go(job(call(g.Wait)))
			assert.ErrorIs(t, g.Wait(), future.ErrDeadlock)

			var f intFlight
			ask := func(key string) intFunc {
				return call(func() error { return errorOf(f.Do(background, key, returns(1))) })
			}
			assert.ErrorIs(t, errorOf(f.Do(background, "a", ask("a"))), future.ErrDeadlock)
			assert.NoError(t, errorOf(f.Do(background, "a", ask("b"))))
		})
	}
}

func TestAFunctionCannotWaitForItsOwnFuture(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		self := make(chan *intFuture, 1)
		f := start(background, func(context.Context) (int, error) {
			f := <-self
			assert.ErrorIs(t, errorOf(f.Get(background)), future.ErrDeadlock)
			f.Cancel()
			assert.ErrorIs(t, errorOf(f.Join(background)), future.ErrDeadlock)
			return 0, nil
		})
		self <- f
		assert.ErrorIs(t, errorOf(f.Join(background)), future.ErrCanceled)
	})
}

func TestWhatAFunctionDoesNotWaitForMayWaitForIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, waits := newExecutor(t, config{}), make(chan *intFuture, 2)
		var flight intFlight
		idle := func(context.Context) (int, error) { time.Sleep(2 * time.Second); return 0, e.WaitIdle(background) }
		submit(t, e, func(context.Context) (int, error) {
			waits <- future.Go(background, idle)
			waits <- future.Go(background, func(context.Context) (int, error) { return nestings["Map"](idle) })
			_, _ = flight.Do(within(t, time.Second), "", idle)
			time.Sleep(time.Minute)
			return 0, nil
		})
		synctest.Wait()
		assert.NoError(t, errorOf(flight.Do(background, "", neverRuns(t))))
		value(t, future.All(<-waits, <-waits))
	})
}

func TestGoFromAnywhereInsideAGroupsFunctionIsQueued(t *testing.T) {
	for name, around := range nestings {
		inBubble(t, name, func(t *testing.T) {
			g, _ := future.NewGroup(background, future.GroupConfig{Limit: 1})
			g.Go(func(context.Context) error {
				return errorOf(around(func(context.Context) (int, error) {
					assert.False(t, g.TryGo(job(neverRuns(t))))
					assert.True(t, g.Go(job(fails)))
					return 0, nil
				}))
			})
			assert.Equal(t, errBoom, g.Wait())
		})
	}
}

func TestGoFromAnotherGroupsFunctionWaits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := future.NewGroup(background, future.GroupConfig{Limit: 1})
		hold := make(gate)
		g.Go(job(hold.task))
		add := testkit.Start(func() error {
			return errorOf(nestings["Map"](func(context.Context) (int, error) { g.Go(job(returns(1))); return 0, nil }))
		})
		assert.True(t, add.Blocked())
		close(hold)
		require.NoError(t, add.Result())
		assert.NoError(t, g.Wait())
	})
}

// Each round starts the next and ends, and passes on the context that it got.
func TestWorkThatRestartsItselfUsesNoMoreMemory(t *testing.T) {
	for name, around := range map[string]func(context.Context, *future.Executor, intFunc){
		"Submit": func(ctx context.Context, e *future.Executor, fn intFunc) { must(future.Submit(ctx, e, fn)) },
		"Go":     func(ctx context.Context, _ *future.Executor, fn intFunc) { future.Go(ctx, fn) },
		"Map": func(ctx context.Context, _ *future.Executor, fn intFunc) {
			must(future.Map(ctx, 1, upTo(1), ignoringElement(fn)))
		},
		"Flight": func(ctx context.Context, _ *future.Executor, fn intFunc) { must(new(intFlight).Do(ctx, "", fn)) },
	} {
		t.Run(name, func(t *testing.T) {
			e, next := newExecutor(t, config{Workers: 2}), make(chan context.Context)
			ctx := t.Context()
			assertNoGrowth(t, func() {
				around(ctx, e, func(ctx context.Context) (int, error) {
					return 0, e.Execute(ctx, func(ctx context.Context) { next <- ctx })
				})
				ctx = <-next
			})
		})
	}
	t.Run("scopes", func(t *testing.T) {
		e, step := newExecutor(t, config{Workers: 1}), make(chan bool)
		var round intFunc
		round = func(context.Context) (int, error) {
			if !<-step {
				return 0, nil
			}
			return 1, errorOf(future.Submit(background, e, round))
		}
		submit(t, e, round)
		assertNoGrowth(t, func() { step <- true })
		step <- false
	})
}

// lookups counts the calls of Value that reach it.
type lookups struct {
	context.Context
	count *atomic.Int64
}

func (c lookups) Value(key any) any { c.count.Add(1); return c.Context.Value(key) }

func TestNestingCostsTheSameAtEachDepth(t *testing.T) {
	const depth = 300
	for name, await := range map[string]subtaskWait{
		"Join": subtaskWaits()["Join"], "Get": getSubtask,
		"Go": func(ctx context.Context, _ *future.Executor, fn intFunc) (int, error) {
			return future.Go(ctx, fn).Get(background)
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			e, count, left := newExecutor(t, config{Workers: 1}), new(atomic.Int64), depth
			var nest intFunc
			nest = func(ctx context.Context) (int, error) {
				if left--; left == 0 {
					return 0, nil
				}
				return await(lookups{ctx, count}, e, nest)
			}
			value(t, submit(t, e, nest))
			assert.Less(t, count.Load(), int64(10*depth))
		})
	}
}

func TestAGoroutineThatOutlivesAGroupsFunctionIsInsideNoLaterGroup(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that the later group gets any record that is free
	synctest.Test(t, func(t *testing.T) {
		later, _ := future.NewGroup(background, future.GroupConfig{Limit: 1})
		var outliver *future.Future[bool]
		must(nestings["Map"](func(context.Context) (int, error) {
			outliver = future.Go(background, func(context.Context) (bool, error) {
				time.Sleep(time.Second)
				return later.Go(job(returns(1))), nil
			})
			return 0, nil
		}))
		hold := make(gate)
		later.Go(job(hold.task))
		time.Sleep(time.Minute)
		assert.Equal(t, future.Running, outliver.State(), "its Go waits for a place")
		close(hold)
		assert.True(t, value(t, outliver))
		assert.NoError(t, later.Wait())
	})
}
