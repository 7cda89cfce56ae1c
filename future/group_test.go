package future_test

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func limitedGroup(limit int) (*future.Group, context.Context) {
	return future.NewGroup(background, future.GroupConfig{Limit: limit})
}

func TestZeroGroupHasNoLimitAndEndsItsContextAtWait(t *testing.T) {
	assert.NoError(t, new(future.Group).Wait())
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			var g future.Group
			var running peak
			contexts := make([]context.Context, 100)
			for i := range contexts {
				require.True(t, g.Go(func(ctx context.Context) error {
					defer running.enter()()
					contexts[i] = ctx
					time.Sleep(time.Duration(i+1) * time.Second)
					return ctx.Err()
				}))
			}
			assert.NoError(t, g.Wait())
			assert.Equal(t, 100, running.most)
			assert.Error(t, contexts[0].Err())
		})
	}
}

func TestGroupsFirstFailureIsTheCauseAndWaitOutlastsTheRest(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		g, ctx := limitedGroup(2)
		cleanedUp := false
		g.Go(func(ctx context.Context) error {
			<-ctx.Done()
			time.Sleep(time.Hour)
			cleanedUp = true
			return errBang
		})
		g.Go(func(ctx context.Context) error { time.Sleep(time.Second); return job(fail)(ctx) })
		assert.False(t, g.Go(job(neverRuns(t))), "while it waits")
		assert.False(t, g.Go(job(neverRuns(t))), "afterwards")

		err := g.Wait()
		assert.True(t, cleanedUp)
		assert.ErrorIs(t, err, want)
		assert.NotErrorIs(t, err, errBang)
		assert.Equal(t, err, context.Cause(ctx))
		assert.Equal(t, err, g.Wait())
	})
}

func TestGroupThatKeepsGoingJoinsItsFailuresAndKeepsItsPlaces(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		g, ctx := future.NewGroup(background, future.GroupConfig{Limit: 1, KeepGoing: true})
		for range 3 {
			assert.True(t, g.Go(job(fail)))
		}
		assert.True(t, g.Go(func(ctx context.Context) error { return errors.Join(errBang, ctx.Err()) }))
		err := g.Wait()
		assert.ErrorIs(t, err, want)
		assert.ErrorIs(t, err, errBang)
		assert.NotErrorIs(t, err, context.Canceled)
		assert.Len(t, err.(interface{ Unwrap() []error }).Unwrap(), 4)
		assert.Equal(t, context.Canceled, context.Cause(ctx))
	})
}

func TestGroupReportsItsContextsCauseOnlyIfAFunctionWasRefused(t *testing.T) {
	for _, c := range []struct{ refuse, keepGoing bool }{{false, false}, {false, true}, {true, false}, {true, true}} {
		ctx, cancel := context.WithCancelCause(background)
		g, _ := future.NewGroup(ctx, future.GroupConfig{KeepGoing: c.keepGoing})
		g.Go(job(returns(1)))
		cancel(errBang)
		if c.refuse {
			assert.False(t, g.Go(job(neverRuns(t))))
			assert.Equal(t, errBang, g.Wait())
		} else {
			assert.NoError(t, g.Wait())
		}
	}
}

func TestGroupsOwnFunctionsNeverWaitAndKeepToTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := limitedGroup(3)
		var running peak
		var visited atomic.Int64
		var visit func(depth int)
		visit = func(depth int) {
			g.Go(func(ctx context.Context) error {
				defer running.enter()()
				time.Sleep(time.Second)
				if visited.Add(1); depth > 0 {
					visit(depth - 1)
					visit(depth - 1)
				}
				return ctx.Err()
			})
		}
		visit(6)
		assert.NoError(t, g.Wait())
		assert.EqualValues(t, 127, visited.Load())
		assert.Equal(t, 3, running.most)
	})
}

func TestQueuedFunctionRunsEvenAfterAFailure(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		g, _ := limitedGroup(1)
		var cause error
		g.Go(func(ctx context.Context) error {
			assert.True(t, g.Go(func(ctx context.Context) error { cause = context.Cause(ctx); return nil }))
			return job(fail)(ctx)
		})
		assert.ErrorIs(t, g.Wait(), want)
		assert.ErrorIs(t, cause, want)
	})
}

func TestWaitingGoIsServedWhileTheGroupsFunctionsLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := limitedGroup(1)
		rounds, servedAfter := 0, 0
		var again func(context.Context) error
		again = func(ctx context.Context) error {
			if rounds++; rounds < 100 {
				g.Go(again)
			}
			time.Sleep(time.Second)
			return ctx.Err()
		}
		g.Go(again)
		synctest.Wait()
		outside := testkit.Start(func() bool {
			return g.Go(func(context.Context) error { servedAfter = rounds; return nil })
		})
		assert.True(t, outside.Blocked())
		assert.NoError(t, g.Wait())
		assert.Equal(t, 2, servedAfter, "behind the one function that was queued before it")
	})
}

