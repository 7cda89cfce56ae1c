package future

import (
	"context"
	"slices"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// A sleeper is a call that may sleep any number of times before it returns. It tells the
// executors of the tasks that it is inside what it waits for. See executor_lend.go.
type sleeper struct {
	worker *worker // set if the caller is a task
	scope  *scope
	needs  []*need
	undo   []func() // each takes the call off a relay
}

func newSleeper() sleeper {
	th := currentThread()
	return sleeper{worker: th.worker, scope: th.innermost()}
}

// needTasksOf records that the call waits for whatever c is waiting for, unless ctx ends first.
func (s *sleeper) needTasksOf(ctx context.Context, c *cell) {
	if s.scope == nil || !s.scope.inTask && !s.scope.inFlight {
		return
	}
	for t := range tasksOf(ctx, c) {
		s.needIn(t.executor).add(t)
		for run := s.scope; run != nil && run.inFlight; run = run.parent.Load() {
			if run.relay != nil {
				s.undo = append(s.undo, run.relay.addTask(t))
			}
		}
	}
}

// needIn returns the call's need in e, or nil if the caller is inside no task of e. In either
// case the call blocks its innermost task. A nil e stands for the executor of that task.
func (s *sleeper) needIn(e *Executor) *need {
	if e != nil && len(s.needs) == 0 {
		s.needIn(nil)
	}
	if i := slices.IndexFunc(s.needs, func(n *need) bool { return n.executor == e }); i >= 0 {
		return s.needs[i]
	}
	w := s.scope.workerIn(e)
	if w == nil {
		return nil
	}
	n := &need{executor: w.Executor, scope: s.scope}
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
	if s.worker != nil && s.worker.host != nil {
		w := s.worker.host
		w.guard.Lock()
		w.goal = g
		w.review()
		w.unlock()
	}
}

// close ends the call. The tasks that it needed forget it when they next can.
func (s *sleeper) close() {
	for _, undo := range s.undo {
		undo()
	}
	for _, n := range s.needs {
		n.executor.guard.Lock()
		n.scope, n.ready = nil, nil
		n.executor.guard.Unlock()
	}
}

// await is wait.Await.
func (s *sleeper) await(ctx context.Context, n *wait.Node, l *wait.List, guard *wait.Guard, site watch.Source) error {
	s.setGoal(n.Value)
	defer s.setGoal(nil)
	return wait.Await(ctx, n, l, guard, site)
}

var plainCalls = wait.PoolOf[struct{}]()

// join is wait.Join.
func (s *sleeper) join(ctx context.Context, l *wait.List, guard *wait.Guard, site watch.Source, unlock func()) error {
	c := plainCalls.Get()
	l.Push(&c.Node)
	unlock()
	err := s.await(ctx, &c.Node, l, guard, site)
	c.Free()
	return err
}

// sleepIn is wait.Join for a call that needs no executor's work itself.
func sleepIn(ctx context.Context, l *wait.List, guard *wait.Guard, site watch.Source, unlock func()) error {
	s := sleeper{worker: currentThread().worker}
	return s.join(ctx, l, guard, site, unlock)
}

// sleepToEnd is sleepIn for a call that cannot give up.
func sleepToEnd(l *wait.List, guard *wait.Guard, site watch.Source, unlock func()) {
	wait.Uninterruptibly(func(ctx context.Context) error { return sleepIn(ctx, l, guard, site, unlock) })
}

// share records that the call waits for the function behind r, which may need the worker of
// the task that the caller is inside.
func (s *sleeper) share(r *relay) {
	if n := s.needIn(nil); n != nil {
		s.undo = append(s.undo, r.addNeed(n))
	}
}

// A relay passes the tasks that a run of a Flight is waiting for to the callers that share the
// run. The run is inside its first caller only, and that one may have no worker to lend.
type relay struct {
	guard seam.Guard // locked before an executor's
	tasks list.List[*task]
	needs list.List[*need]
}

// addTask records that the run waits for t, until undo is called.
func (r *relay) addTask(t *task) (undo func()) {
	r.guard.Lock()
	defer r.guard.Unlock()
	for n := r.needs.First(); n != nil; n = n.Next() {
		n.Value.add(t)
	}
	return enlist(&r.guard, &r.tasks, t)
}

// addNeed records that n waits for the run, until undo is called.
func (r *relay) addNeed(n *need) (undo func()) {
	r.guard.Lock()
	defer r.guard.Unlock()
	for t := r.tasks.First(); t != nil; t = t.Next() {
		n.add(t.Value)
	}
	return enlist(&r.guard, &r.needs, n)
}

// enlist adds v to l, which guard protects. The guard is held now, but not when remove is called.
func enlist[T any](guard *seam.Guard, l *list.List[T], v T) (remove func()) {
	node := &list.Node[T]{Value: v}
	l.Push(node)
	return func() {
		guard.Lock()
		defer guard.Unlock()
		node.Unlink()
	}
}
