package aqs

import (
	"context"
	"math"

	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// maxHolds keeps a hold count within an int on every platform.
const maxHolds = math.MaxInt32

// A ReentrantLock is a mutual exclusion lock that belongs to the goroutine that
// locked it. The owner may lock it again. Each successful lock call adds a hold and
// each Unlock removes one, and the lock is free when no holds remain. The zero
// value is an unlocked lock in the default fairness mode. A ReentrantLock must not
// be copied after first use.
//
// A goroutine can outlive the job that it ran, as happens with a kept-alive HTTP
// connection, an executor's worker or a cgo callback. If one job forgets to call
// Unlock, the next job on that goroutine re-enters the lock, which hides the
// mistake while other goroutines wait. Use a [Mutex] if you do not need re-entry.
//
// The Unlock that frees the lock synchronizes before the next successful Lock,
// LockContext or TryLock.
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

// Lock locks l, waiting until it is available. If the caller already owns l, Lock
// adds a hold and returns at once. It panics with [ErrOverflow] if the caller would
// have more than 2³¹-1 holds.
func (l *ReentrantLock) Lock() {
	l.mustExist()
	me := CurrentGoroutine()
	if first := l.sync.first(); !first.isPlain() || !l.take(me) {
		wait.Uninterruptibly(func(ctx context.Context) error { return l.lockSlow(ctx, me, first) })
	}
}

// LockContext is like Lock, but returns ctx.Err() without taking the lock if ctx
// ends first or has already ended.
func (l *ReentrantLock) LockContext(ctx context.Context) error {
	l.mustExist()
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
	if step.On() && !l.sync.inner {
		if err := step.BeforeContext(ctx); err != nil {
			return err
		}
		first = l.sync.first()
	}
	var hold *watch.Hold
	if l.tracked() && l.sync.holder() != me {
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
func (l *ReentrantLock) tracked() bool { return watch.Recording(watch.Holds) && !l.sync.inner }

// TryLock locks l if it can do so without waiting, and reports whether it did. It
// always succeeds for the owner. For others it fails while a waiter is overdue, even
// if l is unlocked.
func (l *ReentrantLock) TryLock() bool {
	step.Before()
	l.mustExist()
	if l.reenter() {
		return true
	}
	locked := !l.sync.ShouldQueue() && l.take(CurrentGoroutine())
	if locked && l.tracked() {
		l.tracker.Trying(l.identity, watch.Exclusive).Acquired()
	}
	return locked
}

// Unlock removes one of the caller's holds, and frees l if that was the last. It
// panics with [ErrNotOwner] if the caller does not own l.
func (l *ReentrantLock) Unlock() {
	l.mustExist()
	if me := CurrentGoroutine(); l.sync.holder() != me {
		panic(ErrNotOwner)
	}
	if extra := l.sync.state.Load(); extra > 0 {
		l.sync.state.Store(extra - 1)
		return
	}
	if l.tracker.InUse() || step.On() && !l.sync.inner {
		l.unlockTracked()
		return
	}
	l.sync.owner.Store(0)
	l.sync.Wake()
}

func (l *ReentrantLock) unlockTracked() {
	step.Before()
	contention := l.tracker.Release()
	l.sync.owner.Store(0)
	l.sync.Wake()
	contention.Record()
	step.After()
}

// NewCondition returns a new condition for l.
func (l *ReentrantLock) NewCondition() *Condition {
	l.mustExist()
	return l.sync.NewCondition((*reentrantHooks)(l))
}

// HoldCount returns the number of holds that the calling goroutine has on l. It
// returns zero if the caller is not the owner.
func (l *ReentrantLock) HoldCount() int {
	step.Before()
	l.mustExist()
	if l.sync.holder() != CurrentGoroutine() {
		return 0
	}
	return int(l.sync.state.Load()) + 1
}

// IsLocked reports whether any goroutine holds the lock.
func (l *ReentrantLock) IsLocked() bool {
	step.Before()
	l.mustExist()
	return l.sync.holder() != 0
}

// QueueLength returns the number of goroutines that are waiting to lock l.
func (l *ReentrantLock) QueueLength() int {
	step.Before()
	l.mustExist()
	return l.sync.QueueLength()
}

// Snapshot returns the current owner and waiters of l. The State field of the
// result is the owner's hold count.
func (l *ReentrantLock) Snapshot() Snapshot {
	step.Before()
	l.mustExist()
	snap := l.sync.Snapshot()
	snap.State++
	if snap.Owner == 0 {
		snap.State = 0
	}
	return snap
}

func (l *ReentrantLock) mustExist() {
	if l == nil {
		panic(errNilReentrantLock)
	}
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
	l.sync.state.Store(int64(holds))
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
		h.sync.state.Store(extra)
	}
	return true
}

func (h *reentrantHooks) TryRelease(extra int64) bool {
	if extra > 0 {
		h.sync.state.Store(0)
	}
	h.tracker.Release().Record()
	h.sync.owner.Store(0)
	return true
}

func (h *reentrantHooks) IsHeldExclusively() bool { return h.sync.holder() == CurrentGoroutine() }
