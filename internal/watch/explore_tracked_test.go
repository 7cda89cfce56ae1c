//go:build explore

package watch_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/internal/watch"
	"github.com/collections/collections/rwlock"
)

// way is one way to take a lock, and to give it back.
type way struct {
	lock   func(context.Context) error
	unlock func()
}

// While holds are tracked, each lock takes paths that its own scenarios never reach.
func TestExploreUnlockAgainstWaitersWhileHoldsAreTracked(t *testing.T) {
	for name, newLock := range map[string]func(aqs.Option) (first, second way){
		"Mutex": func(o aqs.Option) (way, way) {
			l := aqs.NewMutex(o)
			return way{l.LockContext, l.Unlock}, way{l.LockContext, l.Unlock}
		},
		"ReentrantLock": func(o aqs.Option) (way, way) {
			l := aqs.NewReentrantLock(o)
			return way{l.LockContext, l.Unlock}, way{l.LockContext, l.Unlock}
		},
		"Semaphore": func(o aqs.Option) (way, way) {
			s := aqs.NewSemaphore(1, o)
			one := way{func(ctx context.Context) error { return s.Acquire(ctx, 1) }, func() { s.Release(1) }}
			return one, one
		},
		"ReadWriteLock": func(o aqs.Option) (way, way) {
			l := rwlock.New(o)
			return way{l.LockContext, l.Unlock}, way{l.RLockContext, l.RUnlock}
		},
		"RWMutex": func(o aqs.Option) (way, way) {
			l := rwlock.NewRWMutex(o)
			return way{l.LockContext, l.Unlock}, way{l.RLockContext, l.RUnlock}
		},
	} {
		t.Run(name, func(t *testing.T) {
			modes.Each(t, func(t *testing.T, m modes.Mode) {
				unsubscribe := func() {}
				defer func() { unsubscribe() }()
				explore.Check(t, func(s *explore.Scenario) {
					unsubscribe()
					unsubscribe = watch.Subscribe(watch.Options{TrackHolds: true})
					first, second := newLock(m.Option)
					s.Go(visit(context.Background(), first.lock, first.unlock))
					visit(context.Background(), second.lock, second.unlock)()
					s.Wait() // the explorer fails a run in which either stays asleep
				})
			})
		})
	}
}

// The other goroutine releases the hold as soon as it exists, which may be before it is recorded.
func TestExploreAHoldThatEndsBeforeItIsRecordedMakesNoEdge(t *testing.T) {
	type hold struct{ lock, unlock func() }
	for name, newHold := range map[string]func(m *aqs.Mutex, rw *rwlock.RWMutex) hold{
		"Mutex.Lock":       func(m *aqs.Mutex, _ *rwlock.RWMutex) hold { return hold{m.Lock, m.Unlock} },
		"Mutex.TryLock":    func(m *aqs.Mutex, _ *rwlock.RWMutex) hold { return hold{func() { m.TryLock() }, m.Unlock} },
		"RWMutex.Lock":     func(_ *aqs.Mutex, rw *rwlock.RWMutex) hold { return hold{rw.Lock, rw.Unlock} },
		"RWMutex.TryLock":  func(_ *aqs.Mutex, rw *rwlock.RWMutex) hold { return hold{func() { rw.TryLock() }, rw.Unlock} },
		"RWMutex.RLock":    func(_ *aqs.Mutex, rw *rwlock.RWMutex) hold { return hold{rw.RLock, rw.RUnlock} },
		"RWMutex.TryRLock": func(_ *aqs.Mutex, rw *rwlock.RWMutex) hold { return hold{func() { rw.TryRLock() }, rw.RUnlock} },
	} {
		t.Run(name, func(t *testing.T) {
			unsubscribe := func() {}
			defer func() { unsubscribe() }()
			explore.Check(t, func(s *explore.Scenario) {
				unsubscribe()
				unsubscribe = watch.Subscribe(watch.Options{TrackHolds: true, OnInversion: func(watch.Inversion) {}})
				var other aqs.Mutex
				h, released := newHold(new(aqs.Mutex), new(rwlock.RWMutex)), false
				s.Arrange(func() { other.Lock(); h.lock(); h.unlock(); other.Unlock() })
				s.Go(func() {
					defer func() { released = recover() == nil }()
					h.unlock()
				})
				h.lock()
				s.Wait()
				if released {
					other.Lock()
					assert.Empty(s, watch.Active().Inversions())
				}
			})
		})
	}
}
