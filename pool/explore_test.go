//go:build explore

package pool_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/pool"
)

func TestExploreCancelAgainstRelease(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.waiters()
		s.held[0].Release()
		s.endWithCapacity(1)
	})
}

func TestExploreCancelAgainstDiscard(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.waiters()
		s.held[0].Discard()
		s.endWithCapacity(1)
	})
}

func TestExploreArrivalAgainstRelease(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.borrower(s.Context(), context.Canceled)
		s.borrower(background)
		s.held[0].Release()
		s.endWithCapacity(1)
	})
}

func TestExploreCancelAgainstNew(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 0, 1, func(s *scene) {
		s.borrower(s.Context(), context.Canceled)
		s.endWithCapacity(1)
	})
}

func TestExploreCancelAgainstFailingNew(t *testing.T) {
	fail := func(context.Context) (int, error) { return 0, errBroken }
	exploring(t, config{MaxSize: 1, New: fail, OnError: func(error) {}}, 0, 1, func(s *scene) {
		s.borrower(s.Context(), context.Canceled, errBroken)
		s.Wait()
		s.Arrange(func() { s.borrower(background, errBroken) })
	})
}

func TestExploreCancelAgainstValidate(t *testing.T) {
	ping := func(ctx context.Context, _ int) error { seam.Step("ping"); return ctx.Err() }
	exploring(t, config{MaxSize: 1, Validate: ping}, 1, 1, func(s *scene) {
		s.waiters()
		s.held[0].Release()
		s.endWithCapacity(1)
		assert.Empty(s, s.destroyed)
	})
}

func TestExploreReleaseAgainstNew(t *testing.T) {
	exploring(t, config{MaxSize: 2}, 1, 2, func(s *scene) {
		s.borrower(s.Context(), context.Canceled)
		s.held[0].Release()
		s.endWithCapacity(2)
	})
}

func TestExploreTwoReleasesServeTwoWaiters(t *testing.T) {
	exploring(t, config{MaxSize: 2}, 2, 2, func(s *scene) {
		s.Arrange(s.keeper)
		s.Arrange(s.keeper)
		releaseAll(s.held)
		s.releaseHeld()
	})
}

func TestExploreCloseAgainstWaiters(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.waiters(pool.ErrClosed)
		assert.Equal(s, context.Canceled, s.Close(s.Context()))
		s.Wait()
		s.Arrange(s.held[0].Release)
	})
}

func TestExploreCloseAgainstNew(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 0, 1, func(s *scene) {
		s.borrower(s.Context(), context.Canceled, pool.ErrClosed)
		s.finish()
	})
}

func TestExploreCloseAgainstReleaseAndAcquire(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.Arrange(func() { s.borrower(s.Context(), context.Canceled, pool.ErrClosed) })
		s.Go(s.held[0].Release)
		s.finish()
	})
}

func TestExploreCloseGivingUpAgainstTheLastRelease(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		closePool := func(ctx context.Context) {
			if err := s.Close(ctx); err != nil {
				assert.Equal(s, ctx.Err(), err)
			} else {
				assert.Equal(s, int64(1), s.Stats().Destroyed)
			}
		}
		s.Arrange(func() { s.Go(func() { closePool(s.Context()) }) })
		s.Arrange(func() { s.Go(func() { closePool(background) }) })
		s.held[0].Release()
	})
}

func TestExploreCancelAgainstReplacement(t *testing.T) {
	exploring(t, config{MaxSize: 1, Validate: rejecting(1)}, 1, 1, func(s *scene) {
		s.waiters()
		s.held[0].Release()
		s.endWithCapacity(1)
	})
}

func TestExploreShrinkAgainstTwoReleases(t *testing.T) {
	exploring(t, config{MaxSize: 2}, 2, 2, func(s *scene) {
		s.Go(s.held[0].Release)
		s.Go(s.held[1].Release)
		s.Resize(1)
		s.Wait()
		assert.Equal(s, 1, s.Stats().Idle)
	})
}

func TestExploreGrowAgainstCancel(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 2, func(s *scene) {
		s.waiters()
		s.Resize(2)
		s.endWithCapacity(1)
		s.Arrange(s.held[0].Release)
	})
}

func TestExploreInvalidateAgainstNew(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 0, 1, func(s *scene) {
		s.borrower(s.Context(), context.Canceled)
		s.Step()
		begun := s.newAttempt
		s.Invalidate()
		assert.Greater(s, s.next(), begun)
	})
}

func TestExploreOnlyOneEndOfALoanCounts(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.Go(s.held[0].Release)
		s.Go(s.held[0].Discard)
		s.next()
		s.endWithCapacity(1)
	})
}

func TestExploreExpiryAgainstAcquireAndClose(t *testing.T) {
	exploring(t, config{MaxSize: 1, MaxIdleTime: 6 * time.Second}, 1, 1, func(s *scene) {
		s.Arrange(s.held[0].Release)
		s.borrower(s.Context(), context.Canceled, pool.ErrClosed)
		s.finish()
	})
}

