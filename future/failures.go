package future

import (
	"errors"
	"log"
	"runtime"

	"github.com/collections/collections/internal/catch"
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
	switch err := dropped.(type) { //nolint:errorlint // errors.As would find only the first
	case *PanicError:
		if !err.isGoexit() && !errors.Is(errors.Join(known...), err) {
			log.Printf("future: nobody is left to receive this failure: %v", err)
		}
	case interface{ Unwrap() error }:
		logDroppedPanics(err.Unwrap(), known...)
	case interface{ Unwrap() []error }:
		for _, part := range err.Unwrap() {
			logDroppedPanics(part, known...)
		}
	}
}

// reportLatePanic reports the outcome of a function whose future had been cancelled, if
// that is a panic. w ran the function, or is nil.
func reportLatePanic(o outcome, w *worker) {
	o.unread.dismiss()
	if failure, ok := errors.AsType[*PanicError](o.err); ok && w != nil && w.cfg.OnPanic != nil {
		w.reportPanic(failure)
	} else {
		logDroppedPanics(o.err)
	}
}

func (e *Executor) reportPanic(failure *PanicError) {
	catch.Run(func() { e.cfg.OnPanic(failure) }, func(crash *catch.Crash) {
		if crash != nil && crash.Value != nil {
			log.Printf("future: OnPanic panicked on %v: %v", failure.Value, newPanicError(crash))
		}
	})
}

// unreadFailure is shared by the futures whose error comes from one failure. It logs the
// failure if they are all collected, and none has been read.
type unreadFailure struct {
	cleanup runtime.Cleanup
	parts   [2]*unreadFailure // set in place of cleanup if it stands for several failures
}

// panicked returns the outcome of a function that did not return.
func panicked(failure *PanicError) outcome {
	if failure.isGoexit() {
		return outcome{state: Failed, err: failure}
	}
	return outcome{Failed, failure, newUnread(failure)}
}

func newUnread(err error) *unreadFailure {
	u := new(unreadFailure)
	// The cleanup gets only text, because the error might refer to the future.
	u.cleanup = runtime.AddCleanup(u, logUnread, err.Error())
	return u
}

func logUnread(text string) { log.Printf("future: nobody read the result of a future: %s", text) }

// joinUnread stands for the failures of both a and b. Either may be nil.
func joinUnread(a, b *unreadFailure) *unreadFailure {
	switch {
	case a == nil:
		return b
	case b == nil || a == b:
		return a
	}
	return &unreadFailure{parts: [2]*unreadFailure{a, b}}
}

// dismiss says that the failure has been read. It does nothing if u is nil.
func (u *unreadFailure) dismiss() {
	if u == nil {
		return
	}
	for ; u.parts[0] != nil; u = u.parts[0] {
		u.parts[1].dismiss()
	}
	u.cleanup.Stop()
	runtime.KeepAlive(u)
}
