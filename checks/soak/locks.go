package main

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/rwlock"
)

var lockWorkloads = []workload{
	{"lock/mutex", func(a *actor) { exclusion(a, aqs.NewMutex(a.options()...), 1) }},
	{"lock/reentrant", func(a *actor) { exclusion(a, aqs.NewReentrantLock(a.options()...), 3) }},
	{"lock/failing-hook", func(a *actor) { exclusion(a, newFragileLock(a), 1) }},
	{"lock/read-write", readersAndWriters},
	{"lock/rwmutex", handedOverHolds},
	{"lock/nested", nestedLocks},
	{"semaphore", func(a *actor) { permitsAddUp(a, aqs.NewSemaphore(int64(a.between(1, 6)), a.options()...)) }},
}

type lock interface {
	sync.Locker
	LockContext(context.Context) error
	TryLock() bool
	QueueLength() int
}

// take uses one of the three ways to lock, and reports whether that worked.
func (a *actor) take(wait func(), waitContext func(context.Context) error, try func() bool) bool {
	switch a.IntN(4) {
	case 0:
		wait()
		return true
	case 1:
		return try()
	}
	return a.try(waitContext)
}

func (a *actor) lock(l lock) bool { return a.take(l.Lock, l.LockContext, l.TryLock) }

func (a *actor) checkFree(l lock) {
	a.check(l.QueueLength() == 0, "a waiter is left in the queue")
	if a.check(l.TryLock(), "the lock is still held") {
		l.Unlock()
	}
}

// room counts who is inside a critical section.
type room struct{ writers, readers atomic.Int32 }

func (r *room) write(a *actor) {
	a.check(r.writers.Add(1) == 1 && r.readers.Load() == 0, "an exclusive holder is not alone")
	a.dawdle()
	r.writers.Add(-1)
}

func (r *room) read(a *actor) {
	r.readers.Add(1)
	a.check(r.writers.Load() == 0, "a reader is in beside a writer")
	a.dawdle()
	r.readers.Add(-1)
}

func exclusion(a *actor, l lock, maxHolds int) {
	var inside room
	a.crowd(func(a *actor) {
		for range a.between(1, maxHolds) {
			if a.lock(l) {
				defer l.Unlock()
				inside.write(a)
			}
		}
	})()
	a.checkFree(l)
}

// fragileLock is a user's own lock, whose hook has mishaps while others wait.
type fragileLock struct {
	aqs.Synchronizer
	actor *actor
}

func newFragileLock(a *actor) *fragileLock {
	l := &fragileLock{actor: a}
	l.Configure(a.options()...)
	return l
}

func (l *fragileLock) TryAcquire(int64) bool {
	l.actor.mishap(20)
	return l.TryLock()
}

func (l *fragileLock) TryRelease(int64) bool                 { return l.CompareAndSwapState(1, 0) }
func (l *fragileLock) TryLock() bool                         { return !l.ShouldQueue() && l.CompareAndSwapState(0, 1) }
func (l *fragileLock) LockContext(ctx context.Context) error { return l.Acquire(ctx, l, 1) }
func (l *fragileLock) Lock()                                 { l.actor.expect(l.LockContext(context.Background())) }
func (l *fragileLock) Unlock()                               { l.Release(l, 1) }

