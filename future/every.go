package future

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// Every runs fn on a worker of e once in each period, the first time after one period.
// The schedule is fixed at the start, so it does not drift. Runs never overlap: a run is
// skipped if it falls due while the previous one waits for a worker or is in progress.
//
// The returned future never succeeds. It fails when fn returns an error or panics. It
// is [Canceled] by its Cancel, by the end of ctx, and by Shutdown or Stop; Shutdown lets
// a run that is due or in progress finish first. Use [Future.Join] to wait for the last
// run to return. Each run gets a child of ctx, which ends when the run returns or the
// future is cancelled.
//
// Every takes room for one task in e's queue, and keeps it until the future is settled.
// It waits for that room as [Schedule] does, and returns the same errors. It panics if
// period is not positive.
func Every(ctx context.Context, e *Executor, period time.Duration, fn func(context.Context) error) (*Future[struct{}], error) {
	e.mustBeMade()
	checkCall(ctx, fn == nil)
	if period <= 0 {
		panic(pkg.Errorf("the period must be positive, not %v", period))
	}
	if err := seam.Err(ctx); err != nil {
		return nil, err
	}
	p, t := new(periodic), e.newTask()
	cancelIfEnded := func() {
		if cause := whyEnded(ctx); cause != nil {
			p.cancel(cause)
		}
	}
	p.work = work[struct{}]{ctx, func(ctx context.Context) (struct{}, error) {
		err := fn(ctx)
		cancelIfEnded() // the watch below may be late
		return struct{}{}, err
	}}
	t.future, t.values, t.delay, t.repeats = p, ctx, period, true
	p.bind(t)

	e.guard.Lock()
	if _, err := e.admitAndUnlock(ctx, t, e.onFullIfScheduled()); err != nil {
		return nil, err
	}
	if ctx.Done() != nil {
		stop := seam.OnDone(ctx, cancelIfEnded)
		p.onSettle(func() { stop() })
	}
	return &p.Future, nil
}

// periodic is the task of Every. It keeps its work and its record from run to run.
type periodic struct{ FutureTask[struct{}] }

// abandon implements runnable. It is called between runs, when p may be Running.
func (p *periodic) abandon(cause error) { p.cancel(cause) }

// run implements runnable.
func (p *periodic) run(executor reporter) {
	var w work[struct{}]
	if !p.ifUndecided(func() { p.beginCall(); w = p.work }) {
		executor.report(Canceled, false)
		return
	}
	p.invoke(w, func(r result[struct{}]) { p.finishRun(r, executor) })
}

// finishRun schedules the next run, or settles p. It frees the guard, which keeps the
// next run from beginning before this one has ended.
func (p *periodic) finishRun(r result[struct{}], executor reporter) {
	if r.state != Succeeded || p.result.state.settled() {
		p.finish(r, executor)
		return
	}
	if again := executor.report(Succeeded, p.listeners.Len() > 0); !again {
		p.setResult(canceled[struct{}](ErrShutdown))
		p.endCall(true)
		return
	}
	cancel := p.call.cancel
	p.call = activeCall{}
	p.guard.Unlock()
	cancel(nil)
}

// repeat gives the room of a run of Every, which has finished, to the next run. It
// reports false, and frees the room, if there is to be none. The guard is held.
func (e *Executor) repeat(t *task, outcome State) bool {
	e.reserved--
	if t.repeats = outcome == Succeeded && !e.closed; t.repeats {
		now := seam.Clock()
		e.scheduleAt(t, alarm.Add(now, t.delay-(now-t.due.At())%t.delay))
	}
	return t.repeats
}
