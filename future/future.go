package future

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// Future is a value or an error that may not be there yet. It is settled once,
// and never changes afterwards. The zero value is pending, and only Cancel can
// settle it; use a [Promise] to supply a result. It must not be copied.
//
// Whatever settles a future, such as the return of its function, synchronizes
// before each Get that returns the result, the close of Done, and each State
// that reports it.
type Future[T any] struct {
	sync aqs.Synchronizer // the state is a State, or settling

	// guard protects the rest. Once the result is decided it never changes, and
	// cleanups and listeners belong to the goroutine that decided it.
	guard     seam.Guard
	result    result[T]
	decision  uint64  // the result's number among all decisions
	work      work[T] // zero once it has started, or never will
	queued    *task   // its record in an executor, for as long as that takes up room
	call      activeCall
	done      chan struct{} // made on demand
	observers list.List[func()]
	cleanups  []func()
	listeners list.List[listener]
}

// activeCall describes a future's function while that runs, which can be after Cancel.
type activeCall struct {
	running  bool
	task     *task                   // its record in an executor, if it has one
	cancel   context.CancelCauseFunc // nil once it has been called
	returned *Promise[struct{}]      // made on demand by Join
}

// Get waits until f is settled, and returns its value, or the zero value and its
// error. If ctx ends first it returns ctx.Err(), and the work goes on. A settled
// future gives its result even if ctx has already ended.
func (f *Future[T]) Get(ctx context.Context) (T, error) {
	pkg.Context(ctx)
	if err := f.await(ctx); err != nil {
		var zero T
		return zero, err
	}
	return f.result.read()
}

// await returns nil once f is settled, or ctx.Err().
func (f *Future[T]) await(ctx context.Context) error {
	if !f.State().settled() {
		if err := f.sync.AcquireShared(ctx, f.hooks(), 0); err != nil && !f.State().settled() {
			return err
		}
	}
	return nil
}

// Done returns a channel that is closed when f is settled. Each call returns the
// same one.
func (f *Future[T]) Done() <-chan struct{} {
	f.State() // publishes a result that has been decided
	f.guard.Lock()
	defer f.guard.Unlock()
	if f.done == nil {
		f.done = make(chan struct{})
		if State(f.sync.State()).settled() {
			close(f.done)
		}
	}
	return f.done
}

// State returns how far f has got.
func (f *Future[T]) State() State {
	state := State(f.sync.State())
	if state == settling {
		f.guard.Lock()
		f.publishAndUnlock()
		return f.result.state
	}
	return state
}

// Cancel settles f with [ErrCanceled] and cancels its function's context. It
// reports false if f was settled already.
//
// Cancel does not wait. A function that has started may go on, and what it
// returns is dropped, so it must itself release whatever it has acquired. Use
// [Future.Join] to wait for it.
func (f *Future[T]) Cancel() bool { return f.cancel(nil) }

func (f *Future[T]) cancel(cause error) bool { return f.settle(canceled[T](cause)) }

// futureHooks make a gate that opens for good.
type futureHooks[T any] Future[T]

func (f *Future[T]) hooks() *futureHooks[T] { return (*futureHooks[T])(f) }

func (h *futureHooks[T]) TryAcquireShared(int64) int64 {
	if State(h.sync.State()).settled() {
		return 1
	}
	return -1
}

// TryReleaseShared has nothing to change: the state is set under the future's guard.
func (*futureHooks[T]) TryReleaseShared(int64) bool { return true }
