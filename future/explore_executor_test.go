//go:build explore

package future_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/explore"
)

// explored is an executor in a scenario.
type explored struct {
	*future.Executor
	s    *explore.Scenario
	runs int // of count
}

// exploreExecutor runs body with an executor that has one worker and room for one,
// unless cfg says otherwise. Afterwards it checks that a Shutdown leaves nothing.
func exploreExecutor(t *testing.T, cfg config, body func(*explore.Scenario, *explored)) {
	t.Helper()
	cfg.Workers, cfg.QueueSize = max(cfg.Workers, 1), max(cfg.QueueSize, 1)
	explore.Check(t, func(s *explore.Scenario) {
		e, err := future.NewExecutor(cfg)
		require.NoError(s, err)
		body(s, &explored{Executor: e, s: s})
		s.Arrange(func() {
			s.Wait()
			assert.NoError(s, e.Shutdown(background))
			assert.Empty(s, e.Leftovers())
			final := e.Stats()
			assert.Equal(s, [3]int{}, [3]int{final.Workers, final.Running, final.Queued})
		})
	})
}

func (e *explored) count(context.Context) (int, error) {
	e.runs++
	return e.runs, nil
}

// occupy gives a worker a task that ends when the result is called.
func (e *explored) occupy() (release func()) {
	released := false
	e.s.Arrange(func() {
		assert.NoError(e.s, e.Execute(background, func(context.Context) {
			e.s.Until(func() bool { return released })
		}))
	})
	return func() { released = true }
}

func TestExploreRetirementAgainstANewTask(t *testing.T) {
	exploreExecutor(t, config{IdleTimeout: time.Second}, func(s *explore.Scenario, e *explored) {
		s.Arrange(e.occupy())
		assert.NoError(s, e.Execute(background, action(e.count)))
		s.Settle()
		assert.Equal(s, 1, e.runs)
	})
}

func TestExploreEachTaskGetsAWorkerOfItsOwn(t *testing.T) {
	exploreExecutor(t, config{Workers: 2, QueueSize: 2}, func(s *explore.Scenario, e *explored) {
		s.Arrange(e.occupy())
		for range 2 {
			assert.NoError(s, e.Execute(background, func(context.Context) {
				e.runs++
				s.Until(func() bool { return e.runs == 3 })
			}))
		}
		s.Settle()
		assert.Equal(s, 2, e.runs)
		e.runs++
	})
}

func TestExploreResizeDownAgainstWorkersGoingIdle(t *testing.T) {
	exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
		first, second := e.occupy(), e.occupy()
		first()
		e.Resize(1)
		s.Settle()
		assert.Equal(s, 1, e.Stats().Workers)
		second()
	})
}

func TestExploreSurplusWorkerAgainstANewTask(t *testing.T) {
	for _, name := range []string{"Execute", "Submit"} {
		t.Run(name, func(t *testing.T) {
			exploreExecutor(t, config{Workers: 2}, func(s *explore.Scenario, e *explored) {
				first, second := e.occupy(), e.occupy()
				first()
				e.Resize(1)
				assert.NoError(s, senders[name](background, e.Executor, e.count))
				s.Settle()
				assert.Zero(s, e.runs, "the one worker allowed is busy")
				s.Arrange(second)
				assert.Equal(s, 1, e.runs)
			})
		})
	}
}

func TestExploreResizeUpAgainstANewTask(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		defer e.occupy()()
		s.Go(func() { e.Resize(2) })
		assert.NoError(s, e.Execute(background, action(e.count)))
		s.Settle()
		assert.Equal(s, 1, e.runs)
	})
}

func TestExploreExecuteAgainstShutdown(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		var err error
		s.Go(func() { err = e.Execute(background, action(e.count)) })
		assert.NoError(s, e.Shutdown(background))
		ranInTime := e.runs == 1
		s.Wait()
		assert.Equal(s, err == nil, ranInTime)
	})
}

func TestExploreShutdownGivingUpAgainstTheLastTask(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		release := e.occupy()
		shutdown := func(ctx context.Context) {
			if err := e.Shutdown(ctx); err != nil {
				assert.Equal(s, ctx.Err(), err)
			} else {
				assert.Equal(s, int64(1), e.Stats().Completed)
			}
		}
		s.Arrange(func() { s.Go(func() { shutdown(s.Context()) }) })
		s.Arrange(func() { s.Go(func() { shutdown(background) }) })
		release()
		s.Wait()
	})
}

func TestExploreSubmitAgainstStop(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		s.Go(e.Stop)
		if f, err := future.Submit(background, e.Executor, awaitCancel); err == nil {
			assertCanceled(s, f, future.ErrShutdown)
		} else {
			assert.ErrorIs(s, err, future.ErrShutdown)
		}
	})
}

func TestExploreExecuteAgainstStop(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		s.Go(func() { _ = e.Execute(background, action(awaitCancel)) })
		e.Stop()
		s.Settle()
		assert.Zero(s, e.Stats().Workers)
	})
}

func TestExploreTimerAgainstShutdown(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		f := schedule(s, e.Executor, time.Second, e.count)
		assert.NoError(s, e.Shutdown(background))
		assert.True(s, isDone(f))
		assert.Equal(s, e.runs == 1, f.State() == future.Succeeded)
	})
}

func TestExploreTimerAgainstCancel(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		schedule(s, e.Executor, time.Second, e.count).Cancel()
		s.Settle()
		assert.Zero(s, e.Stats().Queued)
	})
}

