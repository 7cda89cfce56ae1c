//go:build explore

package future_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/explore"
)

func TestExploreWaitingGoAgainstAFreePlaceAndTheContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		g, _ := future.NewGroup(s.Context(), future.GroupConfig{Limit: 1})
		var released, accepted, ran bool
		s.Arrange(func() {
			g.Go(func(context.Context) error { s.Until(func() bool { return released }); return nil })
			s.Go(func() { accepted = g.Go(func(context.Context) error { ran = true; return nil }) })
		})
		released = true
		err := g.Wait()
		ranInTime := ran
		s.Wait()
		assert.Equal(s, accepted, ranInTime)
		assert.Equal(s, accepted, err == nil)
	})
}

func TestExploreGroupsFailureAgainstAWaitingGo(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		g, _ := limitedGroup(1)
		queuedRan := false
		g.Go(func(context.Context) error {
			g.Go(func(context.Context) error { queuedRan = true; return nil })
			return errBoom
		})
		assert.False(s, g.Go(job(neverRuns(s))))
		assert.Equal(s, errBoom, g.Wait())
		assert.True(s, queuedRan)
	})
}

func TestExploreAFunctionInAReusedPlaceNeverWaitsInGo(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		g, _ := limitedGroup(1)
		ran := 0
		count := job(func(context.Context) (int, error) { ran++; return ran, nil })
		s.Arrange(func() { g.Go(count) })
		g.Go(func(context.Context) error { g.Go(count); return nil })
		g.Go(count) // it may look at the place before the new goroutine has started
		assert.NoError(s, g.Wait())
		assert.Equal(s, 3, ran)
	})
}

func TestExploreMapAgainstTheContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		calls := 0
		out, err := future.Map(s.Context(), 2, upTo(3), func(_ context.Context, v int) (int, error) {
			calls++
			return v, nil
		})
		if calls == 3 {
			assert.NoError(s, err)
			assert.Equal(s, upTo(3), out)
		} else {
			assert.Equal(s, context.Canceled, err)
		}
	})
}

func TestExploreBreakAgainstABlockedInput(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		blocked := false
		block := func(ctx context.Context) (int, error) {
			blocked = true
			defer func() { s.Step(); blocked = false }()
			return awaitCancel(ctx)
		}
		for _, err := range future.Stream(background, 1, countingThen(1, block), identity) {
			assert.NoError(s, err)
			break
		}
		assert.False(s, blocked)
		s.Settle()
		assert.False(s, blocked)
	})
}

func TestExploreStreamStartsAWorkerForEachElementUpToAFailure(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		failing := false
		values, err := collect(s, future.Stream(background, 2, counting(3), func(ctx context.Context, v int) (int, error) {
			if v == 0 {
				s.Until(func() bool { return failing })
				return v, ctx.Err()
			}
			failing = true
			return 0, errBoom
		}))
		assert.Equal(s, upTo(1), values)
		assert.Equal(s, errBoom, err)
	})
}

func TestExploreFullStreamAgainstTheContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		seen := 0
		for v, err := range future.Stream(s.Context(), 1, counting(3), identity) {
			if err != nil {
				assert.Equal(s, context.Canceled, err)
				return
			}
			assert.Equal(s, seen, v)
			seen++
		}
		assert.Equal(s, 3, seen)
	})
}

func TestExploreLastCallerLeavingAFlightAgainstANewOne(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var f intFlight
		running, released := false, false
		fn := func(ctx context.Context) (int, error) {
			assert.False(s, running, "two runs overlap")
			running = true
			s.Until(func() bool { return released })
			running = false
			return 1, ctx.Err()
		}
		ctx := s.Context()
		s.Arrange(func() { s.Go(func() { _, _ = f.Do(ctx, "", fn) }) })
		s.Go(func() { s.Step(); released = true })
		assert.NoError(s, errorOf(f.Do(background, "", fn)))
		s.Wait()
	})
}

func TestExploreLeavingAFlightsNextRunAgainstItsStart(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var f intFlight
		released := false
		first, cancel := context.WithCancel(background)
		second := s.Context()
		s.Arrange(func() {
			_, _ = f.Do(first, "", func(context.Context) (int, error) {
				cancel()
				s.Until(func() bool { return released })
				return 0, errBoom
			})
			s.Go(func() { assert.Equal(s, context.Canceled, errorOf(f.Do(second, "", awaitCancel))) })
		})
		released = true
		s.Wait()
		assert.NoError(s, errorOf(f.Do(background, "", returns(1))))
	})
}

