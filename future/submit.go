package future

import (
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// Submit runs fn on a worker of e, and returns its future. ctx bounds the wait for
// room, and then governs the task as it does for [NewFutureTask]. A task that is
// cancelled before it starts gives its room back at once.
//
// A task's context ends when the task returns. A subtask that is submitted with it
// is cancelled then, unless the task has waited for it with [Future.Join].
//
// The error is ctx.Err(), [ErrShutdown] or [ErrRejected], in that order of
// precedence. There is then no future, and fn never runs.
func Submit[T any](ctx context.Context, e *Executor, fn func(context.Context) (T, error)) (*Future[T], error) {
	e.mustBeMade()
	return submit(ctx, e, e.cfg.OnFull, 0, fn)
}

// Schedule is [Submit] for a task that joins the queue after delay, or now if that
// is not positive. It takes its room at the call, and keeps it until it starts or
// is cancelled; the delay counts from when it has that room. It never runs fn on the
// caller: under [CallerRuns] it waits for room.
func Schedule[T any](
	ctx context.Context, e *Executor, delay time.Duration, fn func(context.Context) (T, error),
) (*Future[T], error) {
	e.mustBeMade()
	return submit(ctx, e, e.onFullIfScheduled(), delay, fn)
}

// onFullIfScheduled is the policy for a task that cannot run on its caller.
func (e *Executor) onFullIfScheduled() FullPolicy {
	if e.cfg.OnFull == CallerRuns {
		return Block
	}
	return e.cfg.OnFull
}

func submit[T any](
	ctx context.Context, e *Executor, onFull FullPolicy, delay time.Duration, fn func(context.Context) (T, error),
) (*Future[T], error) {
	f := newFutureTask(ctx, fn)
	if err := seam.Err(ctx); err != nil {
		return nil, err
	}
	t := e.newTask()
	t.future, t.values, t.delay = f, ctx, delay
	f.bind(t)

	e.guard.Lock()
	admitted, err := e.admitAndUnlock(ctx, t, onFull)
	switch {
	case err != nil:
		return nil, err
	case admitted == callerRuns:
		f.run(t)
	case admitted == queued: // a worker that has the task looks at ctx itself
		f.watch(ctx)
	}
	return &f.Future, nil
}

// bind makes f, which is not shared yet, the future of t.
func (f *Future[T]) bind(t *task) {
	f.nameAfter(t.executor)
	f.queued = t
}

func (f *Future[T]) nameAfter(e *Executor) { f.sync.Configure(aqs.Named(e.cfg.Name), aqs.Fair()) }