func readersAndWriters(a *actor) {
	l := rwlock.New(a.options()...)
	var inside room
	var version int // a plain variable, so that the race detector checks the lock too

	write := func(a *actor) { inside.write(a); version++ }
	// read begins with a read hold, and gives it back.
	read := func(a *actor) {
		defer l.RUnlock()
		seen := version
		inside.read(a)
		switch a.IntN(8) {
		case 0:
			l.RLock()
			a.check(l.ReadHoldCount() == 2, "a nested read hold is not counted")
			l.RUnlock()
		case 1:
			a.check(!a.expect(a.attempt(l.LockContext), errGaveUp, rwlock.ErrUpgrade), "a reader took the write lock")
		case 4:
			a.check(l.Readers() > 0, "a read hold is not counted")
		case 2, 3:
			if a.expect(a.attempt(l.Upgrade), errGaveUp, rwlock.ErrUpgrade) {
				write(a)
				seen++
				l.Unlock()
			}
		}
		a.check(version == seen, "a writer got in during a read hold")
	}

	writers := pick(a, 2, 4, 20, 200)
	a.crowd(func(a *actor) {
		if a.oneIn(20) { // a run of reads, after which readers use their slots alone
			for range 100 {
				l.RLock()
				l.RUnlock()
			}
		}
		if !a.oneIn(writers) {
			if a.take(l.RLock, l.RLockContext, l.TryRLock) {
				read(a)
			}
		} else if a.lock(l) {
			write(a)
			if a.oneIn(2) {
				l.Unlock()
				return
			}
			l.RLock() // a downgrade
			l.Unlock()
			read(a)
		}
		a.check(l.ReadHoldCount() == 0 && l.WriteHoldCount() == 0, "a hold outlives its release")
	})()
	a.check(l.State() == 0 && l.Readers() == 0, "the state ends as %#x", l.State())
	a.checkFree(l)
}

// handedOverHolds has some holds of an RWMutex released by another goroutine.
func handedOverHolds(a *actor) {
	m := rwlock.NewRWMutex(a.options()...)
	var inside room
	release := func(a *actor, unlock func()) {
		if a.oneIn(8) {
			a.spawn(1, func(*actor, int) { unlock() })()
		} else {
			unlock()
		}
	}
	writers := pick(a, 2, 4, 20)
	a.crowd(func(a *actor) {
		if !a.oneIn(writers) {
			if a.take(m.RLock, m.RLockContext, m.TryRLock) {
				inside.read(a)
				release(a, m.RUnlock)
			}
		} else if a.lock(m) {
			inside.write(a)
			release(a, m.Unlock)
		}
	})()
	if a.check(m.TryRLock(), "a writer that has left still holds readers back") {
		m.RUnlock()
	}
	a.checkFree(m)
}

// nestedLocks takes locks in one fixed order, and frees them in any. It cannot
// deadlock, but a careless reading of who waits for whom would show cycles.
func nestedLocks(a *actor) {
	middle := rwlock.New(a.options()...)
	locks := []lock{aqs.NewReentrantLock(a.options()...), middle, aqs.NewReentrantLock(a.options()...)}
	a.crowd(func(a *actor) {
		var unlocks []func()
		for _, l := range locks {
			switch {
			case l == middle && a.oneIn(2):
				middle.RLock()
				unlocks = append(unlocks, middle.RUnlock)
			case !a.oneIn(4) && a.lock(l):
				unlocks = append(unlocks, l.Unlock)
			}
			a.dawdle()
		}
		for _, i := range a.Perm(len(unlocks)) {
			unlocks[i]()
		}
	})()
	for _, l := range locks {
		a.checkFree(l)
	}
}

type semaphore interface {
	Acquire(ctx context.Context, n int64) error
	TryAcquire(n int64) bool
	Release(n int64)
	Reduce(n int64)
	Available() int64
	QueueLength() int
}

func permitsAddUp(a *actor, s semaphore) {
	permits := s.Available()
	var inUse atomic.Int64
	a.crowd(func(a *actor) {
		n := 1 + a.Int64N(permits)
		switch {
		case a.oneIn(20):
			s.Reduce(n)
			a.dawdle()
		case a.oneIn(4) && s.TryAcquire(n), a.try(func(ctx context.Context) error { return s.Acquire(ctx, n) }):
			a.check(inUse.Add(n) <= permits, "more than %d permits are in use", permits)
			a.dawdle()
			inUse.Add(-n)
		default:
			return
		}
		part := a.Int64N(n)
		s.Release(part)
		s.Release(n - part)
	})()
	a.check(s.Available() == permits, "%d permits have become %d", permits, s.Available())
	a.check(s.QueueLength() == 0, "a waiter is left in the queue")
}
