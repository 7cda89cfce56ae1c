package future

import (
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Shutdown refuses further tasks with [ErrShutdown], blocked submitters too, and
// cancels the scheduled ones that are not due yet. It then waits until the others
// have run, every function has returned and the workers have left. A running task may
// still call [Submit] with its own context, and Shutdown waits for that subtask too.
//
// If ctx ends before that, Shutdown returns ctx.Err(). The executor stays shut, and
// its tasks go on: follow with Stop to cancel them. If there is nothing to wait for,
// it returns nil even if ctx has ended. Shutdown may be called any number of times, by
// any goroutine, also after Stop. If one of e's tasks calls it, it takes effect, and
// returns [ErrDeadlock] instead of waiting.
func (e *Executor) Shutdown(ctx context.Context) error {
	e.mustBeMade()
	pkg.Context(ctx)
	e.guard.Lock()
	for left := e.scheduled.Len(); e.queueDueTasks() && left > dueBatch; left -= dueBatch {
		e.unlock()
		e.guard.Lock()
	}
	e.close()
	notDue := e.scheduled.Values()
	e.unlock()
	cancelNotDue := func() {
		for _, t := range notDue {
			t.future.abandon(ErrShutdown)
		}
	}
	if len(notDue) > dueBatch {
		seam.Go(cancelNotDue) // it could take longer than ctx allows
	} else {
		cancelNotDue()
	}
	return e.await(ctx, &e.closers, &e.closeSite)
}

// WaitIdle waits until no task is running or ready to start. Scheduled tasks that are
// not due do not count. Unlike Shutdown it leaves e open, so it also waits for the
// tasks that tasks give to Execute.
//
// If ctx ends first, WaitIdle returns ctx.Err(). If e is idle, it returns nil even if
// ctx has ended. If one of e's tasks calls it, it returns [ErrDeadlock].
//
// The return of each task's function synchronizes before a WaitIdle that returns nil.
func (e *Executor) WaitIdle(ctx context.Context) error {
	e.mustBeMade()
	pkg.Context(ctx)
	return e.await(ctx, &e.drainers, &e.drainSite)
}

// await sleeps in l until serve completes the call.
func (e *Executor) await(ctx context.Context, l *wait.List, site *watch.Site) error {
	if waitsForCaller(func(s *scope) bool { return s.worker != nil && s.worker.Executor == e }) {
		return ErrDeadlock
	}
	e.guard.Lock()
	return sleepIn(ctx, l, &e.guard, site, e.unlock) // unlock completes it if there is nothing to wait for
}

// Done returns a channel that is closed once e has been shut down or stopped, every
// function has returned and the workers have left. Each call returns the same one.
func (e *Executor) Done() <-chan struct{} {
	e.mustBeMade()
	return e.done.Chan()
}

// Stop refuses all further tasks, and cancels all that it has. Those
// that wait never run, and the contexts of running ones end. Each of their futures
// is then [Canceled], with an error that also matches [ErrShutdown], as does the
// cause of each context.
//
// Stop does not wait for running functions to return: follow with Shutdown for that.
func (e *Executor) Stop() {
	e.mustBeMade()
	e.guard.Lock()
	e.stopped = true
	e.close()
	var futures []*cell
	for _, t := range e.futures.AppendTo(e.queue.AppendTo(e.scheduled.Values())) {
		if t.future != nil {
			futures = append(futures, t.future) // it keeps its room until it is settled
		} else {
			e.discard(t)
			e.canceled++
		}
	}
	e.unlock()

	e.endLifetime(canceledBy(ErrShutdown))
	for _, f := range futures {
		f.cancel(ErrShutdown)
	}
}

// close refuses further tasks, and ends the workers that have none. The guard is held.
func (e *Executor) close() {
	e.closed = true
	e.alarm.Stop()
	for n := e.submitters.First(); n != nil; {
		next := n.Next()
		if s := wait.ValueOf[submission](n); e.refuses(s.task) {
			s.nested.Unlink()
			if e.submitters.Claim(n, &e.guard.Served) {
				n.Value.Err = ErrShutdown
			}
		}
		n = next
	}
	e.dispatch()
	for e.idle.First() != nil {
		e.retireIdleWorker()
	}
}
