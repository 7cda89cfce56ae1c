package rwlock

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/watch"
)

// Upgrade waits until the caller is the only reader, and then adds a write hold
// to its read holds. Unlock releases that write hold. The caller goes before all
// queued writers, even if the lock is fair, so the data that it has read is unchanged
// when Upgrade returns.
//
// New readers wait while Upgrade waits. However, if a reader is already first in the
// queue and the fairness mode forbids overtaking it, Upgrade lets that reader in first.
//
// Two goroutines in Upgrade would wait for each other, so the second gets
// [ErrUpgrade] at once. It must then release its read holds, because the first is
// waiting for them. If ctx ends first, Upgrade returns ctx.Err(). After either error,
// the caller has the holds that it had before.
//
// Upgrade panics with [aqs.ErrNotOwner] if the caller has no read hold.
func (l *ReadWriteLock) Upgrade(ctx context.Context) error {
	step.Before()
	l.mustExist()
	me := aqs.CurrentGoroutine()
	holds := l.reads.count(me)
	if holds == 0 {
		panic(errNoReadHold)
	}
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if l.writeAgain(me) {
		return nil
	}
	hold := l.tracker.Acquiring(l.identity, watch.Exclusive)
	if err := l.letFirstReaderIn(ctx); err != nil {
		return err
	}
	if !l.upgrader.CompareAndSwap(0, int64(me)) {
		return ErrUpgrade
	}
	l.givingWay.Wake() // the reader that they wait for is now held back
	err := l.upgrade.Acquire(ctx, (*upgradeHooks)(l), int64(readState(holds)))
	l.upgrader.Store(0)
	if err != nil {
		l.sync.Wake() // no Unlock will come to wake the readers that it held back
		return err
	}
	hold.Acquired()
	return nil
}

// letFirstReaderIn gives way to a reader that is first in line and may not be
// overtaken. Otherwise a goroutine that keeps its read hold, and upgrades again
// and again, would shut that reader out for good.
//
// Nothing blocks that reader, so it has been woken, and the caller sleeps only until
// it has run. One is enough: a stream of them must not starve the upgrader in turn.
func (l *ReadWriteLock) letFirstReaderIn(ctx context.Context) error {
	before := l.admitted.Load()
	if !l.mustGiveWay(before) {
		return nil
	}
	return l.givingWay.AcquireShared(ctx, (*giveWayHooks)(l), int64(before))
}

// mustGiveWay reports whether a reader is due, and none has been admitted since
// that count was before. Each call that leaves the queue wakes givingWay, and so
// does a new upgrader.
func (l *ReadWriteLock) mustGiveWay(before uint32) bool {
	return l.sync.ShouldQueue() && !l.sync.FirstWaiterIsExclusive() && l.upgraderID() == 0 && l.admitted.Load() == before
}

// giveWayHooks takes nothing. It succeeds once mustGiveWay is false for the argument.
type giveWayHooks ReadWriteLock

func (h *giveWayHooks) TryAcquireShared(before int64) int64 {
	if (*ReadWriteLock)(h).mustGiveWay(uint32(before)) {
		return -1
	}
	return 1 // the same may be true for the next
}

// TryReleaseShared is never called.
func (*giveWayHooks) TryReleaseShared(int64) bool { return false }

// upgradeHooks adds a write hold once the state is the argument: the caller's
// read holds and no others.
type upgradeHooks ReadWriteLock

func (h *upgradeHooks) TryAcquire(alone int64) bool {
	return (*ReadWriteLock)(h).becomeWriter(aqs.CurrentGoroutine(), state(alone), oneWrite)
}

// TryRelease is never called: the hold is given back like any write hold.
func (h *upgradeHooks) TryRelease(int64) bool { return false }
