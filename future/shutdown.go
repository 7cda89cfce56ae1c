package future

import (
	"context"

	"github.com/collections/collections/internal/seam"
)

// Shutdown refuses further tasks with [ErrShutdown], blocked submitters too, and
// cancels the scheduled ones that are not due yet. It then waits until the others
// have run, every function has returned and the workers have left.
//
// If ctx ends first, or has ended already, it returns ctx.Err(). The executor stays
// shut, and its tasks go on: follow with Stop to cancel them. Shutdown may be called
// any number of times, by any goroutine, also after Stop. A task that calls it
// waits for itself.
func (e *Executor) Shutdown(ctx context.Context) error {
	e.mustBeMade()
	pkg.Context(ctx)
	e.ledger.close()
	now := seam.Clock()
	for _, scheduled := range e.entries(&e.roster.delayed) {
		if now-scheduled.since < scheduled.delay { // else it is due, and its timer is late
			scheduled.task.abandon(ErrShutdown)
		}
	}
	e.windDown()
	_, err := e.terminated.Get(ctx)
	return err
}

// Stop refuses further tasks as Shutdown does, and cancels all that it has. Those
// that wait never run, and the contexts of running ones end. Each of their futures
// is then [Canceled], with an error that also matches [ErrShutdown].
//
// Stop does not wait for running functions to return: follow with Shutdown for that.
func (e *Executor) Stop() {
	e.mustBeMade()
	e.ledger.close()
	e.endLifetime() // first, so that a worker that is set free starts nothing more
	for _, unsettled := range e.entries(&e.roster.delayed, &e.roster.ready, &e.roster.running) {
		unsettled.task.cancel(ErrShutdown)
	}
	for j, err := e.jobs.TryTake(); err == nil; j, err = e.jobs.TryTake() {
		e.discard(j)
	}
	e.windDown()
}

// discard drops a job after Stop. The task behind a ticket is Stop's to cancel.
func (e *Executor) discard(j job) {
	if j.fn != nil {
		e.dropped()
	}
}

// windDown follows closing, and each fall in the number of tasks or workers.
// Whichever of those comes last sees the others, and ends the executor.
func (e *Executor) windDown() {
	if !e.ledger.closing.Load() {
		return
	}
	tasks := e.ledger.load()
	if tasks.queued > 0 {
		return
	}
	e.jobs.Close() // sends the idle workers home
	if tasks.running > 0 {
		return
	}
	e.guard.Lock() // a hire that saw the last task may not have counted its workers yet
	deserted := e.crew.size.Load() == 0
	e.guard.Unlock()
	if deserted {
		e.terminated.Complete(struct{}{})
	}
}
