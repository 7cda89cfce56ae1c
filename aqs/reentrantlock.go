package aqs

import (
	"context"
	"math"

	"github.com/collections/collections/internal/watch"
)

// maxHolds keeps a hold count within an int on every platform.
const maxHolds = math.MaxInt32

// ReentrantLock is a lock that belongs to a goroutine, which may lock it again
// and must unlock it as often. The zero value is an unlocked lock in the default
// fairness mode. It must not be copied after first use.
//
// The Unlock that frees it synchronizes before the next successful lock call.
type ReentrantLock struct {
	// The owner word is the lock, and the state counts the holds beyond the
	// first. So a plain lock and unlock are one atomic write each.
	sync      Synchronizer
	overtakes uint32
	tracker   watch.Tracker
}

// NewReentrantLock returns an unlocked lock.
func NewReentrantLock(opts ...Option) *ReentrantLock {
	l := new(ReentrantLock)
	l.sync.Configure(opts...)
	return l
}

// Lock takes a hold, waiting for as long as it must. The owner never waits.
// More than 2³¹-1 holds panic with [ErrOverflow].
func (l *ReentrantLock) Lock() {
	me := CurrentGoroutine()
	if first := l.sync.first(); !first.isPlain() || !l.take(me) {
		_ = l.lockSlow(context.Background(), me, first) // fails only if its context ends
	}
}

// LockContext is like Lock, but gives up with ctx.Err() when ctx ends.
func (l *ReentrantLock) LockContext(ctx context.Context) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	me := CurrentGoroutine()
	if first := l.sync.first(); !first.isPlain() || !l.take(me) {
		return l.lockSlow(ctx, me, first)
	}
	return nil
}

// overtook keeps the rule of ShouldQueue without its atomic write: the lock itself
// guards the count. Nor need it look at the clock for a sleeping waiter, since the
// unlock that let the caller in has woken that one.
func (l *ReentrantLock) overtook(first head) {
	if first != 0 && !l.sync.inner {
		if l.overtakes++; l.overtakes%clockEvery == 0 {
			l.sync.checkStarving(first)
		}
	}
}

// lockSlow is for a lock that is held or has waiters, or whose holds may be recorded.
func (l *ReentrantLock) lockSlow(ctx context.Context, me GoroutineID, first head) (err error) {
	var hold *watch.Hold
	if l.tracked() && l.sync.Owner() != me {
		hold = l.tracker.Acquiring(l.identity, watch.Exclusive)
	}
	r := request{exclusive: (*reentrantHooks)(l)}
	if !first.isPlain() && !first.starving() && l.take(me) {
		l.overtook(first)
	} else if !l.reenter() && !l.sync.spin(r, &l.sync.owner) {
		err = l.sync.wait(ctx, r)
	}
	if hold != nil && err == nil {
		hold.Acquired()
	}
	return err
}

// tracked reports whether holds are recorded. Those of the lock inside a queue never are.
func (l *ReentrantLock) tracked() bool { return watch.Tracking() && !l.sync.inner }

// TryLock takes a hold if that needs no waiting, and reports whether it did.
func (l *ReentrantLock) TryLock() bool {
	if l.reenter() {
		return true
	}
	locked := !l.sync.tryMustFail() && l.take(CurrentGoroutine())
	if locked && l.tracked() {
		l.tracker.Trying(l.identity, watch.Exclusive).Acquired()
	}
	return locked
}

// Unlock gives back one hold. It panics with [ErrNotOwner] if the caller has none.
func (l *ReentrantLock) Unlock() {
	if me := CurrentGoroutine(); l.sync.Owner() != me {
		panic(ErrNotOwner)
	}
	if extra := l.sync.State(); extra > 0 {
		l.sync.SetState(extra - 1)
		return
	}
	if l.tracker.InUse() {
		l.unlockTracked()
		return
	}
	l.sync.SetOwner(0)
	l.sync.released()
}

func (l *ReentrantLock) unlockTracked() {
	debt := l.tracker.Release()
	l.sync.SetOwner(0)
	l.sync.released()
	debt.Charge()
}

// NewCondition returns a new condition of this lock.
func (l *ReentrantLock) NewCondition() *Condition {
	return l.sync.NewCondition((*reentrantHooks)(l))
}

// HoldCount returns the caller's holds: zero unless it is the owner.
func (l *ReentrantLock) HoldCount() int {
	if l.sync.Owner() != CurrentGoroutine() {
		return 0
	}
	return int(l.sync.State()) + 1
}

// IsLocked reports whether any goroutine holds the lock.
func (l *ReentrantLock) IsLocked() bool { return l.sync.Owner() != 0 }

// QueueLength returns the number of goroutines that wait for the lock.
func (l *ReentrantLock) QueueLength() int { return l.sync.QueueLength() }

// Snapshot describes the lock now. Its State is the owner's hold count.
func (l *ReentrantLock) Snapshot() Snapshot {
	snap := l.sync.Snapshot()
	snap.State++
	if snap.Owner == 0 {
		snap.State = 0
	}
	return snap
}

func (l *ReentrantLock) take(me GoroutineID) bool {
	return l.sync.owner.CompareAndSwap(0, int64(me))
}

func (l *ReentrantLock) reenter() bool {
	holds := l.HoldCount()
	if holds == 0 {
		return false
	}
	if holds == maxHolds {
		panic(ErrOverflow)
	}
	l.sync.SetState(int64(holds))
	return true
}

// reentrantHooks takes and frees the whole lock, for a goroutine in the queue
// and for conditions. The argument is the number of holds beyond the first.
type reentrantHooks ReentrantLock

func (h *reentrantHooks) TryAcquire(extra int64) bool {
	if !(*ReentrantLock)(h).take(CurrentGoroutine()) {
		return false
	}
	if extra > 0 {
		h.sync.SetState(extra)
	}
	return true
}

func (h *reentrantHooks) TryRelease(extra int64) bool {
	if extra > 0 {
		h.sync.SetState(0)
	}
	h.tracker.Release().Charge()
	h.sync.SetOwner(0)
	return true
}

func (h *reentrantHooks) IsHeldExclusively() bool { return h.sync.Owner() == CurrentGoroutine() }
