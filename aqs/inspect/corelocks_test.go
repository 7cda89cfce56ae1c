package inspect_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// These tests are about what the types of packages aqs and barrier tell inspection.

type coreLock interface {
	sync.Locker
	LockContext(context.Context) error
	TryLock() bool
	NewCondition() *aqs.Condition
}

var coreLocks = map[string]func(...aqs.Option) coreLock{
	"Mutex":         func(opts ...aqs.Option) coreLock { return aqs.NewMutex(opts...) },
	"ReentrantLock": func(opts ...aqs.Option) coreLock { return aqs.NewReentrantLock(opts...) },
}

// eachCoreLock runs f on each kind of lock while holds are tracked. h takes l and gives it back.
func eachCoreLock(t *testing.T, f func(s *tracked, l coreLock, h hold)) {
	for kind, newLock := range coreLocks {
		t.Run(kind, func(t *testing.T) {
			onTrackedStage(t, func(s *tracked) {
				l := newLock(s.mode.Option)
				f(s, l, hold{l.LockContext, l.Unlock})
			})
		})
	}
}

// agesInTheWayOf returns the age of each hold that keeps h from being taken. All must be the caller's.
func (s *tracked) agesInTheWayOf(h hold) (ages []time.Duration) {
	s.Helper()
	a := s.actor(h)
	defer a.stop()
	for _, held := range s.waitOf(a).Holds {
		assert.Equal(s, aqs.CurrentGoroutine(), held.Goroutine)
		ages = append(ages, held.Held)
	}
	return ages
}

func TestOnlyACallThatGetsACoreLockIsAHold(t *testing.T) {
	eachCoreLock(t, func(s *tracked, l coreLock, h hold) {
		for _, take := range []func(){l.Lock, func() { _ = l.LockContext(s.Context()) }, func() { l.TryLock() }} {
			take()
			assert.False(s, testkit.Elsewhere(l.TryLock))
			s.actor(h).stop()
			time.Sleep(time.Second)
			assert.Equal(s, []time.Duration{time.Second}, s.agesInTheWayOf(h))
			l.Unlock()
		}
	})
}

func TestReenteringALockKeepsItsFirstHold(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		l := s.lock("l")
		l.Lock()
		time.Sleep(time.Second)
		l.Lock()
		require.True(s, l.TryLock())
		for range 3 {
			assert.Equal(s, []time.Duration{time.Second}, s.agesInTheWayOf(locking(l)))
			l.Unlock()
		}
	})
}

func TestAConditionWaitEndsOneHoldAndBeginsAnother(t *testing.T) {
	eachCoreLock(t, func(s *tracked, l coreLock, h hold) {
		ctx, cancel := context.WithTimeout(s.Context(), time.Minute)
		defer cancel()
		before := charged("TestAConditionWaitEndsOneHold")
		l.Lock()
		go nest(l)
		time.Sleep(time.Second)
		require.Error(s, l.NewCondition().Wait(ctx))
		assert.Equal(s, time.Second, charged("TestAConditionWaitEndsOneHold")-before)
		assert.Equal(s, []time.Duration{0}, s.agesInTheWayOf(h))
	})
}

func TestTryingACoreLockAddsNothingToTheOrder(t *testing.T) {
	for kind, newLock := range coreLocks {
		watchOrder(t, func(t *testing.T, found func() []string) {
			a, b := newLock(aqs.Named("a")), newLock(aqs.Named("b"))
			nest(a, b)
			require.True(t, b.TryLock() && a.TryLock())
			a.Unlock()
			assert.Empty(t, found(), kind)
			a.Lock()
			assert.Equal(t, []string{"a b"}, found(), kind)
		})
	}
}

func TestAHoldOfPermitsIsAsLargeAsWhatWasTaken(t *testing.T) {
	for name, takeThree := range map[string]func(*aqs.Semaphore){
		"Acquire":    func(sem *aqs.Semaphore) { _ = sem.Acquire(context.Background(), 3) },
		"TryAcquire": func(sem *aqs.Semaphore) { sem.TryAcquire(3) },
		"Drain":      func(sem *aqs.Semaphore) { sem.Drain() },
	} {
		onTrackedStage(t, func(s *tracked) {
			sem := aqs.NewSemaphore(1, s.mode.Option)
			sem.Release(2)
			takeThree(sem)
			assert.False(s, sem.TryAcquire(1))
			assert.Zero(s, sem.Drain())
			for range 3 {
				assert.Len(s, s.agesInTheWayOf(permits(sem, 4)), 1, name)
				sem.Release(1)
			}
			assert.Empty(s, s.agesInTheWayOf(permits(sem, 4)), name)
		})
	}
}

