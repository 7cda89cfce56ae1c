//go:build explore

package pool_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

// These scenarios act while a borrower is on its way in or out, or while the alarm is late.

func TestExploreNoExpiredObjectIsLentWhileTheAlarmIsLate(t *testing.T) {
	const limit = 100 * time.Nanosecond // too short for any jitter
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 2, MaxLifetime: limit}, 2)
		s.releaseHeld()
		begun := seam.Clock()
		s.Step()
		late := seam.Clock()-begun >= limit
		l, ok := s.AcquireIdle()
		assert.False(s, late && ok)
		s.Arrange(l.Release)
	})
}

func TestExploreCloseAgainstTheAlarm(t *testing.T) {
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 2, MaxLifetime: time.Second}, 2)
		s.releaseHeld()
		s.Arrange(func() { s.held = s.borrowMany(2) })
		assert.Equal(s, context.Canceled, s.Close(testkit.Ended()))
		s.Settle()
		s.releaseHeld()
	})
}

func TestExploreCloseAgainstDetach(t *testing.T) {
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 1, MaxLifetime: time.Hour}, 1)
		s.releaseHeld()
		s.Arrange(func() { s.held[0] = s.borrow() })
		s.Go(func() { s.detach(s.held[0]) })
		assert.NoError(s, s.Close(background))
		assert.Empty(s, s.Leftovers())
	})
}

func TestExploreRetiringAgainstAcquireIdle(t *testing.T) {
	for name, retire := range map[string]func(*rig){"Invalidate": (*rig).Invalidate, "Resize": func(r *rig) { r.Resize(1) }} {
		t.Run(name, func(t *testing.T) {
			exploringScene(t, func(s *scene) {
				s.open(config{MaxSize: 2}, 2)
				s.releaseHeld()
				s.Go(func() { retire(s.rig) })
				l, _ := s.AcquireIdle()
				l.Release()
				s.Wait()
				assert.LessOrEqual(s, s.Stats().Idle, 1)
			})
		})
	}
}

func TestExploreTryAcquireFindsThePoolClosedWhileWaitersLeave(t *testing.T) {
	exploring(t, config{MaxSize: 1}, 1, 1, func(s *scene) {
		s.Arrange(func() { s.borrower(background, pool.ErrClosed) })
		assert.Equal(s, context.Canceled, s.Close(testkit.Ended()))
		_, err := s.TryAcquire(background)
		assert.Equal(s, pool.ErrClosed, err)
		s.releaseHeld()
	})
}

func TestExploreCallsThatDoNotQueueYieldToAnOverdueWaiter(t *testing.T) {
	for name, try := range tries {
		t.Run(name, func(t *testing.T) {
			exploringScene(t, func(s *scene) {
				s.open(config{MaxSize: 1}, 1)
				s.Arrange(s.keeper)
				l, ok, overtakes := s.held[0], true, -1
				for ; ok && overtakes < 12; overtakes++ {
					l.Release()
					l, ok = try(s.rig)
					s.Settle()
				}
				assert.False(s, ok, "the waiter was overtaken %d times", overtakes)
				l.Release()
				s.releaseHeld()
			})
		})
	}
}

func TestExploreABorrowerThatStatsShowAsWaitingHasItsPlace(t *testing.T) {
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 1, Fair: true}, 1)
		s.keeper()
		queued := s.Stats().Waiting == 1
		s.held[0].Release()
		l, ok := s.AcquireIdle()
		assert.False(s, queued && ok)
		l.Release()
		stats := s.Stats()
		assert.LessOrEqual(s, stats.Waiting, stats.Pending)
		s.releaseHeld()
	})
}

func TestExploreStatsCountALoanAsItBegins(t *testing.T) {
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 2}, 2)
		s.releaseHeld()
		s.Go(func() {
			l, _ := s.AcquireIdle()
			s.held = []lease{l, s.borrow()}
		})
		stats := s.Stats()
		assert.EqualValues(s, 2+stats.InUse, stats.Acquired)
		s.releaseHeld()
	})
}

