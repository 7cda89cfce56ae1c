package rwlock

import (
	"context"
	"math"
	"math/bits"
	"sync"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// RWMutex is a read-write lock with the rules of sync.RWMutex, whose waits can be
// cancelled. Any goroutine may release a hold, and there is no re-entry. A waiting
// writer holds back new readers, so a reader that calls RLock again can deadlock.
// The zero value is an unlocked mutex in the default fairness mode. It must not be
// copied after first use.
//
// Each Unlock synchronizes before every later successful lock call of either kind.
// An RUnlock synchronizes before the next successful write lock. Readers do not
// synchronize with each other, so the race detector reports a reader that writes to
// data that another reader uses. It can miss such a race between readers that had to
// wait in the queue.
type RWMutex struct {
	// word is a mutexState. It is not sync's state, because readers change it with
	// an atomic add, which unlike a compare-and-swap never has to be repeated.
	word    seam.Int64
	sync    aqs.Synchronizer // the queue of readers and writers
	race    raceEdges
	tracker watch.Tracker
}

// mutexState is the word of an RWMutex.
//
//	bits 31-63   read holds, with a sign
//	bits  1-30   writers that wait, whether they spin or sleep
//	bit   0      a writer has the mutex
//
// RLock and RUnlock add to the word first, and then look at what it was. Two rules
// keep the count right, whichever calls come between those steps:
//
//   - While a writer has the mutex there are no read holds, whatever the count says.
//     Unlock clears the count.
//   - A negative count, which a wrong RUnlock leaves for a moment, means no read holds.
//
// An add to such a word has no effect, so nobody takes it back. Any other add takes or
// ends a real hold. A reader that finds a writer waiting gives its hold back.
type mutexState int64

const (
	mutexReaderShift = 31

	mutexWritten mutexState = 1
	mutexWaiter  mutexState = 1 << 1
	mutexReader  mutexState = 1 << mutexReaderShift

	mutexWriters = mutexReader - 1 // the bits of the writers, inside or waiting
	// mutexSlow is the bits that send RUnlock to its slow path: a writer's, or the sign.
	mutexSlow = int64(mutexWriters) | math.MinInt64
)

func (s mutexState) readers() int64 { return int64(s >> mutexReaderShift) }
func (s mutexState) written() bool  { return s&mutexWritten != 0 }

// countsReaders reports whether the count of read holds means what it says.
func (s mutexState) countsReaders() bool { return s >= 0 && !s.written() }

// admitsReader reports whether no writer has the mutex or waits for it, and the count is
// neither negative nor full. The rotation puts the writers' bits above the count, so that
// one comparison tests all of that.
func (s mutexState) admitsReader() bool {
	return bits.RotateLeft64(uint64(s), -mutexReaderShift) < maxReads
}

// withoutReaders returns s with a count of zero.
func (s mutexState) withoutReaders() mutexState { return s & mutexWriters }

// NewRWMutex returns an unlocked mutex.
func NewRWMutex(opts ...aqs.Option) *RWMutex {
	m := new(RWMutex)
	m.sync.Configure(opts...)
	return m
}

// RLock takes a read hold, and waits if necessary. It panics with [aqs.ErrOverflow]
// if the mutex would have more than 2³¹-1 read holds.
func (m *RWMutex) RLock() {
	if annotated {
		step.Before()
		wait.Uninterruptibly(m.RLockContext)
		step.After()
	} else {
		m.readLock((*RWMutex).readLockSlow)
	}
}

// readLock and readUnlock take their slow paths as arguments, because the inliner charges
// little for calling one. With a direct call, RLock and RUnlock would be too large to inline.
func (m *RWMutex) readLock(slow func(*RWMutex, mutexState)) {
	m.mustExist()
	if s := mutexState(m.word.Add(int64(mutexReader))) - mutexReader; !s.admitsReader() || watch.Recording(watch.Holds) {
		slow(m, s)
	}
}

func (m *RWMutex) readUnlock(slow func(*RWMutex, mutexState)) {
	if s := m.word.Add(-int64(mutexReader)); s&mutexSlow != 0 || m.tracker.InUse() || step.On() {
		slow(m, mutexState(s))
	}
}

// readLockSlow has the steps of RLock, which has no room for them. The one at its end stands
// in for that at the start of RUnlock, which has none either.
func (m *RWMutex) readLockSlow(before mutexState) {
	if m.undoAdd(before) {
		step.Before()
		wait.Uninterruptibly(m.readSlow)
		step.After()
	}
}

// RLockContext is like RLock, but gives up with ctx.Err() when ctx ends.
func (m *RWMutex) RLockContext(ctx context.Context) error {
	step.Before()
	m.mustExist()
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if before := m.addAsReader(mutexReader) - mutexReader; !before.admitsReader() || watch.Recording(watch.Holds) {
		if m.undoAdd(before) {
			if err := m.readSlow(ctx); err != nil {
				return err
			}
		}
		step.After()
	}
	m.race.beginRead()
	return nil
}

// TryRLock takes a read hold if that needs no waiting, and reports whether it did.
// It fails while a writer has the mutex or waits for it, and while a waiter is overdue.
func (m *RWMutex) TryRLock() bool {
	step.Before()
	m.mustExist()
	var hold *watch.Hold
	if watch.Recording(watch.Holds) {
		hold = m.tracker.Trying(m.identity, watch.Shared)
	}
	if m.sync.ShouldQueue() || !m.tryRead(mutexWriters) {
		return false
	}
	m.race.beginRead()
	hold.Acquired()
	return true
}

// RUnlock gives back one read hold, which any goroutine may have taken. If there is
// none, it panics with [aqs.ErrNotOwner] and changes nothing.
func (m *RWMutex) RUnlock() {
	m.mustExist()
	if annotated {
		m.race.endRead()
		m.readUnlockSlow(m.addAsReader(-mutexReader))
	} else {
		m.readUnlock((*RWMutex).readUnlockSlow)
	}
}

// RLocker returns a Locker whose Lock and Unlock are m's RLock and RUnlock.
func (m *RWMutex) RLocker() sync.Locker {
	m.mustExist()
	return (*mutexReadLocker)(m)
}

type mutexReadLocker RWMutex

func (r *mutexReadLocker) Lock() {
	step.Before()
	(*RWMutex)(r).RLock()
}
func (r *mutexReadLocker) Unlock() {
	step.Before()
	(*RWMutex)(r).RUnlock()
	step.After()
}

// Lock takes the mutex for writing, and waits if necessary.
func (m *RWMutex) Lock() {
	m.mustExist()
	if watch.Recording(watch.Holds) || m.sync.ShouldQueue() || !m.tryWrite(0) {
		step.Before()
		wait.Uninterruptibly(m.writeSlow)
	}
}

// LockContext is like Lock, but gives up with ctx.Err() when ctx ends. Readers
// that were waiting only because of this call then proceed.
func (m *RWMutex) LockContext(ctx context.Context) error {
	step.Before()
	m.mustExist()
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if watch.Recording(watch.Holds) || m.sync.ShouldQueue() || !m.tryWrite(0) {
		return m.writeSlow(ctx)
	}
	return nil
}

// TryLock takes the mutex for writing if that needs no waiting, and reports whether it did.
// It fails while a waiter is overdue, even if m is unlocked.
func (m *RWMutex) TryLock() bool {
	step.Before()
	m.mustExist()
	var hold *watch.Hold
	if watch.Recording(watch.Holds) {
		hold = m.tracker.Trying(m.identity, watch.Exclusive)
	}
	locked := !m.sync.ShouldQueue() && m.tryWrite(0)
	if locked {
		hold.Acquired()
	}
	return locked
}

// Unlock gives back the write hold, which any goroutine may have taken. It panics
// with [aqs.ErrNotOwner] if there is none.
func (m *RWMutex) Unlock() {
	step.Before()
	m.mustExist()
	var contention watch.Contention
	if m.tracker.InUse() {
		contention = m.tracker.ReleaseUnowned()
	}
	for {
		s := m.state()
		if !s.written() {
			panic(errNoWriteHold)
		}
		m.race.endWrite()
		if m.word.CompareAndSwap(int64(s), int64(s&(mutexWriters-mutexWritten))) {
			break
		}
	}
	m.sync.Wake()
	contention.Record()
	step.After()
}

// QueueLength returns the number of goroutines that wait to read or to write.
func (m *RWMutex) QueueLength() int {
	step.Before()
	m.mustExist()
	return m.sync.QueueLength()
}

func (m *RWMutex) mustExist() {
	if m == nil {
		panic(errNilRWMutex)
	}
}

func (m *RWMutex) state() mutexState { return mutexState(m.word.Load()) }

func (m *RWMutex) addAsReader(delta mutexState) mutexState {
	hideFromRace()
	s := m.word.Add(int64(delta))
	showToRace()
	return mutexState(s)
}

func (m *RWMutex) swapAsReader(old, next mutexState) bool {
	hideFromRace()
	swapped := m.word.CompareAndSwap(int64(old), int64(next))
	showToRace()
	return swapped
}

// undoAdd takes back the one that the caller has added to the state before. It reports
// false if the caller had its hold, and a wrong RUnlock has ended it.
func (m *RWMutex) undoAdd(before mutexState) bool { return !before.countsReaders() || m.giveBackRead() }

// readSlow waits for a read hold.
func (m *RWMutex) readSlow(ctx context.Context) error {
	hold := m.tracker.Acquiring(m.identity, watch.Shared)
	if !wait.Spin(m.sync.ShouldQueue, func() bool { return m.tryRead(mutexWriters) }) {
		if err := m.sync.AcquireShared(ctx, (*mutexReadHooks)(m), 0); err != nil {
			return err
		}
	}
	hold.Acquired()
	return nil
}

// giveBackRead ends a read hold, and reports false if there is none.
func (m *RWMutex) giveBackRead() bool {
	for s := m.state(); s.readers() > 0 && !s.written(); s = m.state() {
		if m.swapAsReader(s, s-mutexReader) {
			m.wakeIfFree(s - mutexReader)
			return true
		}
	}
	return false
}

// readUnlockSlow follows an RUnlock that has left the state s.
func (m *RWMutex) readUnlockSlow(s mutexState) {
	if !s.countsReaders() {
		for s = m.state(); s < 0; s = m.state() {
			m.swapAsReader(s, s.withoutReaders())
		}
		panic(errNoReadHold)
	}
	m.tracker.ReleaseAny(1)
	m.wakeIfFree(s)
	step.After()
}

// wakeIfFree follows the end of a read hold that has left the state s.
func (m *RWMutex) wakeIfFree(s mutexState) {
	if s.readers() == 0 {
		m.sync.Wake()
	}
}

// tryRead takes a read hold unless the state has one of the bits in obstacles.
func (m *RWMutex) tryRead(obstacles mutexState) bool {
	for s := m.state(); s&obstacles == 0; s = m.state() {
		if s.readers() >= maxReads {
			panic(errTooManyReads)
		}
		if m.swapAsReader(s, max(s, s.withoutReaders())+mutexReader) { // a negative count is zero
			return true
		}
	}
	return false
}

// writeSlow counts the caller as a waiting writer until it has the mutex or gives up.
func (m *RWMutex) writeSlow(ctx context.Context) error {
	hold := m.tracker.Acquiring(m.identity, watch.Exclusive)
	m.word.Add(int64(mutexWaiter))
	if !wait.Spin(m.sync.ShouldQueue, func() bool { return m.tryWrite(mutexWaiter) }) {
		if err := m.sync.Acquire(ctx, (*mutexWriteHooks)(m), 0); err != nil {
			m.word.Add(-int64(mutexWaiter)) // no reader sleeps for this: see mutexReadHooks
			return err
		}
	}
	hold.Acquired()
	return nil
}

// tryWrite takes the mutex if nobody has it. waiting is what the caller has added
// to the state as a waiting writer.
func (m *RWMutex) tryWrite(waiting mutexState) bool {
	for s := m.state(); s.readers() <= 0 && !s.written(); s = m.state() {
		if m.word.CompareAndSwap(int64(s), int64(s-waiting+mutexWritten)) {
			m.race.beginWrite()
			return true
		}
	}
	return false
}

// mutexReadHooks admits a reader that has nobody ahead of it in the queue. That
// reader ignores the waiting writers, since they are behind it.
type mutexReadHooks RWMutex

func (h *mutexReadHooks) TryAcquireShared(int64) int64 {
	if m := (*RWMutex)(h); m.sync.HasQueuedPredecessors() || !m.tryRead(mutexWritten) {
		return -1
	}
	return 1 // the next waiter may be a reader too
}

// TryReleaseShared is never called: RUnlock changes the state itself.
func (*mutexReadHooks) TryReleaseShared(int64) bool { return false }

// mutexWriteHooks admits a writer that is counted as waiting.
type mutexWriteHooks RWMutex

func (h *mutexWriteHooks) TryAcquire(int64) bool {
	m := (*RWMutex)(h)
	return !m.sync.ShouldQueue() && m.tryWrite(mutexWaiter)
}

// TryRelease is never called: Unlock changes the state itself.
func (*mutexWriteHooks) TryRelease(int64) bool { return false }