func TestCoreTypesRecordNoHoldsUnlessAskedTo(t *testing.T) {
	defer inspect.Enable(inspect.Config{})()
	for kind, newLock := range coreLocks {
		l := newLock()
		assert.Zero(t, testing.AllocsPerRun(100, func() { l.Lock(); l.Unlock(); l.TryLock(); l.Unlock() }), kind)
	}
	sem := aqs.NewSemaphore(3)
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		_ = sem.Acquire(t.Context(), 1)
		sem.TryAcquire(1)
		sem.Release(2 + sem.Drain())
	}))
}

func TestALockInsideAnotherTypeRecordsNoHolds(t *testing.T) {
	defer inspect.Enable(inspect.Config{TrackHolds: true})()
	l, b := aqs.NewReentrantLock(), barrier.NewCyclicBarrier(1, nil)
	wait.Open(l.NewCondition()).Lock.MakeInner()
	assert.Zero(t, testing.AllocsPerRun(100, func() { l.Lock(); l.Unlock(); l.TryLock(); l.Unlock() }))
	assert.Zero(t, testing.AllocsPerRun(100, func() { _, _ = b.Wait(t.Context()) }))
}

func TestAConditionInsideAnotherTypeKeepsItsTermsAfterTheSignal(t *testing.T) {
	eachCoreLock(t, func(s *tracked, l coreLock, h hold) {
		c := l.NewCondition()
		a := s.actor(h, hold{func(ctx context.Context) error { return c.Wait(watch.Within(ctx, watch.Op{Verb: "brew"})) }, func() {}})
		l.Lock()
		defer l.Unlock()
		c.Signal()
		assert.Equal(s, "brew", s.waitOf(a).Op)
	})
}

func TestAUsersSynchronizerStallsUnlessItMayBeALatch(t *testing.T) {
	for _, c := range []struct {
		shared bool
		owner  aqs.GoroutineID
		stalls int
	}{{false, 0, 1}, {false, 1, 1}, {true, 1, 1}, {true, 0, 0}} {
		onDefaultStage(t, func(s *stage) {
			var own aqs.Synchronizer
			own.SetOwner(c.owner)
			if c.shared {
				go func() { _ = own.AcquireShared(s.Context(), shutGate{}, 1) }()
			} else {
				go func() { _ = own.Acquire(s.Context(), new(moodyHooks), 1) }()
			}
			time.Sleep(stallAfter)
			assert.Len(s, inspect.Stalls(), c.stalls, "%+v", c)
		})
	}
}

func TestAWaiterWhoseHookHasMadeItTheOwnerWaitsNoLonger(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		var own aqs.Synchronizer
		h := new(moodyHooks)
		s.actor(hold{func(ctx context.Context) error { return own.Acquire(ctx, h, 1) }, nil})
		waits := inspect.Waits()
		require.Len(s, waits, 1)
		h.then = func() {
			own.SetOwner(aqs.CurrentGoroutine())
			waits = inspect.Waits()
			own.SetOwner(0)
		}
		own.Release(h, 1)
		synctest.Wait()
		assert.Empty(s, waits)
	})
}

// Before a search visits many readers, it asks the locks with owners whether anybody waits for its start.
func TestAWriterBehindSeveralReadersClosesACycleThroughEachLockWithAnOwner(t *testing.T) {
	onStage(t, func(s *stage) {
		var cycles []ids
		for _, held := range []hold{writing(s.rwlock("written")), locking(s.lock("locked")), new(ownLock).hold()} {
			rw := s.rwlock("read")
			writer := s.actor(held)
			s.actor(reading(rw))
			reader := s.actor(reading(rw), held)
			writer.takes(writing(rw))
			cycles = append(cycles, cycleOf(reader, writer))
		}
		s.expect(cycles...)
	})
}

func TestAPartyWhoseContextEndsTooLateKeepsItsAge(t *testing.T) {
	onStage(t, func(s *stage) {
		b := barrier.NewCyclicBarrier(2, func() error { <-s.Context().Done(); return nil }, s.mode.Option)
		arrive := hold{func(ctx context.Context) error { _, err := b.Wait(ctx); return err }, func() {}}
		first := s.actor(arrive)
		s.actor(arrive)
		time.Sleep(time.Minute)
		first.stop()
		assert.Equal(s, time.Minute, s.waitOf(first).Waited)
	})
}
