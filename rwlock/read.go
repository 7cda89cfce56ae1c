package rwlock

import (
	"context"
	"sync"

	"github.com/collections/collections/aqs"
)

// RLock takes a read hold, waiting for as long as it must. A goroutine that has
// a hold of either kind never waits. More than 2³¹-1 read holds in all panic
// with [aqs.ErrOverflow].
func (l *ReadWriteLock) RLock() {
	if me := aqs.CurrentGoroutine(); !l.readIdle(me) {
		_ = l.readSlow(context.Background(), me) // fails only if its context ends
	}
}

// RLockContext is like RLock, but gives up with ctx.Err() when ctx ends.
func (l *ReadWriteLock) RLockContext(ctx context.Context) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if me := aqs.CurrentGoroutine(); !l.readIdle(me) {
		return l.readSlow(ctx, me)
	}
	return nil
}

// TryRLock takes a read hold if that needs no waiting, and reports whether it
// did. In both fairness modes it leaves the lock to an upgrader, and to a writer
// that is first in line, unless the caller already has a hold.
func (l *ReadWriteLock) TryRLock() bool {
	me := aqs.CurrentGoroutine()
	return l.readIdle(me) || l.tryRead(me, l.tryMustFail())
}

// RUnlock gives back one read hold. It panics with [aqs.ErrNotOwner] if the
// caller has none.
func (l *ReadWriteLock) RUnlock() {
	me := aqs.CurrentGoroutine()
	if home := l.reads.home(me); home.isOf(me) {
		home.drop()
	} else if !l.reads.removeStray(me) {
		panic(errNoReadHold)
	}
	l.race.endRead()
	s := l.state()
	for !l.swapAsReader(s, s.minusRead()) {
		s = l.state()
	}
	switch {
	case s == oneRead:
		wake(&l.sync)
	case l.upgraderID() != 0:
		wake(&l.upgrade) // its own holds keep the count above zero
	}
}

// RLocker returns a Locker whose Lock and Unlock are l's RLock and RUnlock.
func (l *ReadWriteLock) RLocker() sync.Locker { return (*readLocker)(l) }

type readLocker ReadWriteLock

func (r *readLocker) Lock()   { (*ReadWriteLock)(r).RLock() }
func (r *readLocker) Unlock() { (*ReadWriteLock)(r).RUnlock() }

// readIdle takes a read hold of a lock that nobody holds or waits for. Such a
// lock has no upgrader, and no record of the caller.
func (l *ReadWriteLock) readIdle(me aqs.GoroutineID) bool {
	if l.sync.QueueLength() > 0 || !l.swapAsReader(unlocked, oneRead) {
		return false
	}
	if !l.reads.home(me).claim(me) {
		l.reads.addStray(me)
	}
	l.race.beginRead()
	return true
}

// readSlow tries once outside the hook, so that re-entry does not count as admitted.
func (l *ReadWriteLock) readSlow(ctx context.Context, me aqs.GoroutineID) error {
	if l.tryRead(me, l.sync.ShouldQueue()) {
		return nil
	}
	return l.sync.AcquireShared(ctx, (*readHooks)(l), int64(me))
}

// tryRead takes a read hold unless somebody else writes or should go first.
// That does not stop a holder, because whoever should go first waits for it.
func (l *ReadWriteLock) tryRead(me aqs.GoroutineID, mustQueue bool) bool {
	heldBack := mustQueue || l.sync.FirstWaiterIsExclusive() || l.upgraderID() != 0
	for {
		s := l.state()
		if (heldBack || s.writes() > 0) && !l.isWriter(me) && l.reads.count(me) == 0 {
			return false
		}
		if l.swapAsReader(s, s.plusRead()) {
			l.reads.add(me)
			l.race.beginRead()
			return true
		}
	}
}

func (l *ReadWriteLock) swapAsReader(old, next state) bool {
	hideFromRace()
	swapped := l.sync.CompareAndSwapState(int64(old), int64(next))
	showToRace()
	return swapped
}

// readHooks takes one read hold for the goroutine whose id is the argument.
type readHooks ReadWriteLock

func (h *readHooks) TryAcquireShared(me int64) int64 {
	l := (*ReadWriteLock)(h)
	if !l.tryRead(aqs.GoroutineID(me), l.sync.ShouldQueue()) {
		return -1
	}
	l.admitted.Add(1)
	return 1 // the next waiter may be a reader too
}

// TryReleaseShared is never called: RUnlock changes the state itself.
func (h *readHooks) TryReleaseShared(int64) bool { return false }
