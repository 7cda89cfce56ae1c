package future

import (
	"context"
	"log"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
)

// Execute runs fn on a worker, without the cost of a future. ctx bounds the wait
// for room. The context that fn gets has the values of ctx but not its deadline or
// cancellation, so a task outlives the request that sent it; only Stop ends it.
//
// The task's context keeps ctx alive. A task that repeats itself should therefore
// pass on the context that it was given, and not a timeout or another context derived
// from that, which would add a link to a chain each time. Or it can use [Every].
//
// The error is ctx.Err(), [ErrShutdown] or [ErrRejected], in that order of
// precedence, and fn then never runs. For a panic in fn, see
// [ExecutorConfig.OnPanic]. A runtime.Goexit counts as a failure, and costs no worker.
func (e *Executor) Execute(ctx context.Context, fn func(context.Context)) error {
	e.mustBeMade()
	checkCall(ctx, fn == nil)
	if err := seam.Err(ctx); err != nil {
		return err
	}
	e.guard.Lock()
	t := e.reuseTask()
	t.values, t.fn = ctx, fn
	if e.queueInBurst(t) {
		e.guard.Unlock()
		return nil
	}
	admitted, err := e.admitAndUnlock(ctx, t, e.cfg.OnFull)
	if admitted == callerRuns {
		e.execute(e.detach(ctx), fn, t)
	}
	return err
}

// detach returns the context for a task of Execute.
func (e *Executor) detach(values context.Context) *detached.Context {
	ctx := detached.New(e.lifetime, values)
	ctx.CacheLabels()
	return ctx
}

// execute runs a task of Execute, and reports how it ended.
func (e *Executor) execute(ctx context.Context, fn func(context.Context), r reporter) {
	outcome := Failed
	defer func() { r.report(outcome, false) }()
	if e.cfg.OnPanic != nil {
		defer func() {
			if v := recover(); v != nil {
				e.reportPanic(newPanicError(v))
			}
		}()
	}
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
