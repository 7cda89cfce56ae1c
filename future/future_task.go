package future

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/seam"
)

// FutureTask is a future whose function runs when somebody calls Run. It has the
// methods of [Future]: Get, Join, Done, State and Cancel. Give &task.Future to the
// combinators. It must come from [NewFutureTask]: Run panics on the zero value.
//
// NewFutureTask synchronizes before the start of the function.
//
//nolint:revive // it stutters, but it is the name that Java made known
type FutureTask[T any] struct {
	Future[T]
	call call
}

// A call is the state of a future's function. The guard of its cell protects it.
type call struct {
	// These are set until the function starts, or the future is published.
	fn     func(context.Context) error // stores the value in the future
	parent context.Context

	// These are set from the start of the function until the future is published.
	ctx    *detached.Context
	cancel context.CancelCauseFunc

	goroutine seam.Int64  // the one that is running the function, which can be after Cancel
	returned  *cell       // settled when the function returns; made on demand by Join
	unwatch   func() bool // stops the watch on parent
	task      *task       // its record in an executor, if it has one, until it is published and has returned
	repeats   bool        // the function is that of Every, and keeps fn and parent
}

// NewFutureTask returns a pending task. If ctx ends before Run is called, the
// task is cancelled with an error that matches [ErrCanceled], ctx.Err() and the
// cause of ctx. Otherwise fn gets a child of ctx, which ends when the task is settled.
func NewFutureTask[T any](ctx context.Context, fn func(context.Context) (T, error)) *FutureTask[T] {
	t := newFutureTask(ctx, fn)
	t.cell.watch(ctx)
	return t
}

// Go runs fn on a new goroutine, and returns its future. It treats ctx as
// [NewFutureTask] does, so fn does not run if ctx ends before the goroutine starts.
func Go[T any](ctx context.Context, fn func(context.Context) (T, error)) *Future[T] {
	t := newFutureTask(ctx, fn)
	if !t.cell.abandonIfEnded(ctx) {
		t.cell.spawn(ctx, currentScope())
	}
	return &t.Future
}

// Run calls the function and settles the task with its result. If the function
// has been started before, or the task is settled, Run returns at once.
//
// A panic in the function stops here. A runtime.Goexit cannot be stopped: it fails
// the task, and goes on to end the calling goroutine.
func (t *FutureTask[T]) Run() {
	if t.cell.call != nil {
		t.cell.run(nil)
	} else if !t.State().settled() {
		panic(pkg.Errorf("a FutureTask must come from NewFutureTask"))
	}
}

func newFutureTask[T any](ctx context.Context, fn func(context.Context) (T, error)) *FutureTask[T] {
	checkCall(ctx, fn == nil)
	t := new(FutureTask[T])
	t.cell.call, t.call.parent = &t.call, ctx
	t.call.fn = func(ctx context.Context) error {
		v, err := fn(ctx)
		if err == nil {
			t.value = v
		}
		return err
	}
	return t
}

// watch abandons c as soon as ctx ends.
func (c *cell) watch(ctx context.Context) {
	if ctx.Done() == nil || c.abandonIfEnded(ctx) {
		return
	}
	unwatch := seam.OnDone(ctx, func() { c.abandonIfEnded(ctx) })
	c.guard.Lock()
	settled := c.word().settled()
	if !settled {
		c.call.unwatch = unwatch
	}
	c.guard.Unlock()
	if settled {
		unwatch()
	}
}

func (c *cell) abandonIfEnded(ctx context.Context) (ended bool) {
	cause := failure.OfContext(ctx)
	if cause != nil {
		c.abandon(cause)
	}
	return cause != nil
}

// abandon cancels c if its function has yet to start, which is always so if it repeats.
func (c *cell) abandon(cause error) {
	o := canceled(cause)
	c.guard.Lock()
	decided := c.call.fn != nil && c.decide(o)
	c.guard.Unlock()
	notify(c.publishIf(decided))
}

// spawn runs the function on a new goroutine, inside s, under the profiler labels of ctx.
func (c *cell) spawn(ctx context.Context, s *scope) {
	seam.Go(func() {
		if s != nil {
			defer leaveThread(enterThread(thread{scope: s, outlives: true}))
		}
		detached.Label(ctx)
		c.run(nil)
	})
}

