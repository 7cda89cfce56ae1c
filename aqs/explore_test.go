//go:build explore

package aqs_test

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit/modes"
)

// exploreEach checks body with a new lock of every kind, in both modes. When its
// goroutines have ended, the lock must be free and its queue empty.
func exploreEach[L lock](t *testing.T, kinds []kind[L], body func(s *explore.Scenario, l L)) {
	each(t, kinds, func(t *testing.T, _ modes.Mode, newLock func() L) {
		explore.Check(t, func(s *explore.Scenario) {
			l := newLock()
			body(s, l)
			s.Wait()
			s.Arrange(func() {
				assert.Zero(s, l.QueueLength())
				assert.True(s, l.TryLock())
			})
		})
	})
}

// exploreModes checks body in both modes.
func exploreModes(t *testing.T, body func(s *explore.Scenario, mode aqs.Option)) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) { body(s, m.Option) })
	})
}

// arrange starts f, and lets it block before the search begins.
func arrange(s *explore.Scenario, f func()) { s.Arrange(func() { s.Go(f) }) }

// visitor returns a function that passes through l, and asserts that it is alone there.
func visitor(s *explore.Scenario, l lock) func(ctx context.Context) func() {
	inside := 0
	return func(ctx context.Context) func() {
		return func() {
			err := pass(ctx, l, func() {
				inside++
				s.Step()
				if inside--; inside != 0 {
					s.Errorf("two goroutines hold the lock")
				}
			})
			if err != nil {
				assert.Equal(s, ctx.Err(), err)
			}
		}
	}
}

func TestExploreAcquireAgainstRelease(t *testing.T) {
	exploreEach(t, locks, func(s *explore.Scenario, l lock) {
		visit := visitor(s, l)
		l.Lock()
		s.Go(visit(forever))
		s.Go(visit(forever))
		l.Unlock()
	})
}

func TestExploreCancelAgainstArrival(t *testing.T) {
	exploreEach(t, locks, func(s *explore.Scenario, l lock) {
		visit := visitor(s, l)
		s.Go(visit(s.Context()))
		s.Go(visit(forever))
		s.Go(visit(forever))
	})
}

func TestExploreCancelAgainstGrant(t *testing.T) {
	exploreEach(t, locks, func(s *explore.Scenario, l lock) {
		visit := visitor(s, l)
		l.Lock()
		arrange(s, visit(s.Context()))
		arrange(s, visit(forever))
		l.Unlock()
	})
}

func TestExploreCancelAgainstCancel(t *testing.T) {
	exploreEach(t, locks, func(s *explore.Scenario, l lock) {
		visit := visitor(s, l)
		l.Lock()
		both := s.Context()
		arrange(s, visit(both))
		arrange(s, visit(both))
		arrange(s, visit(forever))
		l.Unlock()
	})
}

func TestExploreCancelledWaitersLeaveAHeldLock(t *testing.T) {
	exploreEach(t, locks, func(s *explore.Scenario, l lock) {
		l.Lock()
		for range 2 {
			ctx := s.Context()
			s.Go(func() { assert.Equal(s, context.Canceled, l.LockContext(ctx)) })
		}
		s.Wait()
		l.Unlock()
	})
}

func TestExploreFairLockLetsNoNewcomerIn(t *testing.T) {
	for _, k := range locks {
		t.Run(k.name, func(t *testing.T) {
			explore.Check(t, func(s *explore.Scenario) {
				l := k.make(fair)
				served := false
				l.Lock()
				arrange(s, func() { locked(l, func() { served = true }) })
				s.Go(func() {
					if l.TryLock() {
						assert.True(s, served, "TryLock overtook")
						l.Unlock()
					}
				})
				l.Unlock()
				locked(l, func() { assert.True(s, served, "Lock overtook") })
			})
		})
	}
}

func TestExploreOverdueWaiterIsNotOvertaken(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		l := aqs.NewReentrantLock()
		served := false
		l.Lock()
		arrange(s, func() { locked(l, func() { served = true }) })
		overdue := seam.Reached(time.Millisecond) // the scheduler tries both
		l.Unlock()
		for range 2 {
			s.Go(func() { locked(l, func() { assert.True(s, served || !overdue) }) })
		}
	})
}

