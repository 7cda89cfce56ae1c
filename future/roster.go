package future

import (
	"time"

	"github.com/collections/collections/internal/list"
)

// roster lists an executor's unsettled futures, so that a cancelled one can leave
// in constant time, and Stop can find them all. The executor's guard protects it.
//
// Nothing can be taken out of the middle of the job queue, so these tasks are not
// in it. Each has a ticket there, good for whichever is first in ready. A cancelled
// task leaves its ticket for the next one, which bounds their number.
type roster struct {
	delayed list.List[entry] // counted as queued
	ready   list.List[entry] // counted as queued
	running list.List[entry]
	tickets int // sent or about to be, and not yet redeemed
}

// entry does not change once it is in the roster.
type entry struct {
	task         task
	since, delay time.Duration // it is due when the clock has moved on by delay
}

// task is a FutureTask of any type.
type task interface {
	run(report func(State))
	abandon(cause error)
	cancel(cause error) bool
	onSettle(cleanup func())
}

// due returns how many of the queued tasks, with a future or not, need a worker now.
func (r *roster) due(tasks tally) int64 { return tasks.queued - int64(r.delayed.Len()) }

// enroll puts an admitted task in one of the roster's lists, until it is settled.
// It reports false if the executor has closed since the admission: Shutdown or Stop
// may have read the roster already, and would miss it.
func (e *Executor) enroll(n *list.Node[entry], in *list.List[entry]) bool {
	e.guard.Lock()
	open := !e.ledger.closed()
	if open {
		in.Push(n)
	}
	e.guard.Unlock()
	if open {
		n.Value.task.onSettle(func() { e.forget(n) })
	}
	return open
}

// forget takes a settled task off the roster. If it never started, that frees its room.
func (e *Executor) forget(n *list.Node[entry]) {
	e.guard.Lock()
	hadRoom := n.List() != &e.roster.running
	n.Unlink()
	e.guard.Unlock()
	if hadRoom {
		e.dropped()
	}
}

// promote makes a delayed task ready, and reports false if it was cancelled first.
func (e *Executor) promote(n *list.Node[entry]) bool {
	e.guard.Lock()
	defer e.guard.Unlock()
	if n.List() != &e.roster.delayed {
		return false
	}
	e.roster.ready.Push(n)
	return true
}

// announce follows each addition to ready. It sees to a ticket and a worker.
func (e *Executor) announce() {
	e.guard.Lock()
	short := e.roster.tickets < e.roster.ready.Len()
	if short {
		e.roster.tickets++
	}
	e.guard.Unlock()
	if short {
		e.send(job{})
	}
	e.hire()
}

// redeem exchanges a ticket for the first ready task, or for nil if there is none.
func (e *Executor) redeem() task {
	e.guard.Lock()
	defer e.guard.Unlock()
	e.roster.tickets--
	n := e.roster.ready.First()
	if n == nil {
		return nil
	}
	e.roster.running.Push(n)
	return n.Value.task
}

// entries returns a copy of what is in the given lists of the roster.
func (e *Executor) entries(lists ...*list.List[entry]) []entry {
	e.guard.Lock()
	defer e.guard.Unlock()
	var all []entry
	for _, l := range lists {
		all = l.AppendTo(all)
	}
	return all
}
