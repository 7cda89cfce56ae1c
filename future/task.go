package future

import (
	"context"

	"github.com/collections/collections/internal/detached"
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
// task is cancelled with an error that matches [ErrCanceled], ctx.Err() and the
// cause of ctx. Otherwise fn gets a child of ctx, which ends when the task is settled.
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
		t.runOnNewGoroutine(ctx)
	}
	return &t.Future
}

// Run calls the function and settles the task with its result. If the function
// has been started before, or the task is settled, Run returns at once.
//
// A panic in the function stops here. A runtime.Goexit cannot be stopped: it fails
// the task, and goes on to end the calling goroutine.
func (t *FutureTask[T]) Run() { t.run(nil) }

// runOnNewGoroutine runs t under the profiler labels of ctx.
func (t *FutureTask[T]) runOnNewGoroutine(ctx context.Context) {
	seam.Go(func() {
		detached.Label(ctx)
		t.run(nil)
	})
}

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
	err := whyEnded(ctx)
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
	// was not called. That is before its future shows a result. It reports whether
	// the task has been scheduled again.
	report(outcome State, hasListeners bool) (again bool)
}

// run is Run. It reports to executor exactly once, unless that is nil.
func (t *FutureTask[T]) run(executor reporter) {
	if w, ok := t.start(); ok {
		t.invoke(w, func(r result[T]) { t.finish(r, executor) })
	} else if executor != nil {
		executor.report(Canceled, false)
	}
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
	t.beginCall()
	t.work, t.queued = work[T]{}, nil
	return w, true
}

// beginCall records that the function is about to run. The guard is held.
func (t *FutureTask[T]) beginCall() {
	t.result.state, t.call.running, t.call.task = Running, true, t.queued
	t.sync.SetState(int64(Running))
}

// invoke calls the function. However that ends, it then takes the guard and calls
// finish, which must free it.
func (t *FutureTask[T]) invoke(w work[T], finish func(result[T])) {
	var r result[T]
	defer func() {
		var failure *PanicError
		if !r.state.settled() {
			failure = newPanicError(recover())
			r = panicked[T](failure)
		}
		t.guard.Lock()
		defer finish(r) // even if OnPanic calls runtime.Goexit
		if r.unread != nil && t.result.state.settled() {
			record := t.call.task
			t.guard.Unlock()
			defer t.guard.Lock()
			r.unread.dismiss()
			reportLatePanic(record, failure)
		}
	}()
	ctx, cancel := seam.WithCancelCause(w.ctx)
	if !t.ifUndecided(func() { t.call.cancel = cancel }) {
		cancel(t.result.cause())
	}
	r = call(ctx, w.fn)
}

// finish settles t with what its function came to, unless it was cancelled meanwhile.
// It frees the guard.
//
// The executor is told between deciding and publishing. So whoever sees the result
// finds the task counted, and whoever sees it counted finds the result.
func (t *FutureTask[T]) finish(r result[T], executor reporter) {
	decides := !t.result.state.settled()
	if decides {
		t.setResult(r)
		t.sync.SetState(int64(settling))
	}
	if executor != nil {
		executor.report(r.state, decides && t.listeners.Len() > 0)
	}
	t.endCall(decides)
}

// endCall records that the function of a decided task has returned, and frees the
// guard. The caller that decided the task also notifies its listeners.
func (t *FutureTask[T]) endCall(decided bool) {
	returned := t.call.returned
	t.call = activeCall{cancel: t.call.cancel}
	t.publishAndUnlock()
	if returned != nil {
		returned.Complete(struct{}{})
	}
	if decided {
		notifyAll(&t.Future)
	}
}

func call[T any](ctx context.Context, fn func(context.Context) (T, error)) result[T] {
	if err := whyEnded(ctx); err != nil {
		return canceled[T](err)
	}
	v, err := fn(ctx)
	if err != nil {
		return failed[T](err)
	}
	return succeeded(v)
}