func TestExploreFailingHookAgainstRelease(t *testing.T) {
	for name, fail := range map[string]func(){"panic": func() { panic("hook") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
				l := newExclusiveLock(mode)
				l.Lock()
				arrange(s, func() {
					defer func() { _ = recover() }()
					_ = l.Acquire(forever, hook(func() bool {
						if l.State() == 0 {
							fail()
						}
						return false
					}), 1)
				})
				s.Go(func() { locked(l, nothing) })
				l.Unlock()
			})
		})
	}
}

func TestExploreSnapshotAgainstHandOver(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		l := aqs.NewReentrantLock(mode)
		l.Lock()
		var line []aqs.GoroutineID
		for _, ctx := range []context.Context{s.Context(), forever} {
			arrange(s, func() { line = append(line, aqs.CurrentGoroutine()); _ = pass(ctx, l, nothing) })
		}
		l.Unlock()
		waiters := l.Snapshot().Waiters
		for i, w := range waiters {
			assert.Equal(s, line[len(line)-len(waiters)+i], w.Goroutine)
			assert.GreaterOrEqual(s, w.Waited, time.Duration(0))
		}
	})
}

func TestExploreSignalAgainstWait(t *testing.T) {
	exploreEach(t, conditionLocks, func(s *explore.Scenario, l conditionLock) {
		c := l.NewCondition()
		ready := false
		s.Go(func() {
			locked(l, func() { assert.NoError(s, c.WaitUntil(forever, func() bool { return ready })) })
		})
		s.Go(func() { locked(l, func() { ready = true; c.Signal() }) })
	})
}

// arrangeWaiters puts a waiter on c for each context, and counts those that are signalled.
func arrangeWaiters(s *explore.Scenario, l lock, c *aqs.Condition, contexts ...context.Context) (signalled *int) {
	signalled = new(int)
	for _, ctx := range contexts {
		arrange(s, func() {
			if await(ctx, l, c) == nil {
				*signalled++
			}
		})
	}
	return signalled
}

func TestExploreSignalAgainstCancel(t *testing.T) {
	exploreEach(t, conditionLocks, func(s *explore.Scenario, l conditionLock) {
		c := l.NewCondition()
		signalled := arrangeWaiters(s, l, c, s.Context(), forever)
		locked(l, c.Signal)
		s.Settle()
		assert.Equal(s, 1, *signalled)
		s.Arrange(func() { locked(l, c.Broadcast) })
	})
}

func TestExploreSignalAgainstTwoCancels(t *testing.T) {
	exploreEach(t, conditionLocks, func(s *explore.Scenario, l conditionLock) {
		c := l.NewCondition()
		both := s.Context()
		signalled := arrangeWaiters(s, l, c, both, both, forever)
		locked(l, c.Signal)
		s.Settle()
		assert.Equal(s, 1, *signalled)
		s.Arrange(func() { locked(l, c.Broadcast) })
	})
}

func TestExploreBroadcastAgainstCancel(t *testing.T) {
	exploreEach(t, conditionLocks, func(s *explore.Scenario, l conditionLock) {
		c := l.NewCondition()
		signalled := arrangeWaiters(s, l, c, forever, s.Context(), forever)
		locked(l, func() { c.Broadcast(); assert.Zero(s, c.Waiters()) })
		s.Wait()
		assert.GreaterOrEqual(s, *signalled, 2)
	})
}

func TestExploreWaitRestoresHolds(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		l := aqs.NewReentrantLock(mode)
		c := l.NewCondition()
		l.Lock()
		l.Lock()
		s.Go(func() { locked(l, func() { assert.Equal(s, 1, l.HoldCount()); c.Signal() }) })
		_ = c.Wait(s.Context())
		assert.Equal(s, 2, l.HoldCount())
		l.Unlock()
		l.Unlock()
	})
}

// Any goroutine may unlock a Mutex, so the signaller cannot count on a later unlock.
func TestExploreSignalAgainstForeignUnlock(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		mu := aqs.NewMutex(mode)
		c := mu.NewCondition()
		signalled := arrangeWaiters(s, mu, c, forever)
		mu.Lock()
		s.Go(mu.Unlock)
		if panicOf(c.Signal) != nil { // the unlock came first
			locked(mu, c.Signal)
		}
		s.Wait()
		assert.Equal(s, 1, *signalled)
	})
}

