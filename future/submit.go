package future

import (
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// Submit runs fn on a worker of e, and returns its future. ctx bounds the wait for
// room, and then governs the task as it does for [NewFutureTask]. A task that is
// cancelled before it starts gives its room back at once.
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
	onFull := e.cfg.OnFull
	if onFull == CallerRuns {
		onFull = Block
	}
	return submit(ctx, e, onFull, delay, fn)
}

func submit[T any](
	ctx context.Context, e *Executor, onFull FullPolicy, delay time.Duration, fn func(context.Context) (T, error),
) (*Future[T], error) {
	t := newTask(ctx, fn)
	t.sync.Configure(aqs.Named(e.cfg.Name))
	callerRuns, err := e.admit(ctx, onFull)
	if err != nil {
		return nil, err
	}
	n := &list.Node[entry]{Value: entry{task: t, delay: delay}}
	switch {
	case callerRuns:
		err = e.runHere(n)
	case delay > 0:
		err = e.runLater(n)
	default:
		err = e.runSoon(n)
	}
	if err != nil {
		return nil, err
	}
	t.watch(ctx)
	return &t.Future, nil
}

func (e *Executor) runHere(n *list.Node[entry]) error {
	if !e.enroll(n, &e.roster.running) {
		e.finished(Canceled)
		return ErrShutdown
	}
	n.Value.task.run(e.finished)
	return nil
}

func (e *Executor) runSoon(n *list.Node[entry]) error {
	if !e.enroll(n, &e.roster.ready) {
		e.dropped()
		return ErrShutdown
	}
	e.announce()
	return nil
}

func (e *Executor) runLater(n *list.Node[entry]) error {
	n.Value.since = seam.Clock()
	if !e.enroll(n, &e.roster.delayed) {
		e.dropped()
		return ErrShutdown
	}
	stop := seam.AfterFunc(n.Value.delay, func() {
		if e.promote(n) {
			e.announce()
		}
	})
	n.Value.task.onSettle(func() { stop() })
	return nil
}
