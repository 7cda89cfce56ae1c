package aqs

import (
	"context"

	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// A Mutex is a mutual exclusion lock whose wait can be cancelled. It follows the
// rules of sync.Mutex: it is not reentrant, and any goroutine may unlock it. The
// zero value is an unlocked mutex in the default fairness mode. A Mutex must not be
// copied after first use.
//
// Each Unlock synchronizes before the next successful Lock, LockContext or TryLock.
type Mutex struct {
	sync    Synchronizer // the state is 1 while it is locked
	tracker watch.Tracker
}

// NewMutex returns an unlocked mutex.
func NewMutex(opts ...Option) *Mutex {
	m := new(Mutex)
	m.sync.Configure(opts...)
	return m
}

// Lock locks m. If m is already locked, Lock waits until it is available.
func (m *Mutex) Lock() {
	m.mustExist()
	if watch.Recording(watch.Holds) {
		step.Before()
		wait.Uninterruptibly(m.lockTracked)
	} else if m.sync.ShouldQueue() || !m.hooks().TryAcquire(1) {
		wait.Uninterruptibly(m.lockSlow)
	}
}

// LockContext is like Lock, but returns ctx.Err() without taking the lock if ctx
// ends first or has already ended.
func (m *Mutex) LockContext(ctx context.Context) error {
	step.Before()
	m.mustExist()
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if watch.Recording(watch.Holds) {
		return m.lockTracked(ctx)
	}
	if m.sync.ShouldQueue() || !m.hooks().TryAcquire(1) {
		return m.lockSlow(ctx)
	}
	return nil
}

func (m *Mutex) lockTracked(ctx context.Context) error {
	hold := m.tracker.Acquiring(m.identity, watch.Exclusive)
	if m.sync.ShouldQueue() || !m.hooks().TryAcquire(1) {
		if err := m.lockSlow(ctx); err != nil {
			return err
		}
	}
	hold.Acquired()
	return nil
}

func (m *Mutex) lockSlow(ctx context.Context) error {
	r := request{exclusive: m.hooks(), n: 1}
	if m.sync.spin(r, &m.sync.state) {
		return nil
	}
	return m.sync.wait(ctx, r)
}

// TryLock locks m if it can do so without waiting, and reports whether it did.
// It fails while a waiter is overdue, even if m is unlocked.
func (m *Mutex) TryLock() bool {
	step.Before()
	m.mustExist()
	var hold *watch.Hold
	if watch.Recording(watch.Holds) {
		hold = m.tracker.Trying(m.identity, watch.Exclusive)
	}
	locked := !m.sync.ShouldQueue() && m.hooks().TryAcquire(1)
	if locked {
		hold.Acquired()
	}
	return locked
}

// Unlock unlocks m. It panics with [ErrNotOwner] if m is not locked.
func (m *Mutex) Unlock() {
	m.mustExist()
	if m.tracker.InUse() || step.On() {
		m.unlockTracked()
		return
	}
	m.free()
	m.sync.Wake()
}

func (m *Mutex) unlockTracked() {
	step.Before()
	contention := m.tracker.ReleaseUnowned()
	m.free()
	m.sync.Wake()
	contention.Record()
	step.After()
}

func (m *Mutex) free() {
	if !m.sync.state.CompareAndSwap(1, 0) {
		panic(ErrNotOwner)
	}
}

// NewCondition returns a new condition for m. Because a Mutex has no owner, the
// condition's methods check only that m is locked, and not that the caller locked
// it.
func (m *Mutex) NewCondition() *Condition {
	m.mustExist()
	return m.sync.NewCondition(m.hooks())
}

// QueueLength returns the number of goroutines that are waiting to lock m.
func (m *Mutex) QueueLength() int {
	step.Before()
	m.mustExist()
	return m.sync.QueueLength()
}

func (m *Mutex) mustExist() {
	if m == nil {
		panic(errNilMutex)
	}
}

type mutexHooks Mutex

func (m *Mutex) hooks() *mutexHooks { return (*mutexHooks)(m) }

func (h *mutexHooks) TryAcquire(int64) bool { return h.sync.state.CompareAndSwap(0, 1) }

func (h *mutexHooks) TryRelease(int64) bool {
	h.tracker.ReleaseUnowned().Record()
	(*Mutex)(h).free()
	return true
}

func (h *mutexHooks) IsHeldExclusively() bool { return h.sync.state.Load() == 1 }