func acquirer(s *explore.Scenario, sem *aqs.Semaphore) func() {
	return func() { assert.NoError(s, sem.Acquire(forever, 1)) }
}

func TestExploreTwoReleasesAgainstTwoAcquires(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem := aqs.NewSemaphore(0, mode)
		s.Go(acquirer(s, sem))
		s.Go(acquirer(s, sem))
		s.Go(func() { sem.Release(1) })
		sem.Release(1)
		s.Wait()
		assert.Zero(s, sem.Available())
	})
}

func TestExploreTwoReleasesAgainstTwoAcquiresAndACancel(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem := aqs.NewSemaphore(0, mode)
		ctx, left := s.Context(), int64(1)
		arrange(s, func() {
			if sem.Acquire(ctx, 1) == nil {
				left = 0
			}
		})
		s.Go(acquirer(s, sem))
		s.Go(func() { sem.Release(1) })
		s.Go(func() { sem.Release(1) })
		s.Wait()
		assert.Equal(s, left, sem.Available())
	})
}

func TestExploreTwoReleasesAgainstTwoSleepers(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem := aqs.NewSemaphore(0, mode)
		arrange(s, acquirer(s, sem))
		arrange(s, acquirer(s, sem))
		s.Go(func() { sem.Release(1) })
		sem.Release(1)
		s.Wait()
		assert.Zero(s, sem.Available())
	})
}

func TestExploreSharedWakeUpPassesACancelledWaiter(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem := aqs.NewSemaphore(0, mode)
		ctx, left := s.Context(), int64(1)
		arrange(s, acquirer(s, sem))
		arrange(s, func() {
			if sem.Acquire(ctx, 1) == nil {
				left = 0
			}
		})
		arrange(s, acquirer(s, sem))
		sem.Release(3)
		s.Wait()
		assert.Equal(s, left, sem.Available())
	})
}

func TestExploreLargeRequestGivesUpAgainstRelease(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem := aqs.NewSemaphore(0, mode)
		ctx := s.Context()
		arrange(s, func() { assert.Equal(s, context.Canceled, sem.Acquire(ctx, 2)) })
		s.Go(acquirer(s, sem))
		sem.Release(1)
		s.Wait()
		assert.Zero(s, sem.Available())
	})
}

func TestExploreReduceAgainstGrant(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem := aqs.NewSemaphore(0, mode)
		arrange(s, acquirer(s, sem))
		s.Go(func() { sem.Reduce(2); sem.Release(2) })
		sem.Release(1)
		s.Wait()
		assert.Zero(s, sem.Available())
	})
}

func TestExploreCountedWaiterIsNotOvertakenOnAFairLock(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		l := aqs.NewReentrantLock(aqs.Fair())
		served := false
		l.Lock()
		s.Go(func() { locked(l, func() { served = true }) })
		counted := l.QueueLength() == 1
		l.Unlock()
		locked(l, func() { assert.True(s, served || !counted) })
	})
}

func TestExploreDrainAgainstAcquireAndRelease(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem, ctx := aqs.NewSemaphore(1, mode), s.Context()
		var acquired int64
		arrange(s, func() {
			if sem.Acquire(ctx, 2) == nil {
				acquired = 2
			}
		})
		s.Go(func() { sem.Release(2) })
		drained := sem.Drain()
		s.Wait()
		assert.Equal(s, int64(3), drained+acquired+sem.Available(), "a permit was lost or taken twice")
		assert.GreaterOrEqual(s, sem.Available(), int64(0))
	})
}

func TestExploreAnOversizedRequestAgainstGrowth(t *testing.T) {
	exploreModes(t, func(s *explore.Scenario, mode aqs.Option) {
		sem, ctx := aqs.NewSemaphore(1, mode), s.Context()
		for _, ctx := range []context.Context{ctx, forever} {
			s.Go(func() {
				if sem.Acquire(ctx, 2) == nil {
					sem.Release(2)
				}
			})
		}
		sem.Release(1)
		s.Wait()
		assert.EqualValues(s, 2, sem.Available())
		assert.Zero(s, sem.QueueLength())
	})
}
