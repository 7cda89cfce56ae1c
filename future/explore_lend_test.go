//go:build explore

package future_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
)

func TestExploreATaskWaitsForItsSubtask(t *testing.T) {
	waits := subtaskWaits()
	for _, name := range []string{"Get", "Schedule", "AsCompleted", "inside Go"} {
		t.Run(name, func(t *testing.T) {
			exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
				var parent *intFuture
				begun := false
				s.Arrange(func() {
					parent = submit(s, e.Executor, func(ctx context.Context) (int, error) {
						s.Until(func() bool { return begun })
						return waits[name](ctx, e.Executor, e.count)
					})
				})
				begun = true
				s.Settle()
				assert.Equal(s, 1, value(s, parent))
			})
		})
	}
}

func TestExploreALenderThatGivesUpAgainstItsBorrower(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		ctx, cancel := seam.WithCancel(background)
		parent := submit(s, e.Executor, func(context.Context) (int, error) {
			_, _ = submit(s, e.Executor, e.count).Get(ctx)
			return submit(s, e.Executor, e.count).Get(background)
		})
		cancel()
		s.Settle()
		value(s, parent)
		assert.Equal(s, stats{Workers: e.Stats().Workers, Completed: 3}, e.Stats())
		assert.LessOrEqual(s, e.Stats().Workers, 1)
	})
}

func TestExploreASubtaskAgainstShutdown(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		parent := submit(s, e.Executor, func(ctx context.Context) (int, error) { return getSubtask(ctx, e.Executor, e.count) })
		assert.NoError(s, e.Shutdown(background))
		assert.Equal(s, future.Succeeded, parent.State())
	})
}

func TestExploreWhoeverSeesCanceledFindsTheContextEnded(t *testing.T) {
	for name, sees := range map[string]func(*intFuture) bool{
		"State": func(f *intFuture) bool { return f.State() == future.Canceled },
		"Done":  isDone[int],
		"Get":   func(f *intFuture) bool { return errorOf(f.Get(background)) != nil },
		"Race":  func(f *intFuture) bool { return future.Race(f).State() == future.Canceled },
	} {
		t.Run(name, func(t *testing.T) {
			explore.Check(t, func(s *explore.Scenario) {
				var f *intFuture
				var inside context.Context
				s.Arrange(func() {
					f = future.Go(background, func(ctx context.Context) (int, error) { inside = ctx; return awaitCancel(ctx) })
				})
				s.Go(func() { f.Cancel() })
				if sees(f) {
					assert.Error(s, inside.Err())
				}
				s.Wait()
			})
		})
	}
}

func TestExploreALateCallerOfAFlightAgainstItsAbandonment(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var f intFlight
		ctx, leave := seam.WithCancel(background)
		s.Arrange(func() {
			s.Go(func() { assert.Error(s, errorOf(f.Do(ctx, "", awaitCancel))) })
		})
		old := seam.Reached(time.Minute)
		if s.Go(leave); old {
			assert.Equal(s, 1, must(f.Do(background, "", returns(1))))
		}
		s.Wait()
	})
}

func TestExploreATaskJoinsARunOfAFlightAgainstItsWait(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		var flight intFlight
		var sharer *intFuture
		begun := false
		s.Arrange(func() {
			sharer = submit(s, e.Executor, func(ctx context.Context) (int, error) {
				s.Until(func() bool { return begun })
				return flight.Do(ctx, "", neverRuns(s))
			})
			s.Go(func() {
				must(flight.Do(background, "", func(ctx context.Context) (int, error) {
					subtask := submit(s, e.Executor, e.count)
					s.Until(func() bool { return begun })
					return subtask.Get(ctx)
				}))
			})
		})
		begun = true
		s.Settle()
		assert.Equal(s, 1, value(s, sharer))
	})
}

func TestExploreRoomAgainstASubtaskGivingUp(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		ctx, accepted := s.Context(), 0
		parent := submit(s, e.Executor, func(context.Context) (int, error) {
			for range 2 { // the second finds the queue full
				if e.Execute(ctx, action(e.count)) == nil {
					accepted++
				}
			}
			return 0, nil
		})
		value(s, parent)
		s.Settle()
		assert.Equal(s, accepted, e.runs)
	})
}
