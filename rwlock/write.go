package rwlock

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Lock takes a write hold, and waits if necessary. A goroutine that already has a
// write hold never waits. Lock panics with [aqs.ErrOverflow] if the caller would have
// more than 65,535 write holds, and with [ErrUpgrade] if it has only read holds.
func (l *ReadWriteLock) Lock() {
	if err := l.write(context.Background()); err != nil {
		panic(err)
	}
}

// LockContext is like Lock, but gives up with ctx.Err() when ctx ends, and
// returns [ErrUpgrade] where Lock panics with it.
func (l *ReadWriteLock) LockContext(ctx context.Context) error {
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	return l.write(ctx)
}

// TryLock takes a write hold if that needs no waiting, and reports whether it
// did. It always succeeds for the writer. For others it fails while a waiter is
// overdue, or if the caller has read holds.
func (l *ReadWriteLock) TryLock() bool {
	step.Before()
	l.mustExist()
	me := aqs.CurrentGoroutine()
	if l.writeAgain(me) {
		return true
	}
	locked := !l.sync.ShouldQueue() && l.becomeWriter(me, unlocked, oneWrite)
	if locked && watch.Recording(watch.Holds) {
		l.tracker.Trying(l.identity, watch.Exclusive).Acquired()
	}
	return locked
}

// Unlock gives back one write hold, and leaves the caller's read holds as they
// are. It panics with [aqs.ErrNotOwner] if the caller has no write hold.
func (l *ReadWriteLock) Unlock() {
	step.Before()
	l.mustExist()
	if !l.isWriter(aqs.CurrentGoroutine()) {
		panic(errNoWriteHold)
	}
	var contention watch.Contention
	if l.tracker.InUse() && l.state().writes() == 1 {
		contention = l.tracker.Release()
	}
	if (*writeHooks)(l).TryRelease(int64(oneWrite)) {
		l.sync.Wake()
	}
	contention.Record()
	step.After()
}

// NewCondition returns a new condition of the write lock.
//
// A writer that also has a read hold may signal the condition. It may not wait on
// it, because its read hold would keep out every writer that could signal. Such a
// Wait panics with [ErrUpgrade] at the point where it would release the lock, and
// the caller keeps all its holds.
func (l *ReadWriteLock) NewCondition() *aqs.Condition {
	l.mustExist()
	return l.sync.NewCondition((*writeHooks)(l))
}

func (l *ReadWriteLock) write(ctx context.Context) error {
	l.mustExist()
	me := aqs.CurrentGoroutine()
	if l.sync.QueueLength() == 0 && !watch.Recording(watch.Holds) && l.becomeWriter(me, unlocked, oneWrite) || l.writeAgain(me) {
		return nil
	}
	if err := step.BeforeContext(ctx); err != nil {
		return err
	}
	if l.reads.count(me) > 0 {
		return ErrUpgrade
	}
	hold := l.tracker.Acquiring(l.identity, watch.Exclusive)
	err := l.writeSlow(ctx, me)
	if err == nil {
		hold.Acquired()
	}
	return err
}

func (l *ReadWriteLock) writeSlow(ctx context.Context, me aqs.GoroutineID) error {
	if wait.Spin(l.sync.ShouldQueue, func() bool { return l.becomeWriter(me, unlocked, oneWrite) }) {
		return nil
	}
	l.queuedWriters.Add(1)
	defer l.givingWay.Wake() // the queue has another first waiter by then
	defer l.queuedWriters.Add(-1)
	l.wholeState() // ends the bias, also if the caller is not first in line
	return l.sync.Acquire(ctx, (*writeHooks)(l), int64(oneWrite))
}

// becomeWriter adds the first write holds, if the state is from. If it fails, a hold
// that the state counts was in the way, and the release of that hold wakes a waiter.
func (l *ReadWriteLock) becomeWriter(me aqs.GoroutineID, from, holds state) bool {
	for {
		if l.wholeState() != from {
			return false
		}
		// The swap can also fail for a flag that shrinkTable has set, which no wake-up follows.
		if l.words().State.CompareAndSwap(int64(from), int64(from+holds)) {
			break
		}
	}
	l.words().Owner.Store(int64(me))
	if l.readStreak.Load() != 0 {
		l.readStreak.Store(0)
	}
	l.race.beginWrite()
	return true
}

// writeAgain adds a write hold if the caller is the writer.
func (l *ReadWriteLock) writeAgain(me aqs.GoroutineID) bool {
	if !l.isWriter(me) {
		return false
	}
	s := l.state()
	if s.writes() == maxWrites {
		panic(errTooManyWrites)
	}
	l.words().State.Store(int64(s + oneWrite))
	return true
}

// writeHooks takes and gives back write holds. The argument is a state: one
// hold, or for a condition the whole word.
type writeHooks ReadWriteLock

func (h *writeHooks) TryAcquire(holds int64) bool {
	l := (*ReadWriteLock)(h)
	return !l.sync.ShouldQueue() && l.becomeWriter(aqs.CurrentGoroutine(), unlocked, state(holds))
}

func (h *writeHooks) TryRelease(holds int64) (free bool) {
	l := (*ReadWriteLock)(h)
	if state(holds).reads() > 0 {
		panic(ErrUpgrade)
	}
	left := l.state() - state(holds)
	free = left.writes() == 0 // after a downgrade too: queued readers can join
	if free {
		if l.tracker.InUse() { // for a condition's Wait; Unlock has done it already
			l.tracker.Release().Record()
		}
		l.race.endWrite()
		l.words().Owner.Store(0)
	}
	l.words().State.Store(int64(left))
	return free
}

func (h *writeHooks) IsHeldExclusively() bool {
	return (*ReadWriteLock)(h).isWriter(aqs.CurrentGoroutine())
}
