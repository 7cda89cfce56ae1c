//go:build explore

package rwlock_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

// room is a lock in a scenario, with a count of who is inside it.
type room struct {
	*rwlock.ReadWriteLock
	s                *explore.Scenario
	fair             bool
	readers, writers int
	writes           int
}

// check explores body in both fairness modes. Afterwards the lock must be free.
func check(t *testing.T, body func(s *explore.Scenario, r *room)) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			r := &room{ReadWriteLock: rwlock.New(m.Option), s: s, fair: m.Fair}
			body(s, r)
			s.Wait()
			s.Arrange(func() { assertIdle(s, r.ReadWriteLock) })
		})
	})
}

// start runs f on a new goroutine until it blocks, under a single schedule.
func (r *room) start(f func()) { r.s.Arrange(func() { r.s.Go(f) }) }

func (r *room) look() {
	r.readers++
	r.s.Step()
	assert.Zero(r.s, r.writers, "a writer beside a reader")
	r.readers--
}

func (r *room) change() {
	r.writers++
	r.s.Step()
	assert.True(r.s, r.writers == 1 && r.readers == 0, "somebody beside a writer")
	r.writers--
	r.writes++
}

func (r *room) read(ctx context.Context) {
	if r.RLockContext(ctx) == nil {
		r.look()
		r.RUnlock()
	}
}

func (r *room) write(ctx context.Context) {
	if r.LockContext(ctx) == nil {
		r.change()
		r.Unlock()
	}
}

// upgrade changes the room through the caller's read hold, and keeps that hold.
func (r *room) upgrade(ctx context.Context) error {
	before := r.writes
	err := r.Upgrade(ctx)
	assert.Equal(r.s, before, r.writes, "a writer came in between")
	if err == nil {
		r.change()
		r.Unlock()
	}
	return err
}

func TestExploreReaderAgainstWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		ctx := s.Context()
		s.Go(func() { r.read(ctx) })
		s.Go(func() { r.write(background) })
		r.read(background)
	})
}

func TestExploreCancelledWriterLetsReadersIn(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		ctx := s.Context()
		s.Go(func() { r.write(ctx) })
		s.Go(func() { r.read(background) })
		s.Wait()
		r.RUnlock()
	})
}

func TestExploreCancelAgainstUnlock(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.Lock()
		ctx := s.Context()
		r.start(func() { r.read(ctx) })
		r.start(func() { r.write(ctx) })
		r.start(func() { r.read(background) })
		r.Unlock()
	})
}

func TestExploreDowngrade(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.Lock)
		ctx, joined := s.Context(), false
		r.start(func() { r.read(background); joined = true })
		s.Arrange(r.RLock)
		s.Go(func() { r.write(ctx) })
		r.Unlock()
		s.Until(func() bool { return joined })
		assert.Zero(s, r.writes)
		r.RUnlock()
	})
}

// This races the first half of a downgrade, which TestExploreDowngrade arranges.
func TestExploreWritersReadHoldAgainstWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.Lock)
		ctx := s.Context()
		s.Go(func() { assert.Equal(s, context.Canceled, r.LockContext(ctx)) })
		r.RLock()
		s.Wait()
		s.Arrange(func() { r.Unlock(); r.RUnlock() })
	})
}

// No context ends here, since that would free a reader stuck behind the writer.
func TestExploreReentryAgainstWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Go(func() { r.write(background) })
		r.RLock()
		r.read(background)
		r.RUnlock()
	})
}

func TestExploreTryCallsAgainstTheQueue(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.Lock()
		served := 0
		r.start(func() { r.RLock(); served++; r.look(); r.RUnlock() })
		r.start(func() { r.Lock(); served++; r.change(); r.Unlock() })
		r.Unlock()
		if r.TryLock() {
			assert.True(s, !r.fair || served == 2, "TryLock overtook")
			r.change()
			r.Unlock()
		}
		if r.TryRLock() {
			assert.True(s, !r.fair || served == 2, "TryRLock overtook")
			r.look()
			r.RUnlock()
		}
	})
}

func TestExploreStepBeyondTheFullWord(t *testing.T) {
	const others = math.MaxUint16 - 1
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(func() { r.RLock(); r.SetReadHolds(others) })
		for range 2 {
			s.Go(func() {
				r.RLock()
				assert.Equal(s, uint32(math.MaxUint16<<16), r.State())
				assert.Contains(s, []int{others + 1, others + 2}, r.Readers())
				r.RUnlock()
			})
		}
		s.Wait()
		assert.Equal(s, uint32(others<<16), r.State())
		assert.Equal(s, others, r.Readers())
		r.SetReadHolds(1)
		r.RUnlock()
	})
}

