package future

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Executor runs tasks on a bounded number of workers, which start when there is
// work and end when they have been idle for a while. Give it tasks with [Submit],
// [Schedule], [Every] and [Executor.Execute]. It must come from [NewExecutor]: the
// zero value panics.
//
// Tasks wait in one queue, and go to workers in order. Scheduled tasks join it by
// due time, and then in the order of submission. The worker that became idle last gets
// the next task, so those that are not needed reach IdleTimeout. Every future that
// the executor hands out gets settled, whatever happens to the executor.
//
// The call that submits a task synchronizes before the start of its function,
// and the function's return before a Shutdown that returns nil.
type Executor struct {
	// guard protects this group of fields. Whenever it is free:
	//
	//   - no task is in queue while a worker is idle or could be started, except after Stop;
	//   - no submitter waits while there is room, or after Shutdown or Stop.
	//
	// unlock restores both, so no change has to know whom it lets go on. Only the
	// changes in burst.go, which break neither, do without it.
	//
	// The fields that every task changes come first, so that they share cache lines.
	guard     seam.Guard
	queue     list.List[*task] // tasks that are ready to start
	spare     []*task          // finished tasks of Execute, for reuse
	running   int              // tasks that a worker or their submitter has
	completed int64
	futures   list.List[*task] // those of the running tasks that have futures
	served    wait.Batch       // waiters to wake when the guard is freed
	idle      wait.List        // workers; the one that has been idle longest is first

	submitters wait.List              // calls that wait for room
	blocked    list.List[*submission] // those of the submitters that are workers
	closers    wait.List              // calls of Shutdown
	drainers   wait.List              // calls of WaitIdle
	scheduled  alarm.Schedule[*task]  // tasks that are not due
	alarm      alarm.Alarm            // for the next scheduled task and the next idle timeout
	runners    map[int64]*worker      // the goroutines that run tasks, by id; nil for a caller under CallerRuns
	reserved   int                    // room that the running tasks of Every keep
	joining    int                    // workers that wait in Join for a running task
	maxWorkers int
	workers    int // busy or idle
	goroutines int // workers, and those that have retired but not yet ended
	closed     bool
	stopped    bool
	done       chan struct{} // made on demand
	doneClosed bool
	times      *taskTimes // nil unless Timed
	moved      time.Time  // when a task last started ahead of others; kept only for inspection

	failed, canceled, rejected int64

	// Fixed by NewExecutor.
	cfg                                        ExecutorConfig
	lifetime                                   context.Context // ends at Stop; the tasks of Execute run under it
	endLifetime                                context.CancelCauseFunc
	idleSite, submitSite, closeSite, drainSite watch.Site
}

// ExecutorStats is an executor's counts at one moment. Each task that was accepted is
// in exactly one of Queued, Running, Completed, Failed and Canceled. Each run of
// [Every] is a task.
type ExecutorStats struct {
	// Workers is the number of worker goroutines, busy or idle.
	Workers int
	// Running is the number of tasks in progress, under CallerRuns and in Join too.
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
		drainSite: site("wait for idle executor"), runners: map[int64]*worker{},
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
	e.mustBeMade()
	e.guard.Lock()
	defer e.guard.Unlock()
	return ExecutorStats{
		Workers: e.workers, Running: e.running, Queued: e.queued(),
		Completed: e.completed, Failed: e.failed, Rejected: e.rejected,
		Scheduled: e.scheduled.Len(), Canceled: e.canceled,
	}
}

// Resize changes the most workers that e may have. More start at once if tasks are
// waiting. Surplus ones end at once if they are idle, and otherwise after the task
// that they have. So a task that is submitted after Resize returns starts only within
// the new limit. Resize panics if workers is not positive.
func (e *Executor) Resize(workers int) {
	e.mustBeMade()
	if workers <= 0 {
		panic(pkg.Errorf("the number of workers must be positive, not %d", workers))
	}
	e.guard.Lock()
	e.maxWorkers = workers
	for e.workers > workers && e.idle.First() != nil {
		e.retireIdleWorker()
	}
	e.unlock()
}

func (e *Executor) mustBeMade() {
	if e == nil || e.lifetime == nil {
		panic(errNoExecutor)
	}
}

var errNoExecutor = pkg.Errorf("an Executor must come from NewExecutor")

// The methods below need the guard.

func (e *Executor) queued() int   { return e.queue.Len() + e.scheduled.Len() }
func (e *Executor) hasRoom() bool { return e.queued()+e.reserved < e.cfg.QueueSize }

// unlock ends a change. It starts what the change has made possible, frees the
// guard, and wakes those whose calls were completed.
func (e *Executor) unlock() {
	if e.canDispatch() || e.submitters.Len() > 0 || e.drainers.Len() > 0 || e.closed {
		e.serve()
	}
	served := e.served.Take()
	e.guard.Unlock()
	served.Wake()
}

func (e *Executor) serve() {
	if e.drainers.Len() > 0 && e.running == 0 {
		e.queueDueTasks() // WaitIdle waits for them too
	}
	e.dispatch()
	for e.submitters.Len() > 0 && e.hasRoom() {
		e.admitWaiting(e.submitters.First())
	}
	e.preventDeadlock()
	if e.drainers.Len() > 0 && e.running+e.queue.Len() == 0 {
		e.drainers.CompleteAll(nil, &e.served)
	}
	if e.closed && e.terminated() {
		e.announceTermination()
	}
}

// dispatch gives queued tasks to idle workers, and then to new ones.
func (e *Executor) dispatch() {
	for e.canDispatch() {
		if n := e.idle.ClaimLast(&e.served); n != nil {
			wait.ValueOf[idleWorker](n).task = e.next()
		} else {
			e.startWorker(e.next())
		}
	}
}

func (e *Executor) canDispatch() bool {
	return (e.idle.Len() > 0 || e.workers < e.maxWorkers) && e.hasNext()
}

func (e *Executor) hasNext() bool { return e.queue.Len() > 0 && !e.stopped }

// next starts the first task of the queue, and returns it.
func (e *Executor) next() *task {
	t := e.queue.First().Value
	e.start(t)
	return t
}

// start takes t out of the queue, if it is there, and counts it as running.
func (e *Executor) start(t *task) {
	e.running++
	if t.repeats {
		e.reserved++
	}
	if e.times != nil {
		e.times.started(t)
	}
	if t.node.Unlink(); t.future != nil {
		e.futures.Push(&t.node)
	}
	if watch.Recording(watch.Waits) && e.queue.Len() > 0 {
		e.moved = seam.Now()
	}
}

// finished counts a task that was running, and reports whether it has been scheduled
// again. outcome is Canceled if its function was not called.
func (e *Executor) finished(t *task, outcome State) (again bool) {
	switch outcome {
	case Succeeded:
		e.completed++
	case Failed:
		e.failed++
	default:
		e.canceled++
	}
	if e.times != nil && outcome != Canceled {
		e.times.finished(t)
	}
	e.running--
	if t.joiners > 0 {
		e.joining, t.joiners = e.joining-t.joiners, 0
	}
	e.discard(t)
	return t.repeats && e.repeat(t, outcome)
}