func TestExploreNewTaskInThePlaceOfACanceledOne(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		release := e.occupy()
		first := submit(s, e.Executor, returns(1))
		release()
		first.Cancel()
		assert.Equal(s, 2, value(s, submit(s, e.Executor, returns(2))))
	})
}

func TestExploreRoomAgainstASubmitterGivingUp(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		defer e.occupy()()
		holder, accepted := submit(s, e.Executor, e.count), 0
		for _, ctx := range []context.Context{s.Context(), background} {
			s.Arrange(func() {
				s.Go(func() {
					if e.Execute(ctx, action(e.count)) == nil {
						accepted++
					}
				})
			})
		}
		holder.Cancel()
		s.Settle()
		assert.Equal(s, 1, accepted)
	})
}

func TestExploreBlockedSubmittersAgainstStop(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		defer e.occupy()()
		s.Arrange(func() {
			submit(s, e.Executor, e.count)
			s.Go(func() { assert.ErrorIs(s, e.Execute(background, action(e.count)), future.ErrShutdown) })
		})
		ctx := s.Context()
		s.Go(func() { assert.Error(s, e.Execute(ctx, action(e.count))) })
		e.Stop()
		s.Wait()
	})
}

// The worker stays busy until the submitters have returned, so only Shutdown can wake them.
func TestExploreBlockedSubmittersAgainstShutdown(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		release, refused := e.occupy(), 0
		submitter := func() {
			assert.ErrorIs(s, e.Execute(background, action(e.count)), future.ErrShutdown)
			if refused++; refused == 2 {
				release()
			}
		}
		s.Arrange(func() {
			assert.NoError(s, e.Execute(background, action(e.count)))
			s.Go(submitter)
		})
		s.Go(submitter)
		assert.NoError(s, e.Shutdown(background))
		assert.Equal(s, 1, e.runs)
	})
}

// Two tasks in all are never more than the queue holds, whatever the worker is doing.
func TestExploreRejectOnlyWithoutRoom(t *testing.T) {
	exploreExecutor(t, config{QueueSize: 2, OnFull: future.Reject}, func(s *explore.Scenario, e *explored) {
		release := e.occupy()
		assert.NoError(s, e.Execute(background, action(e.count)))
		release()
		s.Go(func() {
			stats := e.Stats()
			assert.Contains(s, []int{2, 3}, stats.Queued+stats.Running+int(stats.Completed))
		})
		assert.NoError(s, e.Execute(background, action(e.count)))
	})
}

func TestExploreCallerRunsAgainstShutdown(t *testing.T) {
	for _, name := range []string{"Execute", "Submit"} {
		t.Run(name, func(t *testing.T) {
			exploreExecutor(t, config{OnFull: future.CallerRuns}, func(s *explore.Scenario, e *explored) {
				release, released := e.occupy(), false
				var err error
				s.Arrange(func() {
					execute(s, e.Executor, returns(1)) // fills the queue
					s.Go(func() {
						err = senders[name](background, e.Executor, func(ctx context.Context) (int, error) {
							s.Until(func() bool { return released })
							return e.count(ctx)
						})
					})
				})
				release()
				s.Go(func() { s.Step(); released = true })
				assert.NoError(s, e.Shutdown(background))
				assert.Equal(s, 1, e.runs)
				s.Wait()
				assert.NoError(s, err)
			})
		})
	}
}

func TestExploreRejectAgainstAWorkerWakingUp(t *testing.T) {
	exploreExecutor(t, config{OnFull: future.Reject}, func(s *explore.Scenario, e *explored) {
		for range 2 {
			assert.NoError(s, e.Execute(background, action(awaitCancel)))
		}
		assert.ErrorIs(s, e.Execute(background, action(e.count)), future.ErrRejected)
		s.Arrange(e.Stop)
	})
}

func TestExploreGoexitAgainstShutdown(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		f := submit(s, e.Executor, exits)
		assert.NoError(s, e.Shutdown(background))
		assert.Equal(s, future.Failed, f.State())
	})
}

// The worker takes the second task by the short cut, unless the submitter waits by then.
func TestExploreBurstAgainstASubmitterAboutToBlock(t *testing.T) {
	exploreExecutor(t, config{}, func(s *explore.Scenario, e *explored) {
		release, accepted := e.occupy(), false
		execute(s, e.Executor, func(context.Context) (int, error) {
			s.Until(func() bool { return accepted })
			return 0, nil
		})
		release()
		execute(s, e.Executor, e.count)
		accepted = true
		assert.NoError(s, e.WaitIdle(background))
		assert.Equal(s, 1, e.runs)
	})
}

func TestExploreBurstAgainstWaitIdleAndShutdown(t *testing.T) {
	exploreExecutor(t, config{QueueSize: 2}, func(s *explore.Scenario, e *explored) {
		release, accepted := e.occupy(), 1
		execute(s, e.Executor, e.count)
		s.Arrange(func() {
			s.Go(func() {
				assert.NoError(s, e.WaitIdle(background))
				assert.Positive(s, e.runs)
			})
		})
		s.Go(func() {
			if e.Execute(background, action(e.count)) == nil {
				accepted++
			}
		})
		release()
		assert.NoError(s, e.Shutdown(background))
		ranInTime := e.runs
		s.Wait()
		assert.Equal(s, accepted, ranInTime)
		assert.Equal(s, stats{Completed: int64(1 + accepted)}, e.Stats())
	})
}
