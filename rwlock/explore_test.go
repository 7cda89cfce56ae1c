//go:build explore

package rwlock_test

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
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

// checkBiased is check for a lock that is biased from the start.
func checkBiased(t *testing.T, body func(s *explore.Scenario, r *room)) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.Bias)
		assert.True(s, r.IsBiased())
		body(s, r)
	})
}

func TestExploreSlotAgainstWriter(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		s.Go(func() { r.write(background) })
		s.Go(func() { r.read(background) })
		r.read(background)
	})
}

func TestExploreNestedSlotAgainstWriter(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		s.Go(func() { r.write(background) })
		r.RLock()
		r.read(background)
		r.look()
		r.RUnlock()
	})
}

// The upgrader that cannot give up shows that it does not wait for good.
func TestExploreSlotAgainstUpgrader(t *testing.T) {
	for _, mayGiveUp := range []bool{false, true} {
		checkBiased(t, func(s *explore.Scenario, r *room) {
			ctx := background
			if mayGiveUp {
				ctx = s.Context()
			}
			r.RLock()
			s.Go(func() { r.read(background) })
			assert.NotErrorIs(s, r.upgrade(ctx), rwlock.ErrUpgrade)
			r.RUnlock()
		})
	}
}

func TestExploreSlotAgainstWriterThatGivesUp(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		ctx := s.Context()
		s.Go(func() { assert.Equal(s, context.Canceled, r.LockContext(ctx)) })
		s.Go(func() { r.read(background) })
		s.Wait()
		assert.Equal(s, 1, r.Readers())
		r.RUnlock()
	})
}

func TestExploreSlotsAgainstCounting(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		s.Go(func() { r.BiasSoon(); r.read(background); r.read(background) })
		assert.Contains(s, []int{1, 2}, r.Readers())
		r.RUnlock()
		assert.Contains(s, []uint32{0, 1 << 16}, r.State())
	})
}

func TestExploreBiasBeginsAgainstWaitingWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		s.Go(func() { r.write(background) })
		r.BiasSoon()
		r.RLock()
		s.Settle()
		assert.False(s, r.IsBiased(), "new readers would pass the writer")
		r.RUnlock()
		r.RUnlock()
	})
}

func TestExploreShrinkAgainstReader(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.PretendCrowded)
		s.Go(func() { r.read(background) })
		r.read(background)
		r.write(background)
	})
}

func TestExploreShrinkDoesNotStrandAWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(func() { r.PretendCrowded(); r.RLock() })
		r.start(func() { r.write(background) })
		r.RUnlock()
	})
}

// A writer that comes from a condition joins the queue without calling Lock.
func TestExploreFairBiasDoesNotPassASignalledWriter(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		r := &room{ReadWriteLock: rwlock.New(aqs.Fair()), s: s}
		c, admitted := r.NewCondition(), false
		r.start(func() {
			r.Lock()
			assert.NoError(s, c.Wait(background))
			r.change()
			r.Unlock()
		})
		s.Arrange(r.Lock)
		r.start(func() { r.RLock(); admitted = true; r.RUnlock() })
		s.Arrange(func() { c.Signal(); r.BiasSoon() })
		r.Unlock()
		s.Until(func() bool { return admitted })
		r.RLock()
		assert.Equal(s, 1, r.writes, "a new reader overtook the writer")
		r.RUnlock()
		s.Wait()
	})
}

// Only a fair lock is explored, since its reader is due from the start.
func TestExploreUpgradersThatGiveWay(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		r := &room{ReadWriteLock: rwlock.New(aqs.Fair()), s: s}
		first, giveUp := context.WithCancel(background)
		ctx, gaveUp := s.Context(), false
		upgradeAndLeave := func(ctx context.Context) {
			_ = r.upgrade(ctx)
			r.RUnlock()
		}
		s.Arrange(r.RLock)
		r.start(func() {
			r.RLock()
			gaveUp = r.Upgrade(first) != nil // until then it keeps the reader in the queue
			upgradeAndLeave(ctx)
		})
		r.start(func() { r.RLock(); r.RUnlock() })
		giveUp()
		s.Until(func() bool { return gaveUp })
		upgradeAndLeave(background)
		s.Wait()
		s.Arrange(func() { assertIdle(s, r.ReadWriteLock) })
	})
}

// checkMutex is check for an RWMutex. read and write visit it once.
func checkMutex(t *testing.T, body func(s *explore.Scenario, m *rwlock.RWMutex, read, write func(context.Context))) {
	modes.Each(t, func(t *testing.T, mode modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			m, r := rwlock.NewRWMutex(mode.Option), &room{s: s}
			visit := func(lock func(context.Context) error, inside, unlock func()) func(context.Context) {
				return func(ctx context.Context) {
					if lock(ctx) == nil {
						inside()
						unlock()
					}
				}
			}
			body(s, m, visit(m.RLockContext, r.look, m.RUnlock), visit(m.LockContext, r.change, m.Unlock))
			s.Wait()
			assert.True(s, m.IsIdle())
		})
	})
}

func TestExploreMutexReadersAgainstWriter(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, _ *rwlock.RWMutex, read, write func(context.Context)) {
		ctx := s.Context()
		s.Go(func() { read(ctx) })
		s.Go(func() { write(background) })
		read(background)
	})
}

func TestExploreMutexWritersAgainstReader(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, read, write func(context.Context)) {
		m.Lock()
		ctx := s.Context()
		s.Arrange(func() { s.Go(func() { write(ctx) }) })
		s.Arrange(func() { s.Go(func() { write(background) }) })
		s.Go(func() { read(background) })
		m.Unlock()
	})
}

func TestExploreMutexWriterThatGivesUpLetsReadersIn(t *testing.T) {
	checkMutex(t, func(s *explore.Scenario, m *rwlock.RWMutex, read, write func(context.Context)) {
		m.RLock()
		ctx := s.Context()
		s.Go(func() { write(ctx) })
		s.Go(func() { read(background) })
		s.Wait()
		m.RUnlock()
	})
}
