//go:build !explore

package seam

import (
	"sync"
	"sync/atomic"
)

const exploring = false

type (
	// Bool is atomic.Bool.
	Bool = atomic.Bool
	// Int32 is atomic.Int32.
	Int32 = atomic.Int32
	// Int64 is atomic.Int64.
	Int64 = atomic.Int64
	// Uint32 is atomic.Uint32.
	Uint32 = atomic.Uint32
	// Uint64 is atomic.Uint64.
	Uint64 = atomic.Uint64
	// Pointer is atomic.Pointer.
	Pointer[T any] = atomic.Pointer[T]
)

// Guard protects a few words for a few instructions. It is never held while
// parking or while user code runs.
type Guard = sync.Mutex

type exploredTokens struct{}

func (*exploredTokens) count() *int { return nil }

// The compiler lets this package's importers inline a method of sync/atomic only
// if it has been inlined here. Without these calls, each atomic operation in the
// library would be a function call.
var _ = func(b *Bool, i *Int32, j *Int64, u *Uint32, v *Uint64) {
	b.Store(b.CompareAndSwap(b.Load(), b.Swap(true)))
	i.Store(i.Add(i.And(i.Or(0))))
	i.CompareAndSwap(i.Load(), i.Swap(0))
	j.Store(j.Add(j.And(j.Or(0))))
	j.CompareAndSwap(j.Load(), j.Swap(0))
	u.Store(u.Add(u.And(u.Or(0))))
	u.CompareAndSwap(u.Load(), u.Swap(0))
	v.Store(v.Add(v.And(v.Or(0))))
	v.CompareAndSwap(v.Load(), v.Swap(0))
}