func TestExploreRefillingResumesWhenTheLastWaiterIsServed(t *testing.T) {
	exploring(t, config{MaxSize: 2, MinIdle: 1}, 2, 2, func(s *scene) {
		s.Arrange(s.keeper)
		s.held[0].Release()
		s.held[1].Discard()
		s.Wait()
		s.Settle()
		assert.Equal(s, 1, s.Stats().Idle)
		s.releaseHeld()
	})
}

func TestExploreAHeldBackBorrowerLeavesAsItsNewStarts(t *testing.T) {
	exploringScene(t, func(s *scene) {
		proceed := false
		s.open(config{
			MaxSize: 1, New: hangingAfterFirst(s), Validate: rejecting(1),
			Destroy: func(int) { s.Until(func() bool { return proceed }) },
		}, 1)
		s.releaseHeld()
		ctx, leave := seam.WithCancel(background)
		s.Arrange(func() { s.borrower(ctx, context.Canceled) }) // the bad object holds the only slot
		leave()
		s.Resize(2)
		s.Wait()
		assert.Zero(s, s.Stats().Pending)
		s.Arrange(func() { proceed = true })
	})
}

// hangingAfterFirst returns a New whose later calls wait for their context to end.
func hangingAfterFirst(s *scene) func(context.Context) (int, error) {
	return afterFirst(1, func(ctx context.Context) (int, error) { return stuckOnce(s.Scenario)(ctx) })
}

func TestExploreACallIsJoinableAsSoonAsItsBorrowerIsServed(t *testing.T) {
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 3, New: hangingAfterFirst(s)}, 1)
		s.Arrange(s.keeper)
		begun := seam.Clock()
		s.held[0].Release()
		s.borrower(background, pool.ErrClosed)
		s.Settle()
		assert.True(s, s.Stats().Creating == 1 || seam.Clock()-begun >= 2*time.Second)
		s.Arrange(func() { _ = s.Close(testkit.Ended()) })
		s.releaseHeld()
	})
}

func TestExploreCancelAgainstTheEndOfABackgroundCheck(t *testing.T) {
	exploringScene(t, func(s *scene) {
		checking, proceed := false, false
		s.open(config{
			MaxSize: 2, KeepAlive: 6 * time.Second, ValidateAfter: time.Hour, New: hangingAfterFirst(s),
			Validate: func(context.Context, int) error {
				checking = true
				s.Until(func() bool { return proceed })
				return nil
			},
		}, 1)
		s.releaseHeld()
		s.Until(func() bool { return checking })
		ctx, leave := seam.WithCancel(background)
		s.Arrange(func() { s.borrower(ctx, context.Canceled) })
		leave()
		proceed = true
		s.Wait()
		s.Settle()
		assert.Equal(s, 1, s.Stats().Idle)
	})
}

func TestExploreCloseAgainstABorrowerThatWaitsForItsContext(t *testing.T) {
	exploringScene(t, func(s *scene) {
		s.open(config{MaxSize: 2, Validate: rejecting(0)}, 2)
		s.Arrange(s.held[0].Release)
		inner, cancel := seam.WithCancel(background)
		s.Arrange(func() { s.borrower(lateContext{inner, seam.Now()}, context.DeadlineExceeded, context.Canceled) })
		s.Arrange(func() { s.Go(func() { assert.NoError(s, s.Close(background)) }) })
		s.held[1].Release()
		cancel()
	})
}

// countingParent is a context that counts the contexts that are registered with it.
type countingParent struct {
	context.Context
	children int
}

func (*countingParent) Value(any) any { return nil }

func (c *countingParent) AfterFunc(func()) (stop func() bool) {
	c.children++
	return func() bool { c.children--; return true }
}

func TestExploreCancellingNewAgainstItsFirstCallOfDone(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		lifetime := &countingParent{Context: t.Context()}
		ctx, cancel := pool.ContextOfNew(lifetime)
		s.Go(func() { cancel(errBroken) })
		done := ctx.Done()
		s.Wait()
		assert.True(s, testkit.IsClosed(done))
		assert.Zero(s, lifetime.children)
	})
}
