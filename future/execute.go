package future

import (
	"context"
	"log"
)

// Execute runs fn on a worker, without the cost of a future. ctx bounds the wait
// for room. The context that fn gets has the values of ctx but not its deadline or
// cancellation, so a task outlives the request that sent it; only Stop ends it.
//
// The error is ctx.Err(), [ErrShutdown] or [ErrRejected], in that order of
// precedence, and fn then never runs. For a panic in fn, see
// [ExecutorConfig.OnPanic]. A runtime.Goexit counts as a failure, and costs no worker.
func (e *Executor) Execute(ctx context.Context, fn func(context.Context)) error {
	e.mustBeMade()
	checkCall(ctx, fn == nil)
	callerRuns, err := e.admit(ctx, e.cfg.OnFull)
	if err != nil {
		return err
	}
	if callerRuns {
		e.execute(detach(e.lifetime, ctx), fn)
		return nil
	}
	e.send(job{values: ctx, fn: fn})
	e.hire()
	return nil
}

// execute runs a task that is counted as running.
func (e *Executor) execute(ctx context.Context, fn func(context.Context)) {
	outcome := Failed
	defer func() { e.finished(outcome) }()
	defer func() {
		if outcome == Succeeded || e.cfg.OnPanic == nil {
			return
		}
		if v := recover(); v != nil {
			e.reportPanic(newPanicError(v))
		}
	}()
	fn(ctx)
	outcome = Succeeded
}

func (e *Executor) reportPanic(failure *PanicError) {
	defer func() {
		if v := recover(); v != nil {
			log.Printf("future: OnPanic panicked on %v: %v", failure.Value, newPanicError(v))
		}
	}()
	e.cfg.OnPanic(failure)
}

// detachedContext ends with one context, and has the values of another.
type detachedContext struct {
	context.Context
	values context.Context
}

func detach(lifetime, values context.Context) *detachedContext {
	if d, ok := values.(*detachedContext); ok {
		values = d.values // or a task that resubmits itself would grow a chain
	}
	return &detachedContext{Context: lifetime, values: values}
}

// Value asks the lifetime first. That knows one key, by which package context
// finds where a cancellation comes from.
func (c *detachedContext) Value(key any) any {
	if v := c.Context.Value(key); v != nil {
		return v
	}
	return c.values.Value(key)
}
