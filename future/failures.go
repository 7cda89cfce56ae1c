package future

import (
	"errors"
	"log"

	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/failure"
)

// No panic goes unseen. One that cannot be returned to anybody is logged.

// protect calls fn, and then done with its error. If fn panics or calls
// runtime.Goexit, the error is a *PanicError. After Goexit, protect does not return.
func protect(fn func() error, done func(error)) {
	var err error
	catch.Run(func() { err = fn() }, func(crash *catch.Crash) {
		if crash != nil {
			err = newPanicError(crash)
		}
		done(err)
	})
}

// logDroppedPanics logs each panic in dropped that is in none of known. Those are the
// errors that somebody else answers for. One is the cause of the function's context,
// which the function may merely have passed on.
func logDroppedPanics(dropped error, known ...error) {
	for _, leaf := range failure.Leaves[*PanicError](dropped) {
		if p, ok := errors.AsType[*PanicError](leaf); ok && !p.isGoexit() && !errors.Is(errors.Join(known...), p) {
			log.Printf("future: nobody is left to receive this failure: %v", p)
		}
	}
}

// reportLatePanic reports the outcome of a function whose future had been cancelled, if
// that is a panic. w ran the function, or is nil.
func reportLatePanic(o outcome, w *worker) {
	o.unread.Dismiss()
	if p, ok := errors.AsType[*PanicError](o.err); ok && w != nil && w.cfg.OnPanic != nil {
		w.reportPanic(p)
	} else {
		logDroppedPanics(o.err)
	}
}

func (e *Executor) reportPanic(p *PanicError) {
	catch.Run(func() { e.cfg.OnPanic(p) }, func(crash *catch.Crash) {
		if crash != nil && crash.Value != nil {
			log.Printf("future: OnPanic panicked on %v: %v", p.Value, newPanicError(crash))
		}
	})
}

// panicked returns the outcome of a function that did not return.
func panicked(p *PanicError) outcome {
	if p.isGoexit() {
		return outcome{state: Failed, err: p}
	}
	return outcome{Failed, p, newUnread(p)}
}

func newUnread(err error) *failure.Unread {
	return failure.NewUnread("future: nobody read the result of a future: " + err.Error())
}