func TestExploreJoinAgainstAWorker(t *testing.T) {
	exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
		release, ready := e.occupy(), false
		var parent *intFuture
		s.Arrange(func() {
			parent = submit(s, e.Executor, func(ctx context.Context) (int, error) {
				child := submit(s, e.Executor, e.count)
				s.Until(func() bool { return ready })
				return child.Join(ctx)
			})
		})
		release()
		ready = true
		s.Settle()
		s.Arrange(func() {
			assert.Equal(s, 1, value(s, parent))
			assert.Equal(s, stats{Workers: 2, Completed: 3}, e.Stats())
		})
	})
}

func TestExploreJoinAgainstCancel(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		var child *intFuture
		ready := false
		s.Arrange(func() {
			submit(s, e.Executor, func(ctx context.Context) (int, error) {
				child = submit(s, e.Executor, e.count)
				s.Until(func() bool { return ready })
				return child.Join(ctx)
			})
		})
		ready = true
		child.Cancel()
		s.Settle()
		final := e.Stats()
		assert.EqualValues(s, 2, final.Completed+final.Failed+final.Canceled)
		assert.EqualValues(s, 1-e.runs, final.Canceled)
	})
}

func TestExploreJoinAfterCancelAgainstTheReturnAndGivingUp(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		running := false
		f := future.Go(background, func(context.Context) (int, error) {
			running = true
			s.Step()
			running = false
			return 0, nil
		})
		f.Cancel()
		ctx := s.Context()
		if _, err := f.Join(ctx); err == nil || err != ctx.Err() { //nolint:errorlint // ErrCanceled wraps it
			assert.False(s, running)
		}
	})
}

func TestExploreTwoWorkersSubmitToAFullQueue(t *testing.T) {
	exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
		full := false
		s.Arrange(func() {
			for range 2 {
				assert.NoError(s, e.Execute(background, func(ctx context.Context) {
					s.Until(func() bool { return full })
					assert.NoError(s, e.Execute(ctx, action(e.count)))
				}))
			}
			assert.NoError(s, e.Execute(background, action(e.count)))
		})
		full = true
		s.Settle()
		assert.Equal(s, 3, e.runs)
	})
}

func TestExploreWaitIdleAgainstTheLastTaskAndGivingUp(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		f := submit(s, e.Executor, e.count)
		if e.WaitIdle(s.Context()) == nil {
			assert.Equal(s, future.Succeeded, f.State())
		}
	})
}

func TestExploreEveryAgainstItsEnd(t *testing.T) {
	for _, how := range []string{"Cancel", "Shutdown"} {
		t.Run(how, func(t *testing.T) {
			exploreExecutor(t, config{OnFull: future.Reject}, func(s *explore.Scenario, e *explored) {
				f := every(background, s, e.Executor, e.count)
				s.Until(func() bool { return e.runs > 0 })
				if how == "Cancel" {
					f.Cancel()
					s.Arrange(func() { assert.NoError(s, e.Execute(background, func(context.Context) {})) })
				} else {
					assert.NoError(s, e.Shutdown(background))
				}
				assert.Equal(s, future.Canceled, f.State())
			})
		})
	}
}

func TestExploreTwoCallersLeavingAFlightsNextRunAgainstANewOne(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var f intFlight
		released := false
		first, cancelFirst := context.WithCancel(background)
		second, cancelSecond := context.WithCancel(background)
		s.Arrange(func() {
			_, _ = f.Do(first, "", func(context.Context) (int, error) {
				cancelFirst()
				s.Until(func() bool { return released })
				return 0, errBoom
			})
			s.Go(func() { assert.Error(s, errorOf(f.Do(second, "", returns(1)))) })
			s.Go(func() {
				assert.Error(s, errorOf(f.Do(second, "", returns(1))))
				assert.NoError(s, errorOf(f.Do(background, "", returns(1))))
			})
		})
		cancelSecond()
		s.Settle()
		s.Arrange(func() { released = true; s.Wait() })
	})
}

func TestExploreGroupsCauseIsTheFailureThatWaitReturns(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		g, ctx := limitedGroup(0)
		g.Go(job(fails))
		g.Go(func(context.Context) error { return errBang })
		err := g.Wait()
		assert.Equal(s, err, context.Cause(ctx))
	})
}

func TestExploreGoAgainstAWaitThatHasBeenWoken(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var g future.Group
		var released, accepted, ran, ranInTime bool
		s.Arrange(func() {
			g.Go(func(context.Context) error { s.Until(func() bool { return released }); return nil })
			s.Go(func() { assert.NoError(s, g.Wait()); ranInTime = ran })
		})
		released = true
		s.Go(func() {
			defer func() { assert.Equal(s, accepted, recover() == nil) }() // it panics if Wait has returned
			accepted = g.Go(func(context.Context) error { ran = true; return nil })
		})
		s.Wait()
		assert.Equal(s, accepted, ranInTime)
	})
}
