//go:build explore

package pool_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
)

// scene is a rig under the explorer, with some objects already lent.
type scene struct {
	*explore.Scenario
	*rig
	held []lease
}

// exploring runs body in both modes on a pool that has lent some objects. Whatever
// body does, each object must end exactly once, and at most slots exist together.
func exploring(t *testing.T, cfg config, lent, slots int, body func(s *scene)) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(scenario *explore.Scenario) {
			s, cfg := &scene{Scenario: scenario}, cfg
			cfg.Fair = m.Fair
			cfg.Destroy = func(int) { s.Step() }
			s.Arrange(func() {
				s.rig = build(s, cfg)
				s.held = s.borrowMany(lent)
			})
			body(s)
			s.Wait()
			s.Arrange(s.finish)
			assert.LessOrEqual(s, s.mostSlots, slots)
		})
	})
}

// borrower starts a goroutine that uses an object, or fails with one of allowed.
func (s *scene) borrower(ctx context.Context, allowed ...error) {
	s.Go(func() {
		if _, err := s.use(ctx); err != nil {
			assert.Contains(s, allowed, err)
		}
	})
}

// waiters puts in place a borrower that may give up, and behind it one that will not.
func (s *scene) waiters(allowed ...error) {
	s.Arrange(func() { s.borrower(s.Context(), append(allowed, context.Canceled)...) })
	s.Arrange(func() { s.borrower(background, allowed...) })
}

// endWithCapacity checks that no slot has been lost or gained.
func (s *scene) endWithCapacity(n int) {
	s.Wait()
	s.Settle()
	s.Arrange(func() { s.assertCapacity(n) })
}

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
		var got []lease
		for range 2 {
			s.Arrange(func() { s.Go(func() { l := s.borrow(); got = append(got, l) }) })
		}
		releaseAll(s.held)
		s.Wait()
		s.Arrange(func() { releaseAll(got) })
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