func TestGroupLogsAPanicThatFollowsItsFirstFailure(t *testing.T) {
	logged := captureLog(t)
	var g future.Group
	g.Go(func(ctx context.Context) error { <-ctx.Done(); panic("second failure") })
	g.Go(job(fails))
	assert.Equal(t, errBoom, g.Wait())
	assert.Contains(t, logged.String(), "second failure")
}

func TestMisuseOfAGroupPanics(t *testing.T) {
	var g future.Group
	assertMisuse(t, "nil function", func() { g.Go(nil) })
	assertMisuse(t, "nil context", func() { future.NewGroup(testkit.NilContext, future.GroupConfig{}) })
	assertMisuse(t, "Limit is negative", func() { limitedGroup(-1) })
	require.NoError(t, g.Wait())
	assertMisuse(t, "after Wait", func() { g.Go(job(neverRuns(t))) })
	assert.NoError(t, g.Wait())
}

// One function at a time runs, and a random mix of them and of outside callers add more.
func TestGroupStartsFunctionsInTheOrderOfTheirCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := future.NewGroup(background, future.GroupConfig{Limit: 1})
		rnd, orders, added := testkit.Rand(t), make(chan func()), 0
		var want, got []int
		next := func() func(context.Context) error {
			i := added
			added, want = added+1, append(want, i)
			return func(context.Context) error {
				got = append(got, i)
				for order := <-orders; order != nil; order = <-orders {
					order()
				}
				return nil
			}
		}
		g.Go(next())
		for range 300 {
			synctest.Wait()
			switch choice := rnd.IntN(4); {
			case choice == 0:
				go g.Go(next())
			case choice == 1 || len(got) == added:
				fn := next()
				orders <- func() { g.Go(fn) }
			default:
				orders <- nil
			}
		}
		synctest.Wait()
		close(orders)
		require.NoError(t, g.Wait())
		assert.Equal(t, want, got)
	})
}

func TestGroupThatKeepsGoingAddsItsContextsCauseToItsFailures(t *testing.T) {
	ctx, cancel := context.WithCancelCause(background)
	g, _ := future.NewGroup(ctx, future.GroupConfig{KeepGoing: true})
	g.Go(job(fails))
	cancel(errBang)
	assert.False(t, g.Go(job(neverRuns(t))))
	assert.EqualError(t, g.Wait(), "boom\nbang")
}

func TestGroupKnowsEachOfItsFunctions(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		const limit = 3
		g, _ := future.NewGroup(background, future.GroupConfig{Limit: limit, KeepGoing: true})
		for caller := range limit {
			hold, added := make(gate), make(gate)
			for i := range limit {
				g.Go(func(ctx context.Context) error {
					if time.Sleep(time.Second); i == caller {
						g.Go(job(returns(1)))
						close(added)
					}
					<-hold
					return job(fail)(ctx)
				})
			}
			time.Sleep(time.Minute)
			assert.True(t, testkit.IsClosed(added), "function %d waits in Go", caller)
			close(hold)
			synctest.Wait()
			assert.Empty(t, g.Places())
		}
		assert.ErrorIs(t, g.Wait(), want)
		assert.Empty(t, g.Places())
	})
}

func TestTryGoNeverWaitsAndIsNoFailureAtTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := future.NewGroup(background, future.GroupConfig{Limit: 1})
		hold := make(gate)
		assert.True(t, g.TryGo(job(hold.task)))
		assert.False(t, g.TryGo(job(neverRuns(t))))
		close(hold)
		require.NoError(t, g.Wait())

		g, _ = future.NewGroup(testkit.Ended(), future.GroupConfig{})
		assert.False(t, g.TryGo(job(neverRuns(t))))
		assert.Equal(t, context.Canceled, g.Wait())
	})
}

func TestAFailureIsNotHiddenByOneThatOnlyReportsTheContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, _ := future.NewGroup(within(t, time.Second), future.GroupConfig{})
		for i, failure := range []func(error) error{
			func(err error) error { return err },
			func(err error) error { return fmt.Errorf("dial: %w", err) },
			func(err error) error { return errors.Join(err, errBoom) },
			func(error) error { return errBang },
		} {
			g.Go(func(ctx context.Context) error {
				time.Sleep(time.Duration(i+2) * time.Second)
				return failure(ctx.Err())
			})
		}
		err := g.Wait()
		require.ErrorIs(t, err, context.DeadlineExceeded)
		require.ErrorIs(t, err, errBoom)
		assert.EqualError(t, err, "context deadline exceeded\ncontext deadline exceeded\nboom")
	})
}
