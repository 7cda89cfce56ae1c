//go:build explore

package rwlock_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

// These scenarios are about who goes first while a woken waiter has yet to run.

func TestExploreNewcomerOvertakesAWokenReaderOnlyByDefault(t *testing.T) {
	eachWay(t, func(t *testing.T, newLock func(...aqs.Option) anyLock, w way) {
		modes.Each(t, func(t *testing.T, m modes.Mode) {
			explore.Check(t, func(s *explore.Scenario) {
				l := newLock(m.Option)
				_, isMutex := l.(*rwlock.RWMutex)
				ignoresReaders := isMutex && w.shared && !w.tries // such a call looks only for writers
				s.Arrange(func() { l.Lock(); s.Go(func() { l.RLock(); l.RUnlock() }) })
				s.Arrange(func() {
					l.Unlock()
					taken := w.take(l)
					assert.Equal(s, !m.Fair || ignoresReaders, taken && l.QueueLength() == 1)
					if taken {
						w.release(l)
					}
				})
				s.Wait()
			})
		})
	})
}

func TestExploreNewReaderStaysBehindAWriterThatIsNotFirst(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.Lock)
		r.start(func() { r.read(background) })
		r.start(func() { r.write(background) })
		r.Unlock()
		r.RLock()
		assert.Equal(s, 1, r.writes)
		s.Arrange(r.RUnlock)
	})
}

// downgradeBefore queues the waiters in order, and then leaves the caller with a read hold.
func (r *room) downgradeBefore(waiters ...func()) {
	r.s.Arrange(func() { r.Lock(); r.RLock() })
	for _, waiter := range waiters {
		r.start(waiter)
	}
	r.Unlock()
}

func TestExploreBiasDoesNotBeginPastAWriterThatIsNotFirst(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.downgradeBefore(func() { r.read(background) }, func() { r.write(background) })
		r.Bias()
		assert.False(s, r.IsBiased())
		s.Arrange(r.RUnlock)
	})
}

func TestExploreWriterThatIsNotFirstEndsTheBias(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.Lock)
		r.start(func() { r.RLock(); r.RUnlock() })
		r.Unlock()
		r.Bias()
		s.Go(func() { assert.False(s, r.QueueLength() == 2 && r.IsBiased(), "new readers would pass the writer") })
		r.write(background)
	})
}

// checkFair is check for a fair lock alone, whose first waiter is due from the start.
func checkFair(t *testing.T, body func(s *explore.Scenario, r *room)) {
	explore.Check(t, func(s *explore.Scenario) {
		r := &room{ReadWriteLock: rwlock.New(aqs.Fair()), s: s, fair: true}
		body(s, r)
		s.Wait()
		s.Arrange(func() { assertIdle(s, r.ReadWriteLock) })
	})
}

func TestExploreUpgradersThatGiveWay(t *testing.T) {
	checkFair(t, func(s *explore.Scenario, r *room) {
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
	})
}

func TestExploreUpgraderNeedGiveWayToOneReaderOnly(t *testing.T) {
	fewest := 2
	checkFair(t, func(s *explore.Scenario, r *room) {
		served := 0
		read := func() { r.RLock(); served++; r.RUnlock() }
		r.downgradeBefore(read, read)
		assert.NoError(s, r.Upgrade(background))
		fewest = min(fewest, served)
		s.Arrange(func() { r.Unlock(); r.RUnlock() })
	})
	assert.Equal(t, 1, fewest, "the fewest readers that went first in any schedule")
}

func TestExploreUpgraderStopsGivingWayOnceThereIsAnother(t *testing.T) {
	checkFair(t, func(_ *explore.Scenario, r *room) {
		upgradeAndLeave := func() {
			if r.Upgrade(background) == nil {
				r.Unlock()
			}
			r.RUnlock()
		}
		r.downgradeBefore(func() { r.RLock(); upgradeAndLeave() }, func() { r.RLock(); r.RUnlock() })
		upgradeAndLeave()
	})
}

func TestExploreUpgraderStopsGivingWayOnceTheWaitersHaveGivenUp(t *testing.T) {
	checkFair(t, func(s *explore.Scenario, r *room) {
		ctx, cancel := context.WithCancel(background)
		r.downgradeBefore(func() { r.read(ctx) }, func() { r.write(ctx) })
		cancel()
		assert.NoError(s, r.Upgrade(background))
		s.Arrange(func() { r.Unlock(); r.RUnlock() })
	})
}

// recorded wraps body so that each run has a recorder of its own.
func recorded(t *testing.T, body func(s *explore.Scenario)) func(*explore.Scenario) {
	disable := func() {}
	t.Cleanup(func() { disable() })
	return func(s *explore.Scenario) {
		disable()
		disable = inspect.Enable(inspect.Config{})
		body(s)
	}
}

func TestExploreUpgraderThatGivesWayIsSeenToWait(t *testing.T) {
	seen := map[string]bool{}
	explore.Check(t, recorded(t, func(s *explore.Scenario) {
		r := &room{ReadWriteLock: rwlock.New(aqs.Fair(), aqs.Named("room")), s: s}
		r.downgradeBefore(func() { r.RLock(); r.RUnlock() })
		s.Go(func() {
			if r.QueueLength() == 2 && r.UpgraderID() == 0 {
				for _, w := range inspect.Waits() {
					seen[w.Op+" on "+w.On] = true
				}
			}
		})
		assert.NoError(s, r.Upgrade(background))
		s.Arrange(func() { r.Unlock(); r.RUnlock() })
		s.Wait()
	}))
	assert.Equal(t, map[string]bool{"read lock on room": true, "upgrade to write lock on room": true}, seen)
}

func TestExploreReleaseIsChargedBeforeTheWriterThatItWakesCanRun(t *testing.T) {
	eachKind(t, func(t *testing.T, newLock func(...aqs.Option) anyLock) {
		for _, name := range []string{"Lock", "RLock"} {
			t.Run(name, func(t *testing.T) {
				explore.Check(t, recorded(t, func(s *explore.Scenario) {
					l, w := newLock(), ways[name]
					s.Arrange(func() { w.take(l); s.Go(l.Lock) })
					before := charged().Releases
					w.release(l)
					s.Wait()
					after := charged().Releases
					assert.Equal(s, before+1, after)
				}))
			})
		}
	})
}
