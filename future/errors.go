package future

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/misuse"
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

var errNilFunction = pkg.Errorf("nil function")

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

// echoes reports whether err says no more than that ctx has ended.
func echoes(ctx context.Context, err error) bool {
	ended := failure.OfContext(ctx)
	return ended != nil && !slices.ContainsFunc(failure.Leaves[*PanicError](err), func(leaf error) bool {
		return !errors.Is(ended, leaf)
	})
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
