package future

import (
	"errors"
	"log"
	"runtime"
)

// No panic goes unseen. One that cannot be returned to anybody is logged.

// protect calls fn, and then done with its error. If fn panics or calls
// runtime.Goexit, the error is a *PanicError. After Goexit, protect does not return.
func protect(fn func() error, done func(error)) {
	var err error
	returned := false
	defer func() {
		if !returned {
			err = newPanicError(recover())
		}
		done(err)
	}()
	err = fn()
	returned = true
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

// reportLatePanic reports a panic in the function of a cancelled future. t is its
// record in an executor, or nil.
func reportLatePanic(t *task, failure *PanicError) {
	if t != nil && t.executor.cfg.OnPanic != nil {
		t.executor.reportPanic(failure)
	} else {
		logDroppedPanics(failure)
	}
}

// unreadPanic is shared by the futures whose error comes from one panic. It logs the
// panic if they are all collected, and none has been read.
type unreadPanic struct {
	cleanup runtime.Cleanup
	parts   [2]*unreadPanic // set in place of cleanup if it stands for several panics
}

// panicked returns the result of a function that did not return.
func panicked[T any](failure *PanicError) result[T] {
	r := failed[T](failure)
	if !failure.isGoexit() {
		r.unread = new(unreadPanic)
		// The cleanup gets only text, because the panic's value might refer to the future.
		r.unread.cleanup = runtime.AddCleanup(r.unread, logUnreadPanic, failure.Error())
	}
	return r
}

func logUnreadPanic(text string) { log.Printf("future: nobody read the result of a future: %s", text) }

// joinUnread stands for the panics of both a and b. Either may be nil.
func joinUnread(a, b *unreadPanic) *unreadPanic {
	switch {
	case a == nil:
		return b
	case b == nil || a == b:
		return a
	}
	return &unreadPanic{parts: [2]*unreadPanic{a, b}}
}

// dismiss says that the panic has been read.
func (u *unreadPanic) dismiss() {
	for ; u.parts[0] != nil; u = u.parts[0] {
		u.parts[1].dismiss()
	}
	u.cleanup.Stop()
	runtime.KeepAlive(u)
}
