//go:build !explore

package seam

import (
	"sync"
	"sync/atomic"
)

const exploring = false

// The atomic types of package sync/atomic.
type (
	Bool           = atomic.Bool
	Int32          = atomic.Int32
	Int64          = atomic.Int64
	Uint32         = atomic.Uint32
	Uint64         = atomic.Uint64
	Pointer[T any] = atomic.Pointer[T]
)

// Guard protects a few words for a few instructions. It is never held while
// parking or while user code runs.
type Guard = sync.Mutex

type exploredToken struct{}

func (*exploredToken) flag() *bool { return nil }
