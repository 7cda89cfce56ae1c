package future

import (
	"context"

	"github.com/collections/collections/internal/seam"
)

// FutureTask is a future whose function runs when somebody calls Run. It has
// the methods of [Future]; give &task.Future to the combinators. It must come from
// [NewFutureTask]: Run panics on the zero value.
//
// NewFutureTask synchronizes before the start of the function.
//
//nolint:revive // it stutters, but it is the name that Java made known
type FutureTask[T any] struct{ Future[T] }

// work is a function that has not started, with the parent of its context.
type work[T any] struct {
	ctx context.Context
	fn  func(context.Context) (T, error)
}

// NewFutureTask returns a pending task. If ctx ends before Run is called, the
// task is cancelled with an error that matches both [ErrCanceled] and ctx.Err().
// Otherwise fn gets a child of ctx, which ends when the task is settled.
func NewFutureTask[T any](ctx context.Context, fn func(context.Context) (T, error)) *FutureTask[T] {
	t := newFutureTask(ctx, fn)
	t.watch(ctx)
	return t
}

// Go runs fn on a new goroutine, and returns its future. It treats ctx as
// [NewFutureTask] does, so fn does not run if ctx ends before the goroutine starts.
func Go[T any](ctx context.Context, fn func(context.Context) (T, error)) *Future[T] {
	t := newFutureTask(ctx, fn)
	if !t.abandonIfEnded(ctx) {
		seam.Go(t.Run)
	}
	return &t.Future
}

// Run calls the function and settles the task with its result. If the function
// has been started before, or the task is settled, Run returns at once.
//
// A panic in the function stops here. A runtime.Goexit cannot be stopped: it fails
// the task, and goes on to end the calling goroutine.
func (t *FutureTask[T]) Run() { t.run(nil) }

func newFutureTask[T any](ctx context.Context, fn func(context.Context) (T, error)) *FutureTask[T] {
	checkCall(ctx, fn == nil)
	t := new(FutureTask[T])
	t.work = work[T]{ctx: ctx, fn: fn}
	return t
}

// checkCall panics unless a context and a function were given.
func checkCall(ctx context.Context, nilFunction bool) {
	pkg.Context(ctx)
	if nilFunction {
		panic(errNilFunction)
	}
}

// watch abandons t as soon as ctx ends.
func (t *FutureTask[T]) watch(ctx context.Context) {
	if ctx.Done() == nil || t.abandonIfEnded(ctx) {
		return
	}
	stop := seam.OnDone(ctx, func() { t.abandonIfEnded(ctx) })
	t.onSettle(func() { stop() })
}

func (t *FutureTask[T]) abandonIfEnded(ctx context.Context) (ended bool) {
	err := seam.Err(ctx)
	if err != nil {
		t.abandon(err)
	}
	return err != nil
}

// abandon cancels t unless its function has started.
func (t *FutureTask[T]) abandon(cause error) {
	notifyAll(t.decideUpTo(Pending, canceled[T](cause)))
}

// reporter is the executor's side of a task that runs.
type reporter interface {
	// report is told how the function ended: Succeeded, Failed, or Canceled if it
	// was not called. That is before its future is settled.
	report(outcome State, hasListeners bool)
}

// run is Run. It reports to executor exactly once, unless that is nil.
func (t *FutureTask[T]) run(executor reporter) {
	w, ok := t.start()
	if !ok {
		if executor != nil {
			executor.report(Canceled, false)
		}
		return
	}
	var r result[T]
	defer func() {
		if !r.state.settled() {
			r = failed[T](newPanicError(recover()))
		}
		if executor != nil {
			hasListeners := false
			t.ifUndecided(func() { hasListeners = t.listeners.Len() > 0 })
			executor.report(r.state, hasListeners)
		}
		t.settle(r)
	}()
	ctx, cancel := seam.WithCancel(w.ctx)
	if !t.ifUndecided(func() { t.cancelWork = cancel }) {
		cancel()
	}
	r = call(ctx, w.fn)
}

// start hands the work to one caller, and reports false to all others.
func (t *FutureTask[T]) start() (w work[T], ok bool) {
	t.guard.Lock()
	defer t.guard.Unlock()
	if t.result.state != Pending {
		return w, false
	}
	if w = t.work; w.fn == nil {
		panic(pkg.Errorf("a FutureTask must come from NewFutureTask"))
	}
	t.result.state, t.work, t.queued = Running, work[T]{}, nil
	t.sync.SetState(int64(Running))
	return w, true
}

func call[T any](ctx context.Context, fn func(context.Context) (T, error)) result[T] {
	if err := seam.Err(ctx); err != nil {
		return canceled[T](err)
	}
	v, err := fn(ctx)
	if err != nil {
		return failed[T](err)
	}
	return succeeded(v)
}
