//go:build explore

package seam

import (
	"sync"
	"sync/atomic"
)

const exploring = true

type (
	// Int32 is atomic.Int32 with a Step before each operation.
	Int32 = integer[int32]
	// Int64 is the same for atomic.Int64.
	Int64 = integer[int64]
	// Uint32 is the same for atomic.Uint32.
	Uint32 = integer[uint32]
	// Uint64 is the same for atomic.Uint64.
	Uint64 = integer[uint64]
)

// integer keeps every width in 64 bits; a narrower one's upper half stays zero
// or a copy of its sign.
type integer[T int32 | int64 | uint32 | uint64] struct{ v atomic.Uint64 }

func (x *integer[T]) Load() T    { Step("load"); return T(x.v.Load()) }
func (x *integer[T]) Store(v T)  { Step("store"); x.v.Store(uint64(v)); wrote() }
func (x *integer[T]) Swap(v T) T { Step("swap"); defer wrote(); return T(x.v.Swap(uint64(v))) }

func (x *integer[T]) CompareAndSwap(old, next T) bool {
	Step("compare and swap")
	return wroteIf(x.v.CompareAndSwap(uint64(old), uint64(next)))
}

func (x *integer[T]) Add(delta T) T {
	return x.update("add", func(v T) T { return v + delta }) + delta
}

func (x *integer[T]) And(mask T) (old T) { return x.update("and", func(v T) T { return v & mask }) }
func (x *integer[T]) Or(mask T) (old T)  { return x.update("or", func(v T) T { return v | mask }) }

func (x *integer[T]) update(op string, f func(T) T) (old T) {
	Step(op)
	for {
		if v := x.v.Load(); x.v.CompareAndSwap(v, uint64(f(T(v)))) {
			wrote()
			return T(v)
		}
	}
}

func wroteIf(swapped bool) bool {
	if swapped {
		wrote()
	}
	return swapped
}

// Bool is atomic.Bool with a Step before each operation.
type Bool struct{ v atomic.Bool }

// Load is atomic.Bool.Load.
func (x *Bool) Load() bool { Step("load"); return x.v.Load() }

// Store is atomic.Bool.Store.
func (x *Bool) Store(v bool) { Step("store"); x.v.Store(v); wrote() }

// Swap is atomic.Bool.Swap.
func (x *Bool) Swap(v bool) bool { Step("swap"); defer wrote(); return x.v.Swap(v) }

// CompareAndSwap is atomic.Bool.CompareAndSwap.
func (x *Bool) CompareAndSwap(old, next bool) bool {
	Step("compare and swap")
	return wroteIf(x.v.CompareAndSwap(old, next))
}

// Pointer is atomic.Pointer with a Step before each operation.
type Pointer[T any] struct{ v atomic.Pointer[T] }

// Load is atomic.Pointer.Load.
func (x *Pointer[T]) Load() *T { Step("load"); return x.v.Load() }

// Store is atomic.Pointer.Store.
func (x *Pointer[T]) Store(v *T) { Step("store"); x.v.Store(v); wrote() }

// Swap is atomic.Pointer.Swap.
func (x *Pointer[T]) Swap(v *T) *T { Step("swap"); defer wrote(); return x.v.Swap(v) }

// CompareAndSwap is atomic.Pointer.CompareAndSwap.
func (x *Pointer[T]) CompareAndSwap(old, next *T) bool {
	Step("compare and swap")
	return wroteIf(x.v.CompareAndSwap(old, next))
}

// Guard is a sync.Mutex whose waiting a Scheduler can see.
type Guard struct {
	mu   sync.Mutex
	held bool // used in place of mu under a Scheduler
}

// Lock takes the guard.
func (g *Guard) Lock() {
	if !scheduled() {
		g.mu.Lock()
		return
	}
	scheduler().Block("lock guard", func() bool { return !g.held })
	g.held = true
}

// TryLock takes the guard if it is free, and reports whether it was.
func (g *Guard) TryLock() bool {
	if !scheduled() {
		return g.mu.TryLock()
	}
	Step("try guard")
	wasFree := !g.held
	g.held = true
	return wasFree
}

// Unlock frees the guard. It is no Step: whoever could run before it can run
// before the caller's next operation too.
func (g *Guard) Unlock() {
	if !scheduled() {
		g.mu.Unlock()
		return
	}
	g.held = false
	wrote()
}

type exploredTokens int

func (t *exploredTokens) count() *int { return (*int)(t) }
