package future

import (
	"context"
	"log"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// Schedule is [Submit] for a task that joins the queue after delay, or now if that
// is not positive. If the queue is full at the call, Schedule waits or fails as Submit does,
// and the delay counts from the end of that wait. The task takes no room until it is due.
// Schedule never runs fn on the caller: under [CallerRuns] it waits for room.
func Schedule[T any](
	ctx context.Context, e *Executor, delay time.Duration, fn func(context.Context) (T, error),
) (*Future[T], error) {
	return submit(ctx, e, newFutureTask(ctx, fn), &delay)
}

// Every runs fn on a worker of e once in each period, the first time after one period.
// The schedule is fixed at the start, so it does not drift. Runs never overlap: a run is
// skipped if it falls due while the previous one waits for a worker or is in progress.
//
// The returned future never succeeds. It fails when fn returns an error or panics, and that
// failure goes to the standard logger unless somebody is waiting for the future or depends
// on it. It is [Canceled] by its Cancel, by the end of ctx, and by Shutdown or Stop; Shutdown
// lets a run that is due or in progress finish first. Use [Future.Join] to wait for the last
// run to return. Each run gets a child of ctx, which ends when the run returns or the
// future is cancelled.
//
// Every is admitted as [Schedule] is, and returns the same errors. It panics if period is
// not positive.
func Every(ctx context.Context, e *Executor, period time.Duration, fn func(context.Context) error) (*Future[struct{}], error) {
	checkCall(ctx, fn == nil)
	if period <= 0 {
		panic(pkg.Errorf("the period must be positive, not %v", period))
	}
	var f *FutureTask[struct{}]
	f = newFutureTask(ctx, func(runCtx context.Context) (struct{}, error) {
		err := fn(runCtx)
		f.cell.abandonIfEnded(ctx) // the watch on ctx may be late
		return struct{}{}, err
	})
	f.call.repeats = true
	return submit(ctx, e, f, &period)
}

// goesOn reports whether c is a future of Every that has no result. c may be nil.
func (c *cell) goesOn() bool { return c != nil && c.call.repeats && !c.word().settled() }

// logUnlessAwaited sees to it that the failure of a run is not lost, because a program may
// keep the future of Every only to cancel it. It returns the outcome to settle c with.
func (c *cell) logUnlessAwaited(o outcome) outcome {
	c.guard.Lock()
	awaited := c.sync.QueueLength() > 0 || c.dependents.Len() > 0 || c.done.Asked()
	c.guard.Unlock()
	switch {
	case !awaited:
		log.Printf("future: a run of Every failed, and there will be no more: %v", o.err)
		o.unread.Dismiss()
	case o.unread == nil:
		o.unread = newUnread(o.err) // whoever waits may yet go away
	}
	return o
}

// ring is the alarm's function. It queues the tasks that are due, and retires the
// workers that have been idle for too long.
func (e *Executor) ring() {
	e.guard.Lock()
	defer e.unlock()
	e.alarm.Stop()
	if e.closed {
		return
	}
	e.queueDueTasks() // if there are more, the alarm rings again at once
	e.dispatch()
	for now := seam.Clock(); e.idleDeadline() <= now; {
		e.retireIdleWorker()
	}
	e.alarm.Set(min(e.idleDeadline(), e.scheduled.Next()))
}

// The methods below need the guard.

// repeat schedules the next run of Every, skipping the periods that have passed.
func (e *Executor) repeat(t *task) {
	now := seam.Clock()
	t.node.Unlink()
	e.scheduleAt(t, alarm.Add(now, t.delay-(now-t.due.At())%t.delay))
}

func (e *Executor) scheduleAt(t *task, due time.Duration) {
	t.due.Value, t.since = t, due
	e.scheduled.Set(&t.due, due)
	e.alarm.Set(due)
}

// unschedule removes t, if it is not due yet.
func (e *Executor) unschedule(t *task) {
	e.scheduled.Remove(&t.due)
	if e.scheduled.Len() == 0 && e.workers == 0 {
		e.alarm.Stop() // or the timer would keep an unused executor alive
	}
}

// dueBatch bounds the tasks that are queued in one hold of the guard. A million that come
// due together would otherwise keep submitters from their deadlines.
const dueBatch = 1000

// queueDueTasks does not wait for the alarm, which may be late. It reports whether more
// may be due. Once e is closed, nothing becomes due any more.
func (e *Executor) queueDueTasks() (more bool) {
	if e.closed || e.scheduled.Len() == 0 {
		return false
	}
	now := seam.Clock()
	for range dueBatch {
		if e.scheduled.Next() > now {
			return false
		}
		t := e.scheduled.Pop()
		e.queue.Push(&t.node)
		for _, n := range t.needs {
			n.offer(t)
		}
	}
	return true
}