func TestExploreRefillAgainstCancel(t *testing.T) {
	exploring(t, config{MaxSize: 1, MinIdle: 1}, 1, 1, func(s *scene) {
		s.Arrange(func() { s.borrower(s.Context(), context.Canceled) })
		s.held[0].Discard()
		s.Wait()
		s.Settle()
		assert.Equal(s, 1, s.Stats().Idle)
	})
}

func TestExploreNoLeakIsReportedAfterClose(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var r *rig
		var held lease
		closed := false
		s.Arrange(func() {
			r = build(s, config{MaxSize: 1, LeakThreshold: time.Second, OnLeak: func(pool.Leak) {
				s.Step()
				assert.False(s, closed)
			}})
			held = r.borrow()
		})
		s.Go(held.Release)
		r.finish()
		closed = true
	})
}

func TestExploreInvalidateAgainstLeavingAHungNew(t *testing.T) {
	exploringStuck(t, config{MaxSize: 1}, func(s *scene) {
		s.Arrange(func() { s.borrower(s.Context(), context.Canceled) })
		s.Invalidate()
		s.next()
	})
}

func TestExploreCancelAgainstTheEndOfAJoinableAttempt(t *testing.T) {
	exploringStuck(t, config{MaxSize: 2}, func(s *scene) {
		ctx, leave := seam.WithCancel(background)
		s.Arrange(func() { s.borrower(ctx, context.Canceled) })
		s.Arrange(leave)
		s.waiters() // the first joins the attempt, and the second for the slot kept for the first
	})
}

func TestExploreCancelAgainstMaxCreating(t *testing.T) {
	explore.Check(t, func(scenario *explore.Scenario) {
		s, creating, open := &scene{Scenario: scenario}, 0, false
		s.Arrange(func() {
			s.rig = build(s, config{MaxSize: 2, MaxCreating: 1, New: func(context.Context) (int, error) {
				creating++
				assert.Equal(s, 1, creating)
				s.Until(func() bool { return open })
				creating--
				return 0, errBroken
			}, OnError: func(error) {}})
			s.borrower(background, errBroken)
		})
		s.Arrange(func() { s.borrower(s.Context(), context.Canceled, errBroken) })
		open = true
		s.Wait()
		s.Settle()
		s.Arrange(s.finish)
	})
}

func TestExploreALeaverFreesTheSlotThatWasKeptForIt(t *testing.T) {
	exploringStuck(t, config{MaxSize: 2, MaxCreating: 1}, func(s *scene) {
		s.Arrange(func() { s.borrower(background, pool.ErrClosed) })
		ctx, leave := seam.WithCancel(background)
		s.Arrange(func() { s.borrower(ctx, context.Canceled) })
		s.borrower(background, pool.ErrClosed)
		leave()
		s.Settle()
		assert.Equal(s, pool.Stats{MaxSize: 2, Creating: 1, Pending: 2, Canceled: 1}, withoutWaits(s.Stats()))
		s.Arrange(s.finish)
	})
}

func withoutWaits(s pool.Stats) pool.Stats {
	s.Waited, s.WaitTime = 0, 0
	return s
}

func TestExploreCancelAgainstWarmAndClose(t *testing.T) {
	exploring(t, config{MaxSize: 1, MinIdle: 1}, 1, 1, func(s *scene) {
		s.held[0].Discard()
		ctx := s.Context()
		s.Go(func() { assert.Contains(s, []error{nil, context.Canceled, pool.ErrClosed}, s.Warm(ctx)) })
		s.finish()
	})
}

func TestExploreWarmAgainstNew(t *testing.T) {
	exploring(t, config{MaxSize: 1, MinIdle: 1}, 1, 1, func(s *scene) {
		s.held[0].Discard()
		assert.NoError(s, s.Warm(background))
		assert.Equal(s, 1, s.Stats().Idle)
	})
}

func TestExploreBackgroundCheckAgainstAcquireAndRetiring(t *testing.T) {
	for name, retire := range map[string]func(*rig){"Invalidate": (*rig).Invalidate, "Close": (*rig).finish} {
		t.Run(name, func(t *testing.T) {
			explore.Check(t, func(scenario *explore.Scenario) {
				s, checking := &scene{Scenario: scenario}, false
				proceed := false
				s.Arrange(func() {
					s.rig = build(s, config{
						MaxSize: 1, KeepAlive: 6 * time.Second, ValidateAfter: time.Hour,
						Validate: func(context.Context, int) error {
							checking = true
							s.Until(func() bool { return proceed })
							checking = false
							return nil
						},
						Destroy: func(int) { assert.False(s, checking) },
					})
					s.warm(1)
				})
				s.Until(func() bool { return checking })
				s.Arrange(func() { s.borrower(s.Context(), context.Canceled, pool.ErrClosed) })
				proceed = true
				retire(s.rig)
				s.Wait()
				s.Arrange(s.finish)
			})
		})
	}
}

func TestExploreAcquireIdleAgainstAWaiter(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.Arrange(func() { s.borrower(background) })
		s.held[0].Release()
		l, _ := s.AcquireIdle()
		l.Release()
		s.endWithCapacity(1)
	})
}
