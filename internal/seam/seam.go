// Package seam is the library's only door to whatever depends on a schedule:
// atomics, guards, parking, spinning, pools, goroutines, timers, contexts and clocks.
//
// In a normal build its types are aliases of the standard ones and its
// functions are inlined to the standard calls. Under the build tag "explore"
// each operation first reports to the Scheduler, if one is attached.
package seam

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/collections/collections/internal/goroutine"
	"github.com/collections/collections/internal/step"
)

// Scheduler runs one goroutine at a time and decides, at each call, which is next.
type Scheduler interface {
	// Step comes before an operation that other goroutines can observe.
	Step(op string)
	// Wrote comes after an operation that has published something. A plain access that
	// follows it is no longer protected by whatever the operation gave up.
	Wrote()
	// Block is a Step that does not return until ready reports true.
	Block(op string, ready func() bool)
	// Park blocks until it can take one of the tokens, or ctx ends.
	Park(ctx context.Context, tokens *int) error
	// Yield is a Step after which every other goroutine that can run does so first.
	Yield()
	Go(f func())
	GoroutineID() int64
	Clock() time.Duration
	// Reached reports whether the clock has got to t, and may move it there.
	Reached(t time.Duration) bool
	AfterFunc(d time.Duration, f func()) (stop func() bool)
	OnDone(ctx context.Context, f func()) (stop func() bool)
}

var attached atomic.Pointer[Scheduler]

// Attach hands every operation to s until detach is called. Only goroutines
// that s runs may use the library meanwhile. It has no effect in a normal build.
func Attach(s Scheduler) (detach func()) {
	attached.Store(&s)
	return func() { attached.Store(nil) }
}

func scheduled() bool      { return attached.Load() != nil }
func scheduler() Scheduler { return *attached.Load() }

// Step marks an observable operation that has no wrapper of its own, such as
// closing a channel.
func Step(op string) {
	if exploring && scheduled() {
		scheduler().Step(op)
	}
}

func wrote() {
	if exploring && scheduled() {
		scheduler().Wrote()
	}
}

// GoroutineID returns the calling goroutine's id.
func GoroutineID() int64 {
	if exploring && scheduled() {
		return scheduler().GoroutineID()
	}
	return goroutine.ID()
}

// Go runs f on a new goroutine.
func Go(f func()) {
	if exploring && scheduled() {
		scheduler().Go(f)
		return
	}
	go step.Starting(f)()
}
