package future

import (
	"context"
	"slices"
	"sync"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// How a task can wait for work that needs its worker.
//
// Each call in this package that sleeps does so through a sleeper, which tells executors two
// things. If the caller is a task, its worker is asleep. If the caller is anywhere inside a
// task, and waits for tasks of the same executor or for room in it, that worker has a need.
// A worker that is asleep and has a need is blocked.
//
// A blocked worker lends its place to the tasks that it needs, one at a time. Such a task
// leaves the queue out of turn, and runs on a new goroutine, the borrower. No other task gets
// that place, so a backlog does not start all at once, and the lender can go on as soon as
// the borrower has finished. If the lender wakes earlier, it does not wait, because the
// borrower may be waiting for it. The borrower then counts as a surplus worker, and the next
// worker to finish retires.
//
// If every worker is blocked and none can lend, one subtask is queued beyond QueueSize.

// A goal is what a call is sleeping for. Decided is called under an executor's guard.
type goal interface{ Decided() bool }

// A need is one call's wait for tasks of an executor, or for room in it. That
// executor's guard protects it.
type need struct {
	node     list.Node[*need] // in the needs of worker
	executor *Executor
	scope    *scope  // the caller's; nil once the call has returned
	goal     goal    // nil unless the caller is asleep
	worker   *worker // nil unless the caller is asleep inside a running task
	ready    []*task // awaited tasks that have joined the queue, and may have left it
}

// A sleeper is a call that may sleep any number of times before it returns.
type sleeper struct {
	worker *worker // set if the caller is a task
	scope  *scope
	needs  []*need
}

func newSleeper() sleeper {
	th := currentThread()
	s, _ := th.innermost()
	return sleeper{worker: th.worker, scope: s}
}

// needTasksOf records that the call waits for whatever c is waiting for.
func (s *sleeper) needTasksOf(c *cell) {
	if s.scope == nil || !s.scope.inTask {
		return
	}
	for t := range tasksOf(c) {
		if n := s.needIn(t.executor); n != nil {
			t.executor.guard.Lock()
			t.addNeed(n)
			t.executor.guard.Unlock()
		}
	}
}

// needIn returns the call's need in e, or nil if the caller is inside no task of e.
func (s *sleeper) needIn(e *Executor) *need {
	if i := slices.IndexFunc(s.needs, func(n *need) bool { return n.executor == e }); i >= 0 {
		return s.needs[i]
	}
	if s.scope.workerIn(e) == nil {
		return nil
	}
	n := &need{executor: e, scope: s.scope}
	n.node.Value = n
	s.needs = append(s.needs, n)
	return n
}

// setGoal says that the call is about to sleep until g is decided, or with nil that it has
// woken. The caller holds no guard.
func (s *sleeper) setGoal(g goal) {
	for _, n := range s.needs {
		n.executor.guard.Lock()
		n.goal = g
		n.executor.assign(n)
		n.executor.unlock()
	}
	for w := s.worker; w != nil; w = w.outer {
		w.guard.Lock()
		w.goal = g
		w.review()
		w.unlock()
	}
}

// close ends the call. The tasks that it needed forget it when they next can.
func (s *sleeper) close() {
	for _, n := range s.needs {
		n.executor.guard.Lock()
		n.scope, n.ready = nil, nil
		n.executor.guard.Unlock()
	}
}

// await is wait.Await.
func (s *sleeper) await(ctx context.Context, n *wait.Node, l *wait.List, guard sync.Locker, site watch.Source) error {
	s.setGoal(n.Value)
	defer s.setGoal(nil)
	return wait.Await(ctx, n, l, guard, site)
}

var plainCalls = wait.PoolOf[struct{}]()

// join is wait.Join.
func (s *sleeper) join(ctx context.Context, l *wait.List, guard sync.Locker, site watch.Source, unlock func()) error {
	c := plainCalls.Get()
	l.Push(&c.Node)
	unlock()
	err := s.await(ctx, &c.Node, l, guard, site)
	c.Free()
	return err
}

// sleepIn is wait.Join for a call that needs no executor's work itself.
func sleepIn(ctx context.Context, l *wait.List, guard sync.Locker, site watch.Source, unlock func()) error {
	s := sleeper{worker: currentThread().worker}
	return s.join(ctx, l, guard, site, unlock)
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
	if !w.guest {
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

// addNeed records that n is waiting for t.
func (t *task) addNeed(n *need) {
	if len(t.needs) == cap(t.needs) {
		t.needs = slices.DeleteFunc(t.needs, func(n *need) bool { return n.scope == nil })
		t.needs = slices.Grow(t.needs, len(t.needs)) // or the next call would search again
	}
	t.needs = append(t.needs, n)
	if t.isQueued() {
		n.ready = append(n.ready, t)
	}
}

// offer tells those who need t that it has joined the queue.
func (t *task) offer() {
	for _, n := range t.needs {
		if n.scope != nil && (len(n.ready) == 0 || n.ready[len(n.ready)-1] != t) {
			n.ready = append(n.ready, t)
		}
		n.worker.review()
	}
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
		w.borrowers--
		w.workers++
		w.retireSurplus()
	}
	blocked := asleep && (w.borrower != nil || w.needs.Len() > 0)
	switch {
	case w.guest || blocked == w.blocked:
	case blocked:
		w.blockedWorkers++
	default:
		w.blockedWorkers--
	}
	if w.blocked = blocked; !blocked || w.borrower != nil {
		w.asLender.Unlink()
	} else if w.asLender.List() == nil {
		w.lenders.Push(&w.asLender)
	}
}

// awake returns the number of workers and borrowers that have a task, and are not blocked.
func (e *Executor) awake() int { return e.workers - e.idle.Len() + e.borrowers - e.blockedWorkers }

// lend starts the tasks that blocked workers need.
func (e *Executor) lend() {
	for e.lenders.Len() > 0 && e.awake() < e.maxWorkers && !e.stopped {
		w := e.lenders.First().Value
		w.review()
		w.asLender.Unlink() // until something changes
		if t := w.nextNeeded(); t != nil {
			e.start(t)
			e.borrowers++
			w.borrower = e.newWorker(t)
			w.borrower.lender = w
			seam.Go(w.borrower.work)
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
		w.borrowers--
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
