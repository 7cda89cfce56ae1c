package future

import (
	"context"
	"strconv"

	"github.com/collections/collections/internal/step"
)

// Future is a value or an error that may not be there yet. It is settled once,
// and never changes afterwards. The zero value is pending, and only Cancel can
// settle it; use a [Promise] to supply a result. It must not be copied.
//
// Whatever settles a future, such as the return of its function, synchronizes
// before each Get that returns the result, the close of Done, and each State
// that reports it.
type Future[T any] struct {
	cell  cell
	value T // read only once the future has succeeded, or its function has returned
}

// Get waits until f is settled, and returns its value, or the zero value and its
// error. If ctx ends first it returns ctx.Err(), and the work goes on. A settled
// future gives its result even if ctx has already ended. If f's own function calls
// Get, the error is [ErrDeadlock].
//
// A task of an [Executor] may wait in Get for other tasks of that executor, however
// few workers there are.
func (f *Future[T]) Get(ctx context.Context) (v T, err error) {
	step.Before()
	pkg.Context(ctx)
	if err = f.cell.await(ctx, &f.cell); err != nil {
		return v, err
	}
	if err = f.cell.read(); err != nil {
		return v, err
	}
	return f.value, nil
}

// Join is like [Future.Get], but also waits for f's function to return, even after Cancel.
// If the function of a cancelled future returns a value and no error, Join returns that
// value along with the error that matches [ErrCanceled], so that the caller can release it.
// For a future that has no function, such as a promise or the result of [All], Join is the
// same as Get.
//
// When a task of an executor joins a future that is ready to start in the same executor,
// Join calls that future's function itself, which is faster than Get. As with any direct
// call, ctx does not interrupt it, a runtime.Goexit in the function ends the calling task
// too, and the caller must hold no lock that the function may take.
func (f *Future[T]) Join(ctx context.Context) (v T, err error) {
	step.Before()
	pkg.Context(ctx)
	if err = f.cell.join(ctx); err != nil {
		return v, err
	}
	return f.value, f.cell.read()
}

// Done returns a channel that is closed when f is settled. Each call returns the
// same one. An executor cannot see a wait on a channel, so a task should wait for its
// subtasks with Get, Join or [AsCompleted] instead.
func (f *Future[T]) Done() <-chan struct{} {
	step.Before()
	f.cell.state() // publishes a result that has been decided
	return f.cell.done.Chan()
}

// State returns how far f has got.
func (f *Future[T]) State() State { return f.cell.observe() }

// Cancel settles f with [ErrCanceled] and cancels its function's context. It
// reports false if f was settled already.
//
// Cancel does not wait. A function that has started may go on. Use [Future.Join] to
// wait for it, and to receive the value that it returns.
func (f *Future[T]) Cancel() bool {
	step.Before()
	return step.Returning(f.cell.cancel(nil))
}

// resolve decides f and publishes it. It returns nil if f had a result already.
func (f *Future[T]) resolve(v T, o outcome) *cell {
	c := &f.cell
	c.guard.Lock()
	if !c.word().settled() {
		f.value = v // before the dependents are told, because another goroutine may fire them
	}
	decided := c.decide(o)
	c.guard.Unlock()
	return c.publishIf(decided)
}

// Promise is a future whose result comes from a call and not from a function.
// It has the methods of [Future]: Get, Join, Done, State and Cancel. Hand out &p.Future to
// those who may wait for the result or cancel it, but not supply it. The zero value is
// pending and ready to use. It must not be copied after first use.
//
// The Complete or Fail that reports true synchronizes before each Get that
// returns its result.
type Promise[T any] struct{ Future[T] }

// Complete settles p with v. It reports false if p was settled already.
func (p *Promise[T]) Complete(v T) bool {
	step.Before()
	return step.Returning(notify(p.resolve(v, outcome{state: Succeeded})))
}

// Fail settles p with err. It reports false if p was settled already, and panics
// if err is nil.
func (p *Promise[T]) Fail(err error) bool {
	step.Before()
	if err == nil {
		panic(pkg.Errorf("nil error given to Fail"))
	}
	return step.Returning(notify(p.cell.resolve(outcome{state: Failed, err: err})))
}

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
