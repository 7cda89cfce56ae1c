package aqs

import (
	"context"
	"unsafe"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// A GoroutineID identifies a goroutine. It is the number that appears in the
// goroutine's stack trace, and zero means no goroutine. Each go statement gets a new
// id. A cgo callback can get the id of an earlier callback that has returned, even one
// from another thread.
type GoroutineID int64

// CurrentGoroutine returns the id of the calling goroutine.
//
// It takes a few instructions on amd64, arm64, 386, arm and s390x. Other
// architectures, including riscv64, ppc64le, loong64 and wasm, have no fast path.
// There it parses a stack trace, which takes microseconds.
//
// That cost is paid on every lock and unlock of a [ReentrantLock] or an
// rwlock.ReadWriteLock, and so also by barrier.CyclicBarrier and by every queue
// other than RingQueue and SynchronousQueue. Package future pays it in Join, and
// for each goroutine of a Group, a Map or an Executor. Other types pay it mainly
// when a call has to wait or finds others waiting.
func CurrentGoroutine() GoroutineID { return GoroutineID(seam.GoroutineID()) }

// Exclusive defines how a synchronizer with a single holder is acquired and
// released. Its methods are called hooks. Their argument n is the number that was
// passed to [Synchronizer.Acquire] or [Synchronizer.Release], and its meaning is up
// to the hooks.
//
// Hooks run on the calling goroutine, with no internal lock held, and must not
// block. TryAcquire may run many times for one call of Acquire, so it must change
// nothing when it fails. Once it succeeds, Acquire succeeds, even if the context
// has ended in the meantime. If a hook panics or calls runtime.Goexit, the calling
// goroutine leaves the queue.
type Exclusive interface {
	// TryAcquire acquires the synchronizer if the state allows it, and reports whether
	// it did. To respect the fairness mode, it should fail when
	// [Synchronizer.ShouldQueue] returns true.
	TryAcquire(n int64) bool
	// TryRelease updates the state to release n, and reports whether a waiter may now
	// succeed.
	TryRelease(n int64) (free bool)
}

// Shared defines how a synchronizer that admits several goroutines at once is
// acquired and released. The rules of [Exclusive] apply.
type Shared interface {
	// TryAcquireShared acquires n if the state allows it. It returns a negative number
	// if it failed, zero if it succeeded and left nothing for others, and a positive
	// number if it succeeded and others may succeed too.
	TryAcquireShared(n int64) int64
	// TryReleaseShared updates the state to release n, and reports whether a waiter
	// may now succeed.
	TryReleaseShared(n int64) (wake bool)
}

// Holdable defines the hooks of an exclusive lock that supports conditions.
// [Condition.Wait] passes the current state to TryRelease, which must free the lock
// completely. It later passes the same number to TryAcquire, which must restore
// every hold.
type Holdable interface {
	Exclusive
	// IsHeldExclusively reports whether the caller holds the lock.
	IsHeldExclusively() bool
}

// A Synchronizer is the basis for a lock, a semaphore or a similar type. It holds
// an int64 of state, an optional owner and a queue of waiting goroutines. The hooks
// that interpret the state are passed to each call, so a type that contains a
// Synchronizer needs no constructor. The zero value is ready to use. A Synchronizer
// must not be copied after first use.
//
// The state and the owner are sequentially consistent atomic variables: a write to
// either synchronizes before any read that observes it.
type Synchronizer struct {
	// These come first, in the order of wait.Words.
	state seam.Int64
	owner seam.Int64

	// head and headSince describe the first waiter. Newcomers read them without the guard.
	head      seam.Int64
	headSince seam.Int64
	overtakes seam.Uint32 // newcomers that passed a waiter while it was being woken
	// wakeWanted says that the first waiter may be asleep. The release that
	// clears it owes the wake-up, so a burst of releases wakes only once.
	// It may be set needlessly. While it is clear, the first waiter is bound to
	// try again.
	wakeWanted seam.Bool

	// guard protects queue and the lists of the conditions.
	guard seam.Guard
	queue wait.List

	fair  bool
	inner bool // see conditionLock.MakeInner
	name  string
}

// This does not compile unless a Synchronizer begins with the fields of wait.Words.
var _ [unsafe.Offsetof(Synchronizer{}.state)][unsafe.Offsetof(Synchronizer{}.owner)]int = [0][unsafe.Offsetof(wait.Words{}.Owner)]int{}

// State returns the state word.
func (s *Synchronizer) State() int64 {
	step.Before()
	return s.state.Load()
}

// SetState sets the state word. It does not wake any waiter; see Wake.
func (s *Synchronizer) SetState(state int64) {
	step.Before()
	s.state.Store(state)
}

// CompareAndSwapState sets the state word to next if it equals old, and reports
// whether it did. It does not wake any waiter; see Wake.
func (s *Synchronizer) CompareAndSwapState(old, next int64) bool {
	step.Before()
	return s.state.CompareAndSwap(old, next)
}

// Owner returns the goroutine that was last given to SetOwner.
func (s *Synchronizer) Owner() GoroutineID {
	step.Before()
	return s.holder()
}

// holder is Owner without its step.
func (s *Synchronizer) holder() GoroutineID { return GoroutineID(s.owner.Load()) }

// SetOwner records which goroutine holds s exclusively. Hooks can read the owner,
// and snapshots and deadlock reports show it. Set it after acquiring the state, and
// set it to zero before releasing the state.
func (s *Synchronizer) SetOwner(id GoroutineID) {
	step.Before()
	s.owner.Store(int64(id))
}

// Acquire waits until h.TryAcquire(n) succeeds, and returns nil. If ctx ends first,
// it returns ctx.Err(). If ctx has already ended, it does not call the hook.
func (s *Synchronizer) Acquire(ctx context.Context, h Exclusive, n int64) error {
	step.Before()
	s.checkCall(h != nil)
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if h.TryAcquire(n) {
		return nil
	}
	return s.wait(ctx, request{exclusive: h, n: n})
}

// AcquireShared waits until h.TryAcquireShared(n) succeeds, and returns nil. If ctx
// ends first, it returns ctx.Err(). If ctx has already ended, it does not call the
// hook. When the hook returns a positive number to a waiter, the next waiter is
// woken to try as well.
func (s *Synchronizer) AcquireShared(ctx context.Context, h Shared, n int64) error {
	step.Before()
	s.checkCall(h != nil)
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if h.TryAcquireShared(n) >= 0 {
		return nil
	}
	return s.wait(ctx, request{shared: h, n: n})
}

// Release calls h.TryRelease(n) and returns its result. If the result is true, it
// wakes the first waiter.
func (s *Synchronizer) Release(h Exclusive, n int64) bool {
	step.Before()
	s.checkCall(h != nil)
	free := h.TryRelease(n)
	if free {
		s.Wake()
	}
	step.After()
	return free
}

// ReleaseShared calls h.TryReleaseShared(n) and returns its result. If the result
// is true, it wakes the first waiter.
func (s *Synchronizer) ReleaseShared(h Shared, n int64) bool {
	step.Before()
	s.checkCall(h != nil)
	wake := h.TryReleaseShared(n)
	if wake {
		s.Wake()
	}
	step.After()
	return wake
}

func (s *Synchronizer) checkCall(hasHooks bool) {
	if s == nil {
		panic(errNilSynchronizer)
	}
	if !hasHooks {
		panic(errNilHooks)
	}
}

// Wake has the first waiter run its hook again. Call it after a change that may let a
// waiter succeed and that was made outside a release, such as one through SetState.
// It costs one atomic load if nobody is waiting.
func (s *Synchronizer) Wake() {
	if s.wakeWanted.Load() {
		s.wakeFirst()
	}
}
