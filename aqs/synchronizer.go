package aqs

import (
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// GoroutineID is a goroutine's number in a stack trace. Zero is nobody.
// Ids are never reused.
type GoroutineID int64

// CurrentGoroutine returns the caller's id.
func CurrentGoroutine() GoroutineID { return GoroutineID(seam.GoroutineID()) }

// Exclusive defines how a synchronizer with a single holder is acquired and released.
//
// Hooks run on the caller's goroutine, outside any internal lock, perhaps many
// times for one call. They must not block. A try that fails must change nothing.
// One that succeeds is final, even if the context has ended meanwhile. If a hook
// panics or calls runtime.Goexit, its caller leaves the queue.
type Exclusive interface {
	// TryAcquire takes the synchronizer if the state allows it. To take part in
	// fairness, it fails when [Synchronizer.ShouldQueue] reports true.
	TryAcquire(n int64) bool
	// TryRelease gives n back, and reports whether a waiter may now succeed.
	TryRelease(n int64) (free bool)
}

// Shared defines how a synchronizer that admits several goroutines at once is
// acquired and released. The rules of [Exclusive] apply.
type Shared interface {
	// TryAcquireShared returns a negative number if it failed, zero if it
	// succeeded and left nothing, and a positive one if others may succeed too.
	TryAcquireShared(n int64) int64
	// TryReleaseShared gives n back, and reports whether a waiter may now succeed.
	TryReleaseShared(n int64) (wake bool)
}

// Holdable is the hooks of a lock that can have conditions. TryRelease(State())
// must free it, and TryAcquire with that same number must restore every hold.
type Holdable interface {
	Exclusive
	// IsHeldExclusively reports whether the caller holds the lock.
	IsHeldExclusively() bool
}

// Synchronizer is a state word, an owner and a queue of waiting goroutines.
// Hooks are passed with each call, so a type that contains one needs no
// constructor. The zero value is ready to use, and must not be copied afterwards.
//
// The state and the owner are sequentially consistent atomics: a write to
// either synchronizes before any read that observes it.
type Synchronizer struct {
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

// State returns the state word.
func (s *Synchronizer) State() int64 { return s.state.Load() }

// SetState sets the state word. It wakes nobody.
func (s *Synchronizer) SetState(state int64) { s.state.Store(state) }

// CompareAndSwapState sets the state word to next if it is old. It wakes nobody.
func (s *Synchronizer) CompareAndSwapState(old, next int64) bool {
	return s.state.CompareAndSwap(old, next)
}

// Owner returns the goroutine that was last given to SetOwner.
func (s *Synchronizer) Owner() GoroutineID { return GoroutineID(s.owner.Load()) }

// SetOwner records the exclusive holder, for the hooks' own use, for snapshots
// and for deadlock detection. Set it after taking the state, and clear it before
// giving the state back.
func (s *Synchronizer) SetOwner(id GoroutineID) { s.owner.Store(int64(id)) }

// Acquire waits until h.TryAcquire(n) succeeds or ctx ends. If ctx has already
// ended, it does not try.
func (s *Synchronizer) Acquire(ctx context.Context, h Exclusive, n int64) error {
	if h == nil {
		panic(errNilHooks)
	}
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if h.TryAcquire(n) {
		return nil
	}
	return s.wait(ctx, request{exclusive: h, n: n})
}

// AcquireShared waits until h.TryAcquireShared(n) succeeds or ctx ends. If ctx
// has already ended, it does not try. A positive result from the hook wakes the
// next waiter in turn.
func (s *Synchronizer) AcquireShared(ctx context.Context, h Shared, n int64) error {
	if h == nil {
		panic(errNilHooks)
	}
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	if h.TryAcquireShared(n) >= 0 {
		return nil
	}
	return s.wait(ctx, request{shared: h, n: n})
}

// Release returns h.TryRelease(n), and wakes the first waiter if that is true.
func (s *Synchronizer) Release(h Exclusive, n int64) bool {
	if h == nil {
		panic(errNilHooks)
	}
	free := h.TryRelease(n)
	if free {
		s.released()
	}
	return free
}

// ReleaseShared returns h.TryReleaseShared(n), and wakes the first waiter if
// that is true.
func (s *Synchronizer) ReleaseShared(h Shared, n int64) bool {
	if h == nil {
		panic(errNilHooks)
	}
	wake := h.TryReleaseShared(n)
	if wake {
		s.released()
	}
	return wake
}
