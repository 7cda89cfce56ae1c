package future

import (
	"context"
	"reflect"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// worker is the state of one worker goroutine.
type worker struct {
	*Executor
	// At most one of these is set. With neither, the worker has retired.
	task    *task                  // the one that it runs, or runs next
	waiting *wait.Call[idleWorker] // its place among the idle
	// detached is the last task's context. It is dropped when the worker has no
	// more work, so that it keeps no values alive.
	detached   *detached.Context
	canCompare bool // its values can be compared with the next task's
	// labels has the profiler labels of the function that it runs.
	labels context.Context
	// notifying says that it looks for work only once its future's listeners have run.
	notifying bool
}

// idleWorker is a worker's wait for a task.
type idleWorker struct {
	deadline time.Duration
	task     *task // the result; nil tells it to end
}

var idleWorkers = wait.PoolOf[idleWorker]()

func (w *worker) work() {
	me, retired := seam.GoroutineID(), false
	w.guard.Lock()
	w.runners[me] = w
	w.guard.Unlock()
	defer func() {
		if v := recover(); v != nil {
			panic(v) // it ends the program, and no successor may let Shutdown return first
		}
		w.guard.Lock()
		delete(w.runners, me)
		if retired {
			w.goroutines--
		} else {
			seam.Go(w.work) // a task called runtime.Goexit
		}
		w.unlock()
	}()
	for w.awaitTask() {
		switch t := w.task; {
		case seam.Err(w.lifetime) != nil && t.future == nil:
			w.report(Canceled, false)
		case t.future == nil:
			ctx := w.contextFor(t)
			w.label(ctx)
			w.execute(ctx, t.fn, w)
		default:
			w.detached = nil
			w.label(t.values)
			t.future.run(w)
		}
	}
	retired = true
}

func (w *worker) label(ctx context.Context) {
	w.labels = ctx
	detached.Label(ctx)
}

// awaitTask reports whether the worker has a task, after sleeping if it is idle.
func (w *worker) awaitTask() bool {
	if w.notifying {
		w.notifying = false
		w.guard.Lock()
		w.findWork()
		w.unlock()
	}
	if c := w.waiting; c != nil {
		w.detached = nil
		w.label(context.Background())
		_ = wait.Await(context.Background(), &c.Node, &w.idle, &w.guard, &w.idleSite) // fails only if its context ends
		w.task, w.waiting = c.Value.task, nil
		c.Free()
	}
	return w.task != nil
}

// report implements reporter. The worker becomes available before the result shows,
// so that a caller who submits again at once does not start another. But it does not
// if there are listeners, which could keep the next task waiting.
func (w *worker) report(outcome State, hasListeners bool) (again bool) {
	w.guard.Lock()
	if outcome == Succeeded && w.advanceInBurst() {
		w.guard.Unlock()
		return false
	}
	again = w.finished(w.task, outcome)
	if w.task, w.notifying = nil, hasListeners; !hasListeners {
		w.findWork()
	}
	w.unlock()
	return again
}

// findWork takes the next task, joins the idle workers, or retires. The guard is held.
func (w *worker) findWork() {
	switch {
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

// contextFor saves an allocation for each task in a burst from one context.
func (w *worker) contextFor(t *task) context.Context {
	if w.detached == nil || !w.canCompare || t.values != w.detached.Values {
		w.detached = w.detach(t.values)
		// On other kinds of context, == can panic.
		w.canCompare = reflect.TypeOf(w.detached.Values).Kind() == reflect.Pointer || w.detached.Values == context.Background()
	}
	return w.detached
}

// The methods below need the guard.

func (e *Executor) startWorker(t *task) {
	e.workers++
	e.goroutines++
	seam.Go((&worker{Executor: e, task: t}).work)
}

// retireIdleWorker ends the worker that has been idle longest. There is one.
func (e *Executor) retireIdleWorker() {
	e.idle.ClaimFirst(&e.served)
	e.workers--
}

// idleDeadline returns the time at which the first idle worker should retire.
func (e *Executor) idleDeadline() time.Duration {
	if n := e.idle.First(); n != nil {
		return wait.ValueOf[idleWorker](n).deadline
	}
	return alarm.Never
}
