package future_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

// An arrangement is a random tree of tasks that wait for their subtasks in every way.
type arrangement struct {
	e      *future.Executor
	flight future.Flight[int, int]
}

// task returns a function that depends only on its arguments. It ignores errors, because
// all that matters is that it ends.
func (a *arrangement) task(seed uint64, depth int) intFunc {
	return func(ctx context.Context) (int, error) {
		r := rand.New(rand.NewPCG(seed, 0))
		for range 1 + r.IntN(2) {
			if time.Sleep(time.Duration(r.IntN(3)) * time.Millisecond); depth > 0 {
				a.step([]context.Context{ctx, background}[r.IntN(2)], r, depth-1)
			}
		}
		return 0, nil
	}
}

func (a *arrangement) step(ctx context.Context, r *rand.Rand, depth int) {
	child := func() intFunc { return a.task(r.Uint64(), depth) }
	subtask := func() *intFuture {
		f, err := future.Submit(ctx, a.e, child())
		if err != nil {
			return failedWith(err)
		}
		return f
	}
	soon, cancel := context.WithTimeout(ctx, time.Duration(r.IntN(4))*time.Millisecond)
	defer cancel()
	wait := []context.Context{ctx, background, soon}[r.IntN(3)]
	switch r.IntN(12) {
	case 0:
		_, _ = subtask().Get(wait)
	case 1:
		first, second := subtask(), subtask()
		_, _ = second.Join(wait)
		_, _ = first.Get(wait)
	case 2:
		_, _ = future.All(subtask(), future.Race(subtask(), subtask())).Get(wait)
	case 3:
		_, _ = future.Then(ctx, subtask(), ignoringElement(child())).Join(wait)
	case 4:
		for range future.AsCompleted(wait, subtask(), subtask()) {
			time.Sleep(time.Millisecond)
		}
	case 5:
		_, _ = future.Map(wait, 2, []intFunc{child(), child()}, func(ctx context.Context, fn intFunc) (int, error) { return fn(ctx) })
	case 6:
		f := subtask()
		_, _ = f.Get(soon)
		f.Cancel()
		_, _ = f.Join(background)
	case 7:
		if f, err := future.Schedule(wait, a.e, time.Duration(r.IntN(2))*time.Millisecond, child()); err == nil {
			_, _ = f.Get(wait)
		}
	case 8:
		_ = a.e.Execute(wait, action(child()))
	case 9:
		_, _ = a.flight.Do(wait, depth, func(ctx context.Context) (int, error) {
			f, err := future.Submit(ctx, a.e, a.task(0, 0))
			if err != nil {
				return 0, err
			}
			return f.Get(background)
		})
	case 10:
		a.e.Resize(1 + r.IntN(3))
	default:
		names := slices.Sorted(maps.Keys(nestings))
		_, _ = nestings[names[r.IntN(len(names))]](child())
	}
}

func TestNoArrangementOfSubtasksHangsAnExecutor(t *testing.T) {
	r := testkit.Rand(t)
	for range testkit.Size(3000, 300) {
		cfg := config{Workers: 1 + r.IntN(3), QueueSize: 1 << r.IntN(4), OnFull: future.FullPolicy(r.IntN(3))}
		synctest.Test(t, func(t *testing.T) {
			a, ctx := &arrangement{e: newExecutor(t, cfg)}, within(t, time.Hour)
			for range 1 + r.IntN(4) {
				root := action(a.task(r.Uint64(), 4))
				go func() { _ = a.e.Execute(background, root) }()
			}
			if time.Sleep(time.Duration(1+r.IntN(20)) * time.Millisecond); r.IntN(4) > 0 {
				require.NoError(t, a.e.WaitIdle(ctx), "%+v", cfg)
			}
			require.NoError(t, a.e.Shutdown(ctx), "%+v", cfg)
			time.Sleep(time.Hour) // for the functions that nobody waited for
		})
	}
}

// finishes asserts that fn returns as a task of e.
func finishes(t *testing.T, e *future.Executor, fn intFunc) {
	t.Helper()
	assert.NoError(t, errorOf(submit(t, e, fn).Get(within(t, time.Hour))))
}

func TestATaskOnItsCallerBorrowsFromTheTaskAbove(t *testing.T) {
	for _, how := range []string{"Get", "Join"} {
		inBubble(t, how, func(t *testing.T) {
			e, queued := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.CallerRuns}), make(chan *intFuture)
			go func() {
				time.Sleep(time.Second)
				queued <- submit(t, e, func(ctx context.Context) (int, error) { return getSubtask(ctx, e, returns(1)) })
			}()
			finishes(t, e, func(context.Context) (int, error) {
				f := <-queued
				return nestings["Map"](func(ctx context.Context) (int, error) {
					return getSubtask(ctx, e, map[string]intFunc{"Get": f.Get, "Join": f.Join}[how])
				})
			})
		})
	}
}

