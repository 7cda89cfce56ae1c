// Package step marks the places in the library where package aqstest may switch from one
// of a user's goroutines to another. While no test explores, a step is one atomic load.
//
// Each exported call that observes or changes shared state begins with [Before]. One that
// releases or publishes something also ends with [After]. A step takes effect only in the
// outermost exported function of the library on the stack, so the calls that the library
// makes on its own locks and values have none. No guard may be held at a step.
package step

import (
	"context"
	"sync/atomic"
)

// Kind tells the steps apart.
type Kind uint8

// The kinds of step, each named after the function that takes it.
const (
	KindBefore Kind = iota
	KindAfter
	KindWoken
	KindTask
)

// A Scheduler is told of the steps of every goroutine, and ignores those that it does not run.
type Scheduler interface {
	// Step returns when it is the caller's turn.
	Step(Kind)
	// Starting returns a function that takes a step and then calls f.
	Starting(f func()) func()
	// Scheduled reports whether it runs the caller.
	Scheduled() bool
}

var (
	searches  atomic.Int32
	scheduler Scheduler
)

// Install sets the Scheduler. It is called while the program is being initialized.
func Install(s Scheduler) { scheduler = s }

// Enable reports steps to the Scheduler until disable is called.
func Enable() (disable func()) {
	searches.Add(1)
	return func() { searches.Add(-1) }
}

// On reports whether any test is exploring.
func On() bool { return searches.Load() != 0 }

// Before comes before a call's first access to shared state.
func Before() { ifOn(report, KindBefore) }

// BeforeContext is Before for a slow path that a call reaches only after it has checked its
// context. It returns ctx.Err() if it has taken a step, since ctx may have ended meanwhile.
func BeforeContext(ctx context.Context) error {
	if !On() {
		return nil
	}
	report(KindBefore)
	return ctx.Err()
}

// After comes after a call has released or published something.
func After() { ifOn(report, KindAfter) }

// Returning is After for a call that ends by returning v.
func Returning[T any](v T) T {
	After()
	return v
}

// Woken comes after a sleep, so that a goroutine does not run beside the one that woke it.
// It takes effect at any depth.
func Woken() { ifOn(report, KindWoken) }

// Task comes before one of the library's goroutines turns to another of the user's
// functions. It takes effect at any depth.
func Task() { ifOn(report, KindTask) }

// ifOn takes report as an argument because the inliner charges little for calling one.
// That leaves room in the budget of the small methods that have a step.
func ifOn(report func(Kind), k Kind) {
	if On() {
		report(k)
	}
}

//go:noinline
func report(k Kind) { scheduler.Step(k) }

// Starting returns f, which is about to get a goroutine of its own, with a step at its start.
func Starting(f func()) func() {
	if On() {
		return scheduler.Starting(f)
	}
	return f
}

// Scheduled reports whether the caller belongs to a test that is exploring.
func Scheduled() bool { return On() && scheduler.Scheduled() }
