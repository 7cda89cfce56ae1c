package future

import (
	"strconv"
)

// State is how far a future has got. It only moves forward, and the last three
// are final: the future is then settled.
type State int

const (
	// Pending is a future whose function, if it has one, has not started.
	Pending State = iota
	// Running is a future whose function has started.
	Running
	// Succeeded is a future that has a value.
	Succeeded
	// Failed is a future that has an error, and was not cancelled.
	Failed
	// Canceled is a future that was given up, with an error that matches [ErrCanceled].
	Canceled
)

// String returns the name of the constant.
func (s State) String() string {
	if s < Pending || s > Canceled {
		return "State(" + strconv.Itoa(int(s)) + ")"
	}
	return [...]string{"Pending", "Running", "Succeeded", "Failed", "Canceled"}[s]
}

func (s State) settled() bool { return s >= Succeeded }

// result is a state with what goes with it: a value if Succeeded, and an error if
// Failed or Canceled.
type result[T any] struct {
	state State
	value T
	err   error
	// unread is set if err comes from a panic.
	unread *unreadPanic
}

func succeeded[T any](v T) result[T] { return result[T]{state: Succeeded, value: v} }

func failed[T any](err error) result[T] { return result[T]{state: Failed, err: err} }

// canceled takes a nil cause for a call of Cancel.
func canceled[T any](cause error) result[T] {
	return result[T]{state: Canceled, err: canceledBy(cause)}
}

// cause returns what the function's context is cancelled with. It is nil unless the
// future was cancelled.
func (r *result[T]) cause() error {
	if r.state == Canceled {
		return r.err
	}
	return nil
}

// read returns the result to the user, who thereby learns of a panic in it.
func (r *result[T]) read() (T, error) {
	if r.unread != nil {
		r.unread.dismiss()
	}
	return r.value, r.err
}

// sameError hands on a failure or a cancellation to a future of another type.
func sameError[U, T any](r result[T]) result[U] {
	return result[U]{state: r.state, err: r.err, unread: r.unread}
}