func TestExploreUpgradeFromTheFullWord(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(func() { r.RLock(); r.SetReadHolds(math.MaxUint16) })
		s.Go(func() { r.read(background) })
		assert.NoError(s, r.upgrade(background))
		s.Wait()
		r.SetReadHolds(1)
		r.RUnlock()
	})
}

func TestExploreTwoUpgraders(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		refusals := 0
		upgradeAndLeave := func(ctx context.Context) {
			if err := r.upgrade(ctx); err != nil && ctx.Err() == nil {
				assert.Equal(s, rwlock.ErrUpgrade, err)
				refusals++
			}
			r.RUnlock()
		}
		ctx, begun := s.Context(), false
		r.RLock()
		r.start(func() {
			r.RLock()
			s.Until(func() bool { return begun })
			upgradeAndLeave(ctx)
		})
		begun = true
		upgradeAndLeave(background)
		s.Wait()
		assert.LessOrEqual(s, refusals, 1)
		assert.True(s, r.writes == 1 || ctx.Err() != nil && r.writes == 0, "%d writes", r.writes)
	})
}

func TestExploreUpgraderWithAWriterQueued(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		ctx, begun := s.Context(), false
		r.RLock()
		r.start(func() {
			r.RLock()
			s.Until(func() bool { return begun })
			r.look()
			r.RUnlock()
		})
		r.start(func() { r.write(background) })
		begun = true
		assert.NotErrorIs(s, r.upgrade(ctx), rwlock.ErrUpgrade)
		r.RUnlock()
	})
}

func TestExploreLastReaderWakesTheUpgrader(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		s.Go(func() { r.read(background) })
		s.Go(func() { r.read(background) })
		assert.NoError(s, r.upgrade(background))
		r.RUnlock()
	})
}

func TestExploreUpgraderGivesUp(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		ctx, served := s.Context(), false
		r.RLock()
		s.Go(func() {
			r.RLock()
			assert.Equal(s, context.Canceled, r.upgrade(ctx))
			r.RUnlock()
		})
		s.Go(func() { r.read(background); served = true })
		s.Wait()
		assert.True(s, served)
		r.RUnlock()
	})
}

func TestExploreUpgraderGivesWayToADueReader(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(func() { r.Lock(); r.RLock() })
		ctx, served := s.Context(), 0
		for _, ctx := range []context.Context{ctx, background} {
			r.start(func() {
				if r.RLockContext(ctx) == nil {
					served++
					r.RUnlock()
				}
			})
		}
		r.Unlock()
		assert.NoError(s, r.Upgrade(background))
		assert.True(s, served > 0 || !r.fair, "the upgrader overtook")
		r.Unlock()
		r.RUnlock()
	})
}

func TestExploreReentryDoesNotUseUpADueReadersTurn(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		ctx, cancel := context.WithCancel(background)
		defer cancel()
		gaveUp, served := false, false
		s.Arrange(r.RLock)
		r.start(func() {
			r.RLock()
			gaveUp = r.Upgrade(ctx) != nil // until then it keeps the reader in the queue
			r.RLock()
			r.RUnlock()
			r.RUnlock()
		})
		r.start(func() { r.RLock(); served = true; r.RUnlock() })
		cancel()
		s.Until(func() bool { return gaveUp })
		assert.NoError(s, r.Upgrade(background))
		assert.True(s, served || !r.fair, "the upgrader overtook")
		r.Unlock()
		r.RUnlock()
	})
}

func TestExploreReadersWithoutASlot(t *testing.T) {
	for free := range 2 {
		check(t, func(s *explore.Scenario, r *room) {
			s.Arrange(func() { r.OccupySlots(free) })
			s.Go(func() { r.RLock(); r.read(background); r.RUnlock() })
			r.read(background)
		})
	}
}

func TestExploreSignalAgainstCancel(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		c, signalled := r.NewCondition(), 0
		for _, ctx := range []context.Context{s.Context(), background} {
			r.start(func() {
				r.Lock()
				if c.Wait(ctx) == nil {
					signalled++
				}
				r.change()
				r.Unlock()
			})
		}
		r.Lock()
		c.Signal()
		r.RLock()
		r.Unlock()
		r.look()
		r.RUnlock()
		s.Settle()
		assert.Equal(s, 1, signalled)
		r.Lock()
		c.Broadcast()
		r.Unlock()
	})
}
