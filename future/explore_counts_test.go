//go:build explore

package future_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/explore"
)

// These scenarios check that an executor's counts, its workers and its futures agree at every moment.

func TestExploreWhoeverSeesATaskCountedFindsItsResult(t *testing.T) {
	for name, shows := range map[string]func(*intFuture) bool{
		"Done":  isDone[int],
		"State": func(f *intFuture) bool { return f.State() >= future.Succeeded },
	} {
		t.Run(name+" after the return", func(t *testing.T) {
			exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
				if f := submit(s, e.Executor, e.count); e.Stats().Completed == 1 {
					assert.True(s, shows(f))
				}
			})
		})
		t.Run(name+" after Cancel", func(t *testing.T) {
			exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
				f := schedule(s, e.Executor, time.Hour, neverRuns(s))
				s.Go(func() { f.Cancel() })
				s.Go(func() {
					if e.Stats().Canceled == 1 {
						assert.True(s, shows(f))
					}
				})
				s.Wait()
			})
		})
	}
}

func TestExploreWorkerIsAvailableOnceItsTaskIsSeenToHaveEnded(t *testing.T) {
	assertAvailable := func(s *explore.Scenario, e *explored) {
		s.Arrange(func() {
			assert.NoError(s, e.Execute(background, action(e.count)))
			assert.Equal(s, 1, e.Stats().Workers)
		})
	}
	t.Run("by its result", func(t *testing.T) {
		exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
			value(s, submit(s, e.Executor, e.count))
			assertAvailable(s, e)
		})
	})
	t.Run("by Join, while Cancel notifies its dependents", func(t *testing.T) {
		exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
			var f *intFuture
			s.Arrange(func() {
				f = submit(s, e.Executor, awaitCancel)
				future.Race(f)
			})
			s.Go(func() { f.Cancel() })
			assert.Error(s, errorOf(f.Join(background)))
			assertAvailable(s, e)
		})
	})
}

func TestExploreJoinerStopsCountingAsWaitingWhenItsTaskEnds(t *testing.T) {
	exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
		released, checked := false, false
		s.Arrange(func() {
			joined := submit(s, e.Executor, func(context.Context) (int, error) { s.Until(func() bool { return released }); return 0, nil })
			submit(s, e.Executor, func(ctx context.Context) (int, error) {
				defer s.Until(func() bool { return checked })
				return joined.Join(ctx)
			})
			assert.NoError(s, e.Execute(background, func(ctx context.Context) {
				for range 2 {
					_ = e.Execute(ctx, action(e.count)) // the last may meet Shutdown
				}
			}))
		})
		released = true
		s.Settle()
		assert.Equal(s, 1, e.Stats().Queued)
		s.Arrange(func() { checked = true })
	})
}

func TestExploreStopAgainstAWorkerThatWantsAQueuedTask(t *testing.T) {
	for _, how := range []string{"returns", "joins"} {
		t.Run(how, func(t *testing.T) {
			exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
				var queued *intFuture
				s.Arrange(func() {
					assert.NoError(s, e.Execute(background, func(ctx context.Context) {
						if _, _ = awaitCancel(ctx); how == "joins" {
							_, _ = queued.Join(background)
						}
					}))
					queued = submit(s, e.Executor, neverRuns(s))
				})
				e.Stop()
				assertCanceled(s, queued, future.ErrShutdown)
			})
		})
	}
}

func TestExploreStopBeforeAWorkerHasBegunItsTask(t *testing.T) {
	t.Run("Execute", func(t *testing.T) {
		exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
			s.Arrange(func() {
				assert.NoError(s, e.Execute(background, action(neverRuns(s))))
				e.Stop()
			})
			assert.Equal(s, stats{Canceled: 1}, e.Stats())
		})
	})
	t.Run("Submit", func(t *testing.T) {
		exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
			f := submit(s, e.Executor, e.count)
			s.Go(e.Stop)
			assert.NoError(s, e.Shutdown(background))
			assert.True(s, isDone(f))
		})
	})
}

func TestExploreCancelAgainstTheStartOfARunOfEvery(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		f := every(background, s, e.Executor, e.count)
		f.Cancel()
		s.Settle()
		assert.Equal(s, future.ErrCanceled, errorOf(f.Join(background)))
		assert.Zero(s, e.Stats().Failed)
		assert.EqualValues(s, e.runs, e.Stats().Completed)
	})
}
