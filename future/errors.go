package future

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/seam"
)

const pkg misuse.Package = "future"

// ErrCanceled matches the error of every [Canceled] future. It matches context.Canceled
// in turn.
var ErrCanceled error = canceledError{}

// ErrDeadlock is the error of a call that could only wait for its own caller, such as
// a task's call of [Executor.WaitIdle].
var ErrDeadlock = errors.New("future: the call would wait for its own caller")

// ErrGoexit matches the error of a future whose function called runtime.Goexit. It is
// the Value of a [PanicError], which has the stack.
var ErrGoexit = errors.New("future: the function called runtime.Goexit")

// ErrRejected is the answer of an executor that is full, under [Reject].
var ErrRejected = errors.New("future: the executor's queue is full")

// ErrShutdown is the answer of an executor after Shutdown or Stop. It also matches the
// errors of the futures that those cancel, and the cause of the contexts that Stop ends.
var ErrShutdown = errors.New("future: the executor is shut down")

// Values of panics.
var (
	errNilFunction = pkg.Errorf("nil function")
	errNilFuture   = pkg.Errorf("nil future")
	errNilSequence = pkg.Errorf("the input returned a nil sequence")
)

// checkCall panics unless a context and a function were given.
func checkCall(ctx context.Context, nilFunction bool) {
	pkg.Context(ctx)
	if nilFunction {
		panic(errNilFunction)
	}
}

type canceledError struct{}

func (canceledError) Error() string { return "future: canceled" }
func (canceledError) Unwrap() error { return context.Canceled }

// canceledBy returns an error that matches both ErrCanceled and cause, which may be nil.
func canceledBy(cause error) error {
	if cause == nil {
		return ErrCanceled
	}
	return fmt.Errorf("%w: %w", ErrCanceled, cause)
}

// whyEnded returns nil until ctx ends, and then an error that matches both ctx.Err()
// and the context's cause.
func whyEnded(ctx context.Context) error {
	err := seam.Err(ctx)
	if err == nil {
		return nil
	}
	cause := context.Cause(ctx)
	switch {
	case cause == nil:
		return err
	case errors.Is(cause, err):
		return cause
	}
	return fmt.Errorf("%w: %w", err, cause)
}

// echoes reports whether err says no more than that ctx has ended, which it has.
func echoes(err error, ctx context.Context) bool { //nolint:revive // ctx governs nothing here
	switch wrapper := err.(type) { //nolint:errorlint // each part is looked at in turn
	case *PanicError:
		return errors.Is(context.Cause(ctx), err)
	case interface{ Unwrap() error }:
		return errors.Is(whyEnded(ctx), err) || echoes(wrapper.Unwrap(), ctx)
	case interface{ Unwrap() []error }:
		return !slices.ContainsFunc(wrapper.Unwrap(), func(part error) bool { return !echoes(part, ctx) })
	}
	return err != nil && errors.Is(whyEnded(ctx), err)
}

// joinedError is like the result of errors.Join, but builds its text in linear time
// however deeply it is nested.
type joinedError struct{ parts []error }

func (e *joinedError) Unwrap() []error { return e.parts }

func (e *joinedError) Error() string { return strings.Join(e.appendLines(nil), "\n") }

func (e *joinedError) appendLines(lines []string) []string {
	for _, part := range e.parts {
		if nested, ok := part.(*joinedError); ok { //nolint:errorlint // a wrapper has text of its own
			lines = nested.appendLines(lines)
		} else {
			lines = append(lines, part.Error())
		}
	}
	return lines
}

// PanicError reports a function that did not return.
type PanicError struct {
	// Value is what the function panicked with, or [ErrGoexit].
	Value any
	// Stack is its goroutine's stack at that moment, as debug.Stack prints it.
	Stack []byte
}

func newPanicError(crash *catch.Crash) *PanicError {
	if crash.Value == nil {
		return &PanicError{Value: ErrGoexit, Stack: crash.Stack}
	}
	return &PanicError{Value: crash.Value, Stack: crash.Stack}
}

// Error has the value on its first line, and then the stack.
func (e *PanicError) Error() string {
	text := fmt.Sprintf("future: panic: %v", e.Value)
	if e.isGoexit() {
		text = ErrGoexit.Error()
	}
	if len(e.Stack) == 0 {
		return text
	}
	return text + "\n\n" + string(e.Stack)
}

func (e *PanicError) isGoexit() bool { return e.Value == any(ErrGoexit) }

// Unwrap returns Value if that is an error, and otherwise nil.
func (e *PanicError) Unwrap() error {
	err, _ := e.Value.(error)
	return err
}