// run calls the function, unless it has been started or c is decided. It reports to w
// exactly once, unless w is nil.
//
// Each step returns before the next begins. Nested steps would outgrow the first stack of
// a new goroutine, and growing it costs more than all the rest.
func (c *cell) run(w *worker) {
	fn, parent := c.start()
	if fn == nil {
		if w != nil {
			w.report(Canceled, false)
		}
		return
	}
	ctx := c.newContext(parent, w)
	var o outcome
	if cause := failure.OfContext(ctx); cause != nil {
		o = canceled(cause)
	} else if o = c.invoke(ctx, fn, w); !o.state.settled() {
		return
	}
	c.finish(o, w)
}

// start hands the function to one caller, and returns nil to all others.
func (c *cell) start() (fn func(context.Context) error, parent context.Context) {
	c.guard.Lock()
	defer c.guard.Unlock()
	call := c.call
	if fn, parent = call.fn, call.parent; fn == nil || c.word().settled() {
		return nil, nil
	}
	if !call.repeats {
		call.fn, call.parent = nil, nil
	}
	call.goroutine.Store(seam.GoroutineID())
	c.sync.SetState(int64(Running))
	return fn, parent
}

// newContext returns the context of the function, which has just started.
func (c *cell) newContext(parent context.Context, w *worker) context.Context {
	ctx, cancel := detached.Child(parent)
	if w != nil {
		ctx.Owner = w.Executor
	}
	c.guard.Lock()
	settled := c.word().settled()
	if !settled {
		c.call.ctx, c.call.cancel = ctx, cancel
	}
	c.guard.Unlock()
	if settled {
		cancel(c.cause())
	}
	return ctx
}

// invoke calls fn. If fn does not return, invoke finishes c itself, because it may not
// return either. The outcome is then zero.
func (c *cell) invoke(ctx context.Context, fn func(context.Context) error, w *worker) (o outcome) {
	catch.Run(func() {
		if o.err = fn(ctx); o.err == nil {
			o.state = Succeeded
		} else {
			o.state = Failed
		}
	}, func(crash *catch.Crash) {
		if crash != nil {
			c.finish(panicked(newPanicError(crash)), w)
		}
	})
	return o
}

// finish settles c with what its function came to, unless it was cancelled meanwhile.
//
// The executor is told under the guard, between deciding and publishing. So whoever sees
// the result finds the task counted, and whoever sees it counted finds the result.
func (c *cell) finish(o outcome, w *worker) {
	if o.state == Failed && c.goesOn() {
		o = c.logUnlessAwaited(o)
	}
	c.guard.Lock()
	if o.state == Succeeded && c.goesOn() {
		// The guard keeps the next run of Every from beginning before this one has ended.
		if again := w.report(Succeeded, c.dependents.Len() > 0); again {
			cancel := c.call.cancel
			c.call.goroutine.Store(0)
			c.guard.Unlock()
			cancel(nil)
			return
		}
		o, w = canceled(ErrShutdown), nil
	}
	if o.unread != nil && c.word().settled() {
		c.guard.Unlock()
		defer c.finish(outcome{state: o.state}, w) // even if OnPanic calls runtime.Goexit
		reportLatePanic(o, w)
		return
	}
	decided := c.decide(o)
	if w != nil {
		w.report(o.state, decided && c.dependents.Len() > 0)
	}
	c.call.task = nil // it has nothing left to withdraw
	c.call.goroutine.Store(0)
	returned := c.call.returned
	c.guard.Unlock()
	c.publish()
	if returned != nil {
		returned.resolve(outcome{state: Succeeded})
	}
	if decided {
		notify(c)
	}
}

// join returns nil once c is published, and its function is not running.
func (c *cell) join(ctx context.Context) error {
	if c.call == nil {
		return c.await(ctx, c)
	}
	if w := currentThread().worker; w != nil {
		w.runIfQueued(ctx, c)
	}
	if err := c.await(ctx, c); err != nil || c.call.goroutine.Load() == 0 {
		return err
	}
	c.guard.Lock()
	if c.call.returned == nil && c.call.goroutine.Load() != 0 {
		c.call.returned = new(cell)
		c.call.returned.sync.Configure(aqs.Named(c.sync.Snapshot().Name))
	}
	returned := c.call.returned
	c.guard.Unlock()
	if returned == nil {
		return nil
	}
	return returned.await(ctx, c)
}
