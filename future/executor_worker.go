package future

import (
	"context"
	"reflect"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// A worker is a goroutine that runs an executor's tasks.
type worker struct {
	*Executor

	// These belong to the goroutine. At most one of the first three is set, and with
	// none of them the worker has retired.
	task     *task                  // the one that it runs, or runs next
	finished *task                  // its last, while it notifies the dependents of that
	waiting  *wait.Call[idleWorker] // its place among the idle
	nested   bool                   // task runs inside a call of Join, or of its submitter
	// detached is the context of the last task of Execute. It is dropped when the worker
	// has no more of those, so that it keeps no values alive.
	detached   *detached.Context
	canCompare bool // its values can be compared with the next task's

	// host is the worker that sleeps when the goroutine does, which is normally this one. A guest,
	// which is a submitter under CallerRuns and takes up no place, has another host or none.
	host      *worker
	goroutine seam.Int64 // for inspection

	// The guard protects the rest. See executor_lend.go.
	node, asLender   list.Node[*worker] // in goroutines and in lenders
	goal             goal               // what it sleeps for, or nil
	needs            list.List[*need]
	blocked          bool
	lender, borrower *worker
}

func (w *worker) isGuest() bool { return w.host != w }

// idleWorker is a worker's wait for a task.
type idleWorker struct {
	deadline time.Duration
	task     *task // the result; nil tells it to end
}

var idleWorkers = wait.PoolOf[idleWorker]()

// work is the body of the goroutine.
func (w *worker) work() {
	me, retired := enterThread(thread{worker: w}), false
	w.goroutine.Store(me)
	defer func() {
		if v := recover(); v != nil {
			panic(v) // it ends the program, and no successor may let Shutdown return first
		}
		leaveThread(me)
		if !retired {
			seam.Go(w.work) // a task called runtime.Goexit
			return
		}
		w.guard.Lock()
		w.node.Unlink()
		w.unlock()
	}()
	for w.awaitTask() {
		step.Task()
		if t := w.task; t.future == nil {
			ctx := w.contextFor(t)
			detached.Label(ctx)
			w.execute(ctx, t.fn)
		} else {
			w.detached = nil
			detached.Label(t.values)
			t.future.run(w)
		}
	}
	retired = true
}

// awaitTask reports whether the worker has a task, after sleeping if it is idle.
func (w *worker) awaitTask() bool {
	if t := w.finished; t != nil {
		w.finished = nil
		w.guard.Lock()
		w.findWork(t)
		w.unlock()
	}
	if c := w.waiting; c != nil {
		w.detached = nil
		detached.Label(context.Background())
		_ = wait.Await(context.Background(), &c.Node, &w.idle, &w.guard, &w.idleSite) // cannot fail
		w.task, w.waiting = c.Value.task, nil
		c.Free()
	}
	return w.task != nil
}

// runOnCaller runs t, which counts as running, on the goroutine that submitted it.
func (e *Executor) runOnCaller(t *task) {
	th := currentThread()
	if th.isTaskOf(e) {
		th.worker.runNested(t)
		return
	}
	w := &worker{Executor: e}
	if th.worker != nil {
		w.host = th.worker.host
	}
	t.scope = &scope{worker: w, inTask: true}
	t.scope.begin(true)
	me := seam.GoroutineID()
	leaveThread(me)
	enterThread(thread{worker: w})
	defer func() {
		if leaveThread(me); th != (thread{}) {
			enterThread(th)
		}
	}()
	w.runNested(t)
}

// runNested runs t, which counts as running, and then goes back to what w was doing.
func (w *worker) runNested(t *task) {
	outer, nested := w.task, w.nested
	defer func() { w.task, w.nested = outer, nested }()
	if w.task, w.nested = t, true; t.future == nil {
		w.execute(w.detach(t.values), t.fn)
	} else {
		t.future.run(w)
	}
}

// scope returns the scope of w's task, or nil if it has none. Most tasks never need one.
func (w *worker) scope() *scope {
	t := w.task
	if t == nil {
		return nil
	}
	if t.scope == nil {
		t.scope = &scope{worker: w, inTask: true}
		t.scope.placeIn(t.parent)
	}
	return t.scope
}

// execute runs a task of Execute, and reports how it ended.
func (w *worker) execute(ctx context.Context, fn func(context.Context)) {
	if seam.Err(w.lifetime) != nil {
		w.report(Canceled, false)
		return
	}
	outcome := Failed
	defer func() { w.report(outcome, false) }()
	if w.cfg.OnPanic == nil {
		fn(ctx)
		outcome = Succeeded
		return
	}
	catch.Run(func() { fn(ctx) }, func(crash *catch.Crash) {
		if crash == nil {
			outcome = Succeeded
		} else if crash.Value != nil {
			w.reportPanic(newPanicError(crash))
		}
	})
}

// detach returns the context for a task of Execute.
func (e *Executor) detach(values context.Context) *detached.Context {
	ctx := detached.New(e.lifetime, values)
	ctx.Owner = e
	ctx.CacheLabels()
	return ctx
}

// contextFor saves an allocation for each task in a burst from one context.
func (w *worker) contextFor(t *task) context.Context {
	if w.detached == nil || !w.canCompare || t.values != w.detached.Values {
		w.detached = w.detach(t.values)
		// On other kinds of context, == can panic.
		w.canCompare = reflect.TypeOf(w.detached.Values).Kind() == reflect.Pointer || w.detached.Values == context.Background()
	}
	return w.detached
}

// report counts w's task, before its future shows a result. outcome is Canceled if the function
// was not called. It reports whether the task has been scheduled again.
//
// The worker becomes available at once, so that a caller who sees the result and submits again
// does not start another. But if there are dependents, it notifies them first: they could keep
// the next task waiting, and they may end the sleep of a task that lent its place.
func (w *worker) report(outcome State, hasDependents bool) (again bool) {
	t := w.task
	w.guard.Lock()
	if outcome == Succeeded && w.advanceInBurst() {
		w.guard.Guard.Unlock()
		return false
	}
	again = w.finish(t, outcome)
	switch w.task = nil; {
	case w.nested:
	case hasDependents:
		w.finished = t
	default:
		w.findWork(t)
	}
	w.unlock()
	return again
}

// The methods below need the guard.

// findWork takes the next task after last, joins the idle workers, or retires.
func (w *worker) findWork(last *task) {
	switch borrowed := w.endLoans(last.needs); {
	case borrowed:
	case w.workers > w.maxWorkers || w.closed && !w.hasNext():
		w.workers--
	case w.hasNext():
		w.task = w.next()
	default:
		w.waiting = idleWorkers.Get()
		w.waiting.Value.deadline = alarm.Add(seam.Clock(), w.cfg.IdleTimeout)
		w.idle.Push(&w.waiting.Node)
		w.alarm.Set(w.waiting.Value.deadline)
	}
}

// newWorker returns a worker or a borrower that begins with t, for the caller to start.
func (e *Executor) newWorker(t *task) *worker {
	w := &worker{Executor: e, task: t}
	w.host, w.node.Value, w.asLender.Value = w, w, w
	e.goroutines.Push(&w.node)
	return w
}

// retireSurplus ends the idle workers that are beyond the limit.
func (e *Executor) retireSurplus() {
	for e.workers > e.maxWorkers && e.idle.First() != nil {
		e.retireIdleWorker()
	}
}

// retireIdleWorker ends the worker that has been idle longest. There is one.
func (e *Executor) retireIdleWorker() {
	e.idle.ClaimFirst(&e.guard.Served)
	e.workers--
}

// idleDeadline returns the time at which the first idle worker should retire.
func (e *Executor) idleDeadline() time.Duration {
	if n := e.idle.First(); n != nil {
		return wait.ValueOf[idleWorker](n).deadline
	}
	return alarm.Never
}
