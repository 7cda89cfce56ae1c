package future

import (
	"context"
	"slices"

	"github.com/collections/collections/internal/wait"
)

// Shutdown refuses further tasks with [ErrShutdown], blocked submitters too, and
// cancels the scheduled ones that are not due yet. It then waits until the others
// have run, every function has returned and the workers have left.
//
// If ctx ends before that, Shutdown returns ctx.Err(). The executor stays shut, and
// its tasks go on: follow with Stop to cancel them. If there is nothing to wait for,
// it returns nil even if ctx has ended. Shutdown may be called any number of times, by
// any goroutine, also after Stop. A task that calls it waits for itself.
func (e *Executor) Shutdown(ctx context.Context) error {
	e.mustBeMade()
	pkg.Context(ctx)
	e.guard.Lock()
	e.close()
	notDue := slices.Clone(e.scheduled.tasks)
	e.unlock()
	for _, t := range notDue {
		t.future.abandon(ErrShutdown)
	}

	c := shutdowns.Get()
	e.guard.Lock()
	e.closers.Push(&c.Node)
	e.unlock() // completes c if there is nothing to wait for
	err := wait.Await(ctx, &c.Node, &e.closers, &e.guard, &e.closeSite)
	c.Free()
	return err
}

var shutdowns = wait.PoolOf[struct{}]()

// Stop refuses further tasks as Shutdown does, and cancels all that it has. Those
// that wait never run, and the contexts of running ones end. Each of their futures
// is then [Canceled], with an error that also matches [ErrShutdown].
//
// Stop does not wait for running functions to return: follow with Shutdown for that.
func (e *Executor) Stop() {
	e.mustBeMade()
	e.guard.Lock()
	e.stopped = true
	e.close()
	var futures []runnable
	for _, t := range e.futures.AppendTo(e.queue.AppendTo(slices.Clone(e.scheduled.tasks))) {
		if t.future != nil {
			futures = append(futures, t.future) // it keeps its room until it is settled
		} else {
			e.discard(t)
		}
	}
	e.unlock()

	e.endLifetime()
	for _, f := range futures {
		f.cancel(ErrShutdown)
	}
}

// The methods below need the guard.

// close refuses further tasks, and ends the workers that have none.
func (e *Executor) close() {
	if !e.closed {
		e.queueDueTasks() // their timer may be late
	}
	e.closed = true
	e.alarm.Stop()
	e.submitters.CompleteAll(ErrShutdown, &e.served)
	e.dispatch()
	for e.idle.First() != nil {
		e.retireIdleWorker()
	}
}

// terminated reports whether a closed executor has nothing left.
func (e *Executor) terminated() bool { return e.queued()+e.running+e.goroutines == 0 }
