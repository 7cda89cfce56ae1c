package future

import (
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Executor runs tasks on a bounded number of workers, which start when there is
// work and end when they have been idle for a while. Give it tasks with the functions
// [Submit], [Schedule] and [Every], which return a [Future], or with [Executor.Execute].
// It must come from [NewExecutor]: the zero value panics.
//
// Tasks wait in one queue, and go to workers in order. Scheduled tasks join it by
// due time, and then in the order of submission. The worker that became idle last gets
// the next task, so those that are not needed reach IdleTimeout. Every future that
// the executor hands out gets settled, whatever happens to the executor.
//
// A task may wait for other tasks, directly, through a combinator, or from inside anything
// that it has started through this package. While it sleeps, it lends its worker to those tasks,
// so a tree of any size needs only one worker. If the sleep ends early, as after a timeout, both
// go on, and no further task starts until the executor is within its limit again.
//
// The call that submits a task synchronizes before the start of its function,
// and the function's return before a Shutdown that returns nil.
type Executor struct {
	// guard protects this group of fields. Whenever it is free:
	//
	//   - no task is in queue while a worker is idle or could be started, except after Stop;
	//   - no task that a blocked worker needs is in queue while that worker could lend;
	//   - no submitter waits while there is room, and no subtask while every worker is blocked.
	//
	// unlock restores all three, so no change has to know whom it lets go on. Only the
	// changes in executor_burst.go, which break none, do without it.
	//
	// The fields that every task changes come first, so that they share cache lines.
	guard     wait.Guard
	queue     list.List[*task] // tasks that are ready to start
	free      []*task          // finished tasks of Execute, for reuse
	running   int              // tasks that a worker or their submitter has
	completed int64
	futures   list.List[*task] // those of the running tasks that have futures
	idle      wait.List        // workers; the one that has been idle longest is first

	submitters wait.List             // calls that wait for room
	nested     list.List[*wait.Node] // those of the submitters that a worker may be waiting for
	closers    wait.List             // calls of Shutdown
	drainers   wait.List             // calls of WaitIdle
	scheduled  alarm.Schedule[*task] // tasks that are not due
	alarm      alarm.Alarm           // for the next scheduled task and the next idle timeout

	maxWorkers     int
	workers        int                // busy or idle; a borrower is none
	blockedWorkers int                // workers and borrowers that are blocked, and have not lent their place
	lenders        list.List[*worker] // blocked workers that may have a task to lend to
	goroutines     list.List[*worker] // workers and borrowers, until their goroutines end

	closed  bool
	stopped bool
	done    wait.Done
	times   *taskTimes // nil unless Timed
	moved   time.Time  // when a task last started ahead of others; kept only for inspection

	failed, canceled, rejected int64

	// Fixed by NewExecutor.
	cfg                                        ExecutorConfig
	lifetime                                   context.Context // ends at Stop; the tasks of Execute run under it
	endLifetime                                context.CancelCauseFunc
	idleSite, submitSite, closeSite, drainSite watch.Site
}

// A task is an executor's record of one function. The executor's guard protects it.
type task struct {
	executor *Executor
	node     list.Node[*task] // in queue or futures

	values context.Context // the submitter's; it has the task's profiler labels
	// One of these is set until the task has finished.
	future *cell
	fn     func(context.Context)

	parent  *scope        // where it was submitted from
	scope   *scope        // made on demand by the goroutine that runs it
	needs   []*need       // the calls inside other tasks that wait for it
	subtask bool          // Submit got the context of a task of the same executor, so Shutdown lets it in
	since   time.Duration // when it became ready, and then when it started; only if Timed

	// These are for a scheduled task.
	timed bool               // it comes from Schedule or Every, and so never runs on its caller
	delay time.Duration      // or the period of Every
	due   alarm.Entry[*task] // in scheduled
}

// ExecutorStats is an executor's counts at one moment. Each task that was accepted is
// in exactly one of Queued, Running, Completed, Failed and Canceled. Each run of
// [Every] is a task.
type ExecutorStats struct {
	// Workers is the number of workers, busy or idle.
	Workers int
	// Running is the number of tasks in progress. It includes those that are waiting for
	// other tasks, and those under CallerRuns, so it can exceed Workers.
	Running int
	// Queued is the number of tasks that wait to start, due or not.
	Queued int
	// Completed counts the functions that have returned without an error.
	Completed int64
	// Failed counts those that returned an error, panicked or called
	// runtime.Goexit.
	Failed int64
	// Rejected counts the calls that returned ErrRejected.
	Rejected int64
	// Scheduled is the number of the Queued tasks that are not due.
	Scheduled int
	// Canceled counts the tasks that were accepted, and cancelled before they started.
	Canceled int64
}

// NewExecutor returns an executor that has no goroutines yet. If cfg makes no
// sense, the error names the field.
func NewExecutor(cfg ExecutorConfig) (*Executor, error) {
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	site := func(verb string) watch.Site {
		return watch.Site{Op: watch.Op{Verb: verb, Kind: "Executor"}, Name: cfg.Name}
	}
	e := &Executor{
		cfg: cfg, maxWorkers: cfg.Workers,
		idleSite: site("wait for task"), submitSite: site("submit to executor"), closeSite: site("shut down executor"),
		drainSite: site("wait for idle executor"),
	}
	if cfg.Timed {
		e.times = new(taskTimes)
	}
	e.lifetime, e.endLifetime = seam.WithCancelCause(context.Background())
	e.alarm.Ring = e.ring
	e.submitSite.Resource = (*watchedExecutor)(e)
	return e, nil
}

// Stats returns the executor's counts. A task is counted before its future shows
// what it returned.
func (e *Executor) Stats() ExecutorStats {
	step.Before()
	e.mustBeMade()
	e.guard.Lock()
	defer e.guard.Unlock()
	return ExecutorStats{
		Workers: e.workers, Running: e.running, Queued: e.queued(),
		Completed: e.completed, Failed: e.failed, Rejected: e.rejected,
		Scheduled: e.scheduled.Len(), Canceled: e.canceled,
	}
}

// Times returns how long tasks have waited in the queue, and how long they have run.
// Both are empty unless [ExecutorConfig.Timed] is set.
//
// A task's wait begins when it is accepted, or for a scheduled task when it is due,
// and is counted when the task leaves the queue to start. Its run is counted when its
// function has ended, in whatever way.
func (e *Executor) Times() (queued, ran aqs.Histogram) {
	step.Before()
	e.mustBeMade()
	if e.times == nil {
		return queued, ran
	}
	e.guard.Lock()
	defer e.guard.Unlock()
	return aqs.Histogram(e.times.queued), aqs.Histogram(e.times.ran)
}

// taskTimes is what a timed executor records.
type taskTimes struct{ queued, ran histogram.Counts }

// Resize changes the most workers that e may have. More start at once if tasks are
// waiting. Surplus ones end at once if they are idle, and otherwise after the task
// that they have. So a task that is submitted after Resize returns starts only within
// the new limit. Resize panics if workers is not positive.
func (e *Executor) Resize(workers int) {
	step.Before()
	e.mustBeMade()
	if workers <= 0 {
		panic(pkg.Errorf("the number of workers must be positive, not %d", workers))
	}
	e.guard.Lock()
	e.maxWorkers = workers
	e.retireSurplus()
	e.unlock()
	step.After()
}

func (e *Executor) mustBeMade() {
	if e == nil || e.lifetime == nil {
		panic(errNoExecutor)
	}
}

var errNoExecutor = pkg.Errorf("an Executor must come from NewExecutor")

// withdraw frees the room of a task whose future has been settled.
func (t *task) withdraw() {
	e := t.executor
	e.guard.Lock()
	if t.isQueued() || t.due.Scheduled() {
		e.unschedule(t)
		e.discard(t)
		e.canceled++
	}
	e.unlock()
}

// The methods below need the guard.

func (e *Executor) queued() int   { return e.queue.Len() + e.scheduled.Len() }
func (e *Executor) hasRoom() bool { return e.queue.Len() < e.cfg.QueueSize }
func (e *Executor) hasNext() bool { return e.queue.Len() > 0 && !e.stopped }
func (t *task) isQueued() bool    { return t.node.List() == &t.executor.queue }

// unlock ends a change. It starts what the change has made possible, frees the
// guard, and wakes those whose calls were completed.
func (e *Executor) unlock() {
	if e.canDispatch() || e.lenders.Len()+e.submitters.Len()+e.drainers.Len() > 0 || e.closed {
		e.serve()
	}
	e.guard.Unlock()
}

func (e *Executor) serve() {
	if e.drainers.Len() > 0 && e.running == 0 {
		e.queueDueTasks() // WaitIdle waits for them too
	}
	e.dispatch()
	for n := e.nextSubmitter(); n != nil; n = e.nextSubmitter() {
		e.admitWaiting(n)
		e.dispatch()
	}
	if e.drainers.Len() > 0 && e.running+e.queue.Len() == 0 {
		e.drainers.CompleteAll(nil, &e.guard.Served)
	}
	if e.closed && e.queued()+e.running+e.goroutines.Len() == 0 {
		e.closers.CompleteAll(nil, &e.guard.Served)
		e.done.Close()
	}
}

// dispatch gives queued tasks to idle workers, then to new ones, and then to borrowers.
func (e *Executor) dispatch() {
	for e.canDispatch() {
		t := e.next()
		if n := e.idle.ClaimLast(&e.guard.Served); n != nil {
			wait.ValueOf[idleWorker](n).task = t
		} else {
			e.workers++
			seam.Go(e.newWorker(t).work)
		}
	}
	e.lend()
}

func (e *Executor) canDispatch() bool {
	return (e.idle.Len() > 0 || e.workers < e.maxWorkers) && e.hasNext()
}

// next starts the first task of the queue, and returns it.
func (e *Executor) next() *task {
	t := e.queue.First().Value
	e.start(t)
	return t
}

// start takes t out of the queue, if it is there, and counts it as running.
func (e *Executor) start(t *task) {
	e.running++
	if e.times != nil {
		now := seam.Clock()
		e.times.queued.Add(now - t.since)
		t.since = now
	}
	if t.node.Unlink(); t.future != nil {
		e.futures.Push(&t.node)
	}
	if watch.Recording(watch.Waits) && e.queue.Len() > 0 {
		e.moved = seam.Now()
	}
}

// finish counts a task that was running, and reports whether it has been scheduled
// again. outcome is Canceled if its function was not called.
func (e *Executor) finish(t *task, outcome State) (again bool) {
	switch outcome {
	case Succeeded:
		e.completed++
	case Failed:
		e.failed++
	default:
		e.canceled++
	}
	if e.times != nil && outcome != Canceled {
		e.times.ran.Add(seam.Clock() - t.since)
	}
	e.running--
	if t.scope != nil {
		t.scope.end()
		t.scope = nil
	}
	if outcome == Succeeded && t.future.goesOn() && !e.closed {
		e.repeat(t)
		return true
	}
	e.discard(t)
	return false
}

// maxFreeTasks bounds the records that an executor keeps for reuse.
const maxFreeTasks = 1024

// discard takes t out of its list for good. If it came from Execute, it may be reused.
func (e *Executor) discard(t *task) {
	if t.fn != nil && len(e.free) < maxFreeTasks {
		e.free = append(e.free, t)
	}
	t.node.Unlink()
	t.fn, t.parent = nil, nil
	if t.future == nil {
		t.values = nil
	}
}

// watchedExecutor is an Executor as package aqs/inspect sees it.
type watchedExecutor Executor

func (e *watchedExecutor) Status() watch.Status {
	e.guard.Lock()
	defer e.guard.Unlock()
	status := watch.Status{Need: watch.NeedWorker, Progress: e.moved}
	for n := e.goroutines.First(); n != nil; n = n.Next() {
		if w := n.Value; w.borrower == nil {
			status.Workers = append(status.Workers, w.goroutine.Load())
		}
	}
	return status
}

// QueuedIn implements watch.Task.
func (h *cellHooks) QueuedIn() (executor *watch.Site, due time.Time) {
	for t := range tasksOf(context.Background(), (*cell)(h)) {
		e := t.executor
		e.guard.Lock()
		queued := t.isQueued()
		if queued && t.delay > 0 {
			due = seam.Now().Add(t.due.At() - seam.Clock())
		}
		e.guard.Unlock()
		if queued {
			return &e.submitSite, due
		}
	}
	return nil, due
}