func TestACanceledSubtaskThatIsJoinedMayWaitForItsOwn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		finishes(t, e, func(ctx context.Context) (int, error) {
			f := submit(t, e, func(context.Context) (int, error) {
				time.Sleep(time.Minute)
				return getSubtask(background, e, returns(7))
			})
			_, _ = f.Get(within(t, time.Second))
			f.Cancel()
			assert.Equal(t, 7, first(f.Join(ctx)))
			return 0, nil
		})
	})
}

func TestATaskThatWaitsForAnotherExecutorHoldsUpNoSubtask(t *testing.T) {
	for _, queueSize := range []int{1, 2} { // the last task waits for room in the other, or for its future
		inBubble(t, fmt.Sprint(queueSize), func(t *testing.T) {
			e, other := newExecutor(t, config{Workers: 3, QueueSize: 1}), newExecutor(t, config{Workers: 1, QueueSize: queueSize})
			for range 3 {
				submit(t, e, func(ctx context.Context) (int, error) {
					return getSubtask(ctx, other, func(ctx context.Context) (int, error) {
						time.Sleep(time.Second)
						return future.Race(submit(t, e, returns(1)), submit(t, e, returns(1))).Get(ctx)
					})
				})
			}
			assert.NoError(t, e.WaitIdle(within(t, time.Hour)))
		})
	}
}

func TestATaskLendsToARunOfAFlightThatItDidNotStart(t *testing.T) {
	for name, around := range nestings {
		for _, late := range []time.Duration{0, time.Minute} { // which of the two begins to wait first
			inBubble(t, fmt.Sprint(name, late), func(t *testing.T) {
				e := newExecutor(t, config{Workers: 1, QueueSize: 1})
				var flight intFlight
				ask(background, &flight, "", func(context.Context) (int, error) {
					time.Sleep(time.Second)
					if name == "another executor" {
						return getSubtask(background, e, returns(1))
					}
					return around(func(ctx context.Context) (int, error) {
						return future.Any(submit(t, e, fails), submit(t, e, returns(1))).Get(ctx)
					})
				})
				finishes(t, e, func(context.Context) (int, error) {
					time.Sleep(late)
					return nestings["Map"](func(ctx context.Context) (int, error) { return flight.Do(ctx, "", neverRuns(t)) })
				})
			})
		}
	}
}

func TestATaskOfExecuteIsInsideWhatStartedIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, other := newExecutor(t, config{Workers: 1}), newExecutor(t, config{Workers: 1})
		finishes(t, e, func(ctx context.Context) (int, error) {
			execute(t, other, func(context.Context) (int, error) {
				execute(t, other, func(ctx context.Context) (int, error) { return getSubtask(ctx, e, returns(1)) })
				return 0, nil
			})
			return 0, other.WaitIdle(ctx)
		})
	})
}

func TestATaskLendsNothingToTheSubtasksOfASharedRunsTask(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 1})
		var flight intFlight
		ask(background, &flight, "", func(ctx context.Context) (int, error) {
			time.Sleep(time.Second)
			return getSubtask(ctx, e, func(ctx context.Context) (int, error) {
				e.Resize(2)
				submit(t, e, func(ctx context.Context) (int, error) { return flight.Do(ctx, "", neverRuns(t)) })
				subtask := submit(t, e, returns(1))
				future.Go(ctx, subtask.Get)
				time.Sleep(time.Minute)
				assert.Equal(t, future.Pending, subtask.State())
				return 0, nil
			})
		}).Result()
	})
}

func TestARunOfAFlightKeepsNoSubtaskThatItHasWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{})
		must(new(intFlight).Do(background, "", func(ctx context.Context) (int, error) {
			assertNoGrowth(t, func() { must(must(future.Schedule(ctx, e, time.Second, returns(1))).Get(ctx)) })
			return 0, nil
		}))
	})
}

func TestATaskStopsFollowingALongChainWhenItsContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chain := pending()
		for range 5000 {
			chain = future.Race(chain)
		}
		value(t, submit(t, newExecutor(t, config{}), func(context.Context) (int, error) {
			allocations := testing.AllocsPerRun(1, func() { // each step along the chain allocates
				ctx, cancel := context.WithTimeout(background, time.Hour)
				defer cancel()
				looks := 0
				hook := func() {
					if looks++; looks > 10 {
						cancel()
					}
				}
				assert.Equal(t, context.Canceled, errorOf(chain.Get(nosyContext{ctx, &hook})))
			})
			assert.Less(t, allocations, 500.0)
			return 0, nil
		}))
	})
}
