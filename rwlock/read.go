package rwlock

import (
	"context"
	"sync"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// RLock takes a read hold, and waits if necessary. A goroutine that already has a
// hold of either kind never waits. RLock panics with [aqs.ErrOverflow] if the lock
// would have more than 2³¹-1 read holds.
func (l *ReadWriteLock) RLock() {
	// The compiler inlines a function literal here, but would call a method value.
	wait.Uninterruptibly(func(ctx context.Context) error { return l.read(ctx) })
}

// RLockContext is like RLock, but gives up with ctx.Err() when ctx ends.
func (l *ReadWriteLock) RLockContext(ctx context.Context) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	return l.read(ctx)
}

// TryRLock takes a read hold if that needs no waiting, and reports whether it
// did. It always succeeds if the caller already has a hold. Otherwise it fails while
// a goroutine waits in Upgrade, a writer is first in the queue, or a waiter is overdue.
func (l *ReadWriteLock) TryRLock() bool {
	step.Before()
	l.mustExist()
	me := aqs.CurrentGoroutine()
	mustQueue := l.sync.ShouldQueue()
	locked := !mustQueue && l.readBiased(me) || l.tryRead(me, mustQueue)
	if locked && watch.Recording(watch.Holds) && l.reads.count(me) == 1 {
		l.tracker.Trying(l.identity, watch.Shared).Acquired()
	}
	return locked
}

// RUnlock gives back one read hold. It panics with [aqs.ErrNotOwner] if the
// caller has none.
func (l *ReadWriteLock) RUnlock() {
	step.Before()
	l.mustExist()
	l.race.endRead()
	me := aqs.CurrentGoroutine()
	if l.tracker.InUse() && l.reads.count(me) == 1 {
		l.tracker.ReleaseOwn()
	}
	hideFromRace()
	left := l.reads.home(me).releaseOnly(me)
	showToRace()
	if !left {
		l.readUnlockSlow(me)
	}
	step.After()
}

func (l *ReadWriteLock) readUnlockSlow(me aqs.GoroutineID) {
	kind, found := l.reads.remove(me)
	if !found {
		panic(errNoReadHold)
	}
	if kind == counted {
		l.uncountRead()
	}
}

// uncountRead takes a read hold out of the state, and wakes whoever waited for that.
func (l *ReadWriteLock) uncountRead() {
	s := l.state()
	for !l.swapAsReader(s, s.minusRead()) {
		s = l.state()
	}
	switch {
	case s&^partial == oneRead:
		l.sync.Wake()
		if l.reads.crowded() {
			l.shrinkTable()
		}
	case l.upgraderID() != 0:
		l.upgrade.Wake() // its own holds keep the count above zero
	}
}

// RLocker returns a Locker whose Lock and Unlock are l's RLock and RUnlock.
func (l *ReadWriteLock) RLocker() sync.Locker {
	l.mustExist()
	return (*readLocker)(l)
}

type readLocker ReadWriteLock

func (r *readLocker) Lock() {
	step.Before()
	(*ReadWriteLock)(r).RLock()
}
func (r *readLocker) Unlock() {
	step.Before()
	(*ReadWriteLock)(r).RUnlock()
	step.After()
}

// read begins with the common case of readBiased, a free home slot, which it handles
// without a further call.
func (l *ReadWriteLock) read(ctx context.Context) error {
	l.mustExist()
	me := aqs.CurrentGoroutine()
	if watch.Recording(watch.Holds) {
		return l.readTracked(ctx, me)
	}
	if epoch := l.epoch.Load(); isBiased(epoch) {
		hideFromRace()
		s := l.reads.home(me)
		claimed := s.reclaim(me)
		showToRace()
		if claimed && (l.epoch.Load() == epoch || l.keepIfCounted(me, s)) {
			l.race.beginRead()
			return nil
		}
	}
	return l.readSlow(ctx, me)
}

// readSlow tries once outside the hook, so that re-entry does not count as admitted.
func (l *ReadWriteLock) readSlow(ctx context.Context, me aqs.GoroutineID) error {
	if l.readBiased(me) || l.tryRead(me, l.readerShouldQueue()) {
		return nil
	}
	if wait.Spin(l.sync.ShouldQueue, func() bool { return l.state().writes() == 0 && l.tryRead(me, l.readerShouldQueue()) }) {
		return nil
	}
	defer l.givingWay.Wake() // the queue has another first waiter by then
	return l.sync.AcquireShared(ctx, (*readHooks)(l), int64(me))
}

// readerShouldQueue is ShouldQueue, and also true behind a writer anywhere in the queue.
// Readers that passed such a writer would keep the processors from the waiters ahead of
// it, and the lock could not become biased until it has been served.
func (l *ReadWriteLock) readerShouldQueue() bool {
	return l.queuedWriters.Load() > 0 && l.sync.HasQueuedPredecessors() || l.sync.ShouldQueue()
}

// tryRead takes a counted read hold unless somebody else writes or should go first.
// That does not stop a holder, because whoever should go first waits for it.
func (l *ReadWriteLock) tryRead(me aqs.GoroutineID, mustQueue bool) bool {
	heldBack := mustQueue || l.sync.FirstWaiterIsExclusive() || l.upgraderID() != 0
	for {
		s := l.state()
		if (heldBack || s.writes() > 0) && !l.isWriter(me) && l.reads.count(me) == 0 {
			return false
		}
		if s.isPartial() && l.tooManyForBias(s) {
			l.endBias()
		} else if l.swapAsReader(s, s.plusRead()) {
			l.reads.add(me, counted)
			l.noteCountedRead()
			l.race.beginRead()
			return true
		}
	}
}

// readHooks takes one read hold for the goroutine whose id is the argument.
type readHooks ReadWriteLock

func (h *readHooks) TryAcquireShared(me int64) int64 {
	l := (*ReadWriteLock)(h)
	if !l.tryRead(aqs.GoroutineID(me), l.readerShouldQueue()) {
		return -1
	}
	l.admitted.Add(1)
	return 1 // the next waiter may be a reader too
}

// TryReleaseShared is never called: RUnlock changes the state itself.
func (h *readHooks) TryReleaseShared(int64) bool { return false }
