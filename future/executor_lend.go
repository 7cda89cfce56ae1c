package future

import (
	"context"
	"slices"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// How a task can wait for work that needs its worker.
//
// Each call in this package that sleeps does so through a sleeper, which tells executors two
// things. If the caller is a task, its worker is asleep. If the caller is anywhere inside a
// task, and waits for tasks, for room in an executor or for a shared run of a Flight, that
// worker has a need. A worker that is asleep and has a need is blocked.
//
// A blocked worker lends its place to the tasks that it needs, one at a time. Such a task
// leaves the queue out of turn, and runs on a new goroutine, the borrower. No other task gets
// that place, so a backlog does not start all at once, and the lender can go on as soon as
// the borrower has finished. If the lender wakes earlier, it does not wait, because the
// borrower may be waiting for it. The borrower then counts as a surplus worker, and the next
// worker to finish retires.

// A goal is what a call is sleeping for. Decided is called under an executor's guard.
type goal interface{ Decided() bool }

// A need is the wait of one call inside a task of executor, whose guard protects it.
type need struct {
	node     list.Node[*need] // in the needs of worker
	executor *Executor
	scope    *scope  // the caller's; nil once the call has returned
	goal     goal    // nil unless the caller is asleep
	worker   *worker // nil unless the caller is asleep inside a running task
	ready    []*task // awaited tasks that have joined the queue, and may have left it
}

// add records that n is waiting for t, if that is a task of its executor. The caller holds
// no executor's guard.
func (n *need) add(t *task) {
	if n == nil || t.executor != n.executor {
		return
	}
	n.executor.guard.Lock()
	if len(t.needs) == cap(t.needs) {
		t.needs = slices.DeleteFunc(t.needs, func(n *need) bool { return n.scope == nil })
		t.needs = slices.Grow(t.needs, len(t.needs)) // or the next call would search again
	}
	if t.needs = append(t.needs, n); t.isQueued() {
		n.offer(t)
	}
	n.executor.unlock()
}

// runIfQueued runs the function of c if that is ready to start in w's executor. It is the
// cheapest way to lend, because w's own goroutine is the borrower. joiner is the context of Join.
func (w *worker) runIfQueued(joiner context.Context, c *cell) {
	t, _ := c.waitingFor()
	if t == nil || t.executor != w.Executor || c.call.repeats || w.task == nil || seam.Err(joiner) != nil {
		return
	}
	w.guard.Lock()
	queued := t.isQueued() && !w.stopped
	if queued {
		w.start(t)
	}
	w.unlock()
	if !queued {
		return
	}
	if w.isGuest() {
		t.parent = w.scope() // so that it can borrow from the tasks that the guest is inside
	} else {
		// A goroutine's labels cannot be read, so it gets back those of joiner or of its task.
		if !detached.HasLabels(joiner) {
			joiner = w.task.values
		}
		detached.Label(t.values)
		defer detached.Label(joiner)
	}
	w.runNested(t)
}

// The methods below need the guard.

// offer tells n that t, which it is waiting for, is in the queue.
func (n *need) offer(t *task) {
	if n.scope != nil && (len(n.ready) == 0 || n.ready[len(n.ready)-1] != t) {
		n.ready = append(n.ready, t)
	}
	n.worker.review()
}

// assign gives n to the worker that it can block, if there is one.
func (e *Executor) assign(n *need) {
	previous := n.worker
	n.node.Unlink()
	if n.worker = nil; n.goal != nil {
		n.worker = n.scope.workerIn(e)
	}
	if n.worker != nil {
		n.worker.needs.Push(&n.node)
	}
	previous.review()
	n.worker.review()
}

// review brings the executor's view of w up to date. It does nothing if w is nil.
func (w *worker) review() {
	if w == nil {
		return
	}
	asleep := w.goal != nil && !w.goal.Decided()
	if b := w.borrower; b != nil && !asleep {
		b.lender, w.borrower = nil, nil
		w.workers++
		w.retireSurplus()
	}
	if w.blocked {
		w.blockedWorkers--
	}
	if w.blocked = asleep && w.needs.Len() > 0 && w.borrower == nil; !w.blocked {
		w.asLender.Unlink()
		return
	}
	w.blockedWorkers++
	if w.asLender.List() == nil {
		w.lenders.Push(&w.asLender)
	}
}

// awake returns the number of workers whose place is in use, by their task or by a borrower.
func (e *Executor) awake() int { return e.workers - e.idle.Len() - e.blockedWorkers }

// lend starts the tasks that blocked workers need.
func (e *Executor) lend() {
	for e.lenders.Len() > 0 && e.awake() < e.maxWorkers && !e.stopped {
		w := e.lenders.First().Value
		w.review()
		w.asLender.Unlink() // until something changes
		if t := w.nextNeeded(); t != nil {
			e.start(t)
			b := e.newWorker(t)
			w.borrower, b.lender = b, w
			w.review()
			seam.Go(b.work)
		}
	}
}

// nextNeeded returns a queued task that w is blocked on, or nil.
func (w *worker) nextNeeded() *task {
	for node := w.needs.First(); w.blocked && node != nil; node = node.Next() {
		for n := node.Value; len(n.ready) > 0 && !n.goal.Decided(); {
			t := n.ready[0]
			if n.ready[0], n.ready = nil, n.ready[1:]; t.isQueued() {
				return t
			}
		}
	}
	return nil
}

// endLoans is called once w has finished a task, which had the given needs, and has notified
// its dependents. It reports whether w was a borrower, which has now given back its place.
func (w *worker) endLoans(needs []*need) (borrowed bool) {
	lender := w.lender
	if lender != nil {
		w.lender, lender.borrower = nil, nil
		lender.review()
	}
	for _, n := range needs {
		n.worker.review() // it counts as awake from now, so that no other task gets its place
	}
	for w.needs.Len() > 0 {
		w.assign(w.needs.First().Value) // the task started a goroutine that outlives it
	}
	return lender != nil
}
