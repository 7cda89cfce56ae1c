package future

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/seam"
)

const pkg misuse.Package = "future"

var (
	// ErrCanceled matches the error of every [Canceled] future. It matches
	// context.Canceled in turn.
	ErrCanceled error = canceledError{}
	// ErrGoexit matches the error of a future whose function called
	// runtime.Goexit. It is the Value of a [PanicError], which has the stack.
	ErrGoexit = errors.New("future: the function called runtime.Goexit")
	// ErrRejected is the answer of an executor that is full, under [Reject].
	ErrRejected = errors.New("future: the executor's queue is full")
	// ErrShutdown is the answer of an executor after Shutdown or Stop. It also
	// matches the errors of the futures that those cancel, and the cause of the
	// contexts that Stop ends.
	ErrShutdown = errors.New("future: the executor is shut down")
)

// Values of panics.
var (
	errNilFunction = pkg.Errorf("nil function")
	errNilFuture   = pkg.Errorf("nil future")
)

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

// PanicError reports a function that did not return.
type PanicError struct {
	// Value is what the function panicked with, or [ErrGoexit].
	Value any
	// Stack is its goroutine's stack at that moment, as debug.Stack prints it.
	Stack []byte
}

// newPanicError must be called from the deferred function that called recover,
// while the frames that failed are still on the stack.
func newPanicError(recovered any) *PanicError {
	if recovered == nil {
		recovered = ErrGoexit
	}
	return &PanicError{Value: recovered, Stack: debug.Stack()}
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
