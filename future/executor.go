package future

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/queue"
)

// Executor runs tasks on a bounded number of workers, which start when there is
// work and end when they have been idle for a while. Give it tasks with [Submit],
// [Schedule] and [Executor.Execute]. It must come from [NewExecutor]: the zero
// value panics.
//
// Tasks wait in one queue and start in order, with two exceptions: those with
// futures move up when one of them is cancelled, and a task goes to the back if
// Resize retires the worker that was just taking it. Every future that the executor
// hands out gets settled, whatever happens to the executor.
//
// The call that submits a task synchronizes before the start of its function,
// and the function's return before a Shutdown that returns nil.
type Executor struct {
	ledger ledger
	cfg    ExecutorConfig
	// jobs is only the way to the workers. Room is the ledger's business, so a
	// put always finds a slot.
	jobs queue.Blocking[job]

	// lifetime ends at Stop. The tasks of Execute run under it.
	lifetime    context.Context
	endLifetime context.CancelFunc

	guard seam.Guard // for crew and roster
	crew  crew
	// roster has the tasks that have futures.
	roster roster

	terminated Promise[struct{}]
}

// job is a task of Execute, or else a ticket for the first ready task in the roster.
type job struct {
	values context.Context
	fn     func(context.Context) // nil in a ticket
}

// ExecutorStats is an executor's counts. While tasks come and go, they are from
// slightly different moments.
type ExecutorStats struct {
	// Workers is the number of worker goroutines, busy or idle.
	Workers int
	// Running is the number of tasks in progress, under CallerRuns too.
	Running int
	// Queued is the number of tasks that wait to start, due or not.
	Queued int
	// Completed counts the functions that have returned without an error.
	Completed int64
	// Failed counts those that returned an error, panicked or called
	// runtime.Goexit. A task that never started is in neither count.
	Failed int64
	// Rejected counts the calls that returned ErrRejected.
	Rejected int64
}

// NewExecutor returns an executor that has no goroutines yet. If cfg makes no
// sense, the error names the field.
func NewExecutor(cfg ExecutorConfig) (*Executor, error) {
	if err := cfg.validate(); err != nil {
		return nil, err
	}
	cfg = cfg.withDefaults()
	name := aqs.Named(cfg.Name)
	e := &Executor{cfg: cfg, jobs: newJobQueue(cfg.QueueSize, name)}
	e.ledger.size = int64(cfg.QueueSize)
	e.ledger.sync.Configure(name)
	e.terminated.sync.Configure(name)
	e.lifetime, e.endLifetime = seam.WithCancel(context.Background())
	e.crew.limit.Store(int64(cfg.Workers))
	e.crew.newShift()
	return e, nil
}

// newJobQueue has slots for size tasks of Execute and as many tickets.
func newJobQueue(size int, name aqs.Option) queue.Blocking[job] {
	const largestRing = 1 << 14 // a ring allocates all of its slots at once
	if size > largestRing {
		return queue.NewLinkedBlockingQueue[job](queue.Unbounded, name)
	}
	return queue.NewRingQueue[job](2*size, name)
}

// Stats returns the executor's counts. A task is counted before its future shows
// what it returned.
func (e *Executor) Stats() ExecutorStats {
	e.mustBeMade()
	tasks := e.ledger.load()
	return ExecutorStats{
		Workers:   int(e.crew.size.Load()),
		Running:   int(tasks.running),
		Queued:    int(tasks.queued),
		Completed: e.ledger.completed.Load(),
		Failed:    e.ledger.failed.Load(),
		Rejected:  e.ledger.rejected.Load(),
	}
}

func (e *Executor) mustBeMade() {
	if e == nil || e.jobs == nil {
		panic(errNoExecutor)
	}
}

var errNoExecutor = pkg.Errorf("an Executor must come from NewExecutor")

// admit counts a new task: as queued, or as running if it is for the caller to run.
func (e *Executor) admit(ctx context.Context, onFull FullPolicy) (callerRuns bool, err error) {
	for {
		if err := seam.Err(ctx); err != nil {
			return false, err
		}
		seen, ok := e.ledger.tryQueue()
		switch {
		case ok:
			return false, nil
		case seen.closed:
			return false, ErrShutdown
		case onFull == Block:
			return false, e.ledger.queue(ctx)
		case e.roomIsComing(seen):
			seam.Spin()
		case onFull == Reject:
			e.ledger.rejected.Add(1)
			return false, ErrRejected
		default:
			return e.admitToCaller()
		}
	}
}

// admitToCaller counts the task before it looks for a close, so that a Shutdown
// which it does not see sees the task.
func (e *Executor) admitToCaller() (callerRuns bool, err error) {
	e.ledger.out.Add(oneRunning)
	if e.ledger.closed() {
		e.finished(Canceled)
		return false, ErrShutdown
	}
	return true, nil
}

// roomIsComing reports whether a free worker is about to take a queued task.
// Without this look, a burst would be turned away while the workers wake up.
func (e *Executor) roomIsComing(tasks tally) bool {
	if tasks.running >= e.crew.limit.Load() {
		return false
	}
	e.guard.Lock()
	defer e.guard.Unlock()
	return e.roster.due(tasks) > 0
}

// send puts j where the workers find it.
func (e *Executor) send(j job) {
	// The queue is closed only once no task is queued, so this can fail only for
	// a ticket that nobody needs any more.
	_ = e.jobs.Put(context.Background(), j)
}

// started counts a queued task as running.
func (e *Executor) started() { e.vacate(onePassed + oneRunning) }

// dropped uncounts a queued task that will never run.
func (e *Executor) dropped() { e.vacate(onePassed) }

func (e *Executor) vacate(delta uint64) {
	e.ledger.out.Add(delta)
	e.ledger.wake()
	e.windDown()
}

// finished uncounts a running task. outcome is Canceled if its function was not called.
func (e *Executor) finished(outcome State) {
	switch outcome {
	case Succeeded:
		e.ledger.completed.Add(1)
	case Failed:
		e.ledger.failed.Add(1)
	}
	e.ledger.out.Add(oneLessRunning)
	e.windDown()
}
