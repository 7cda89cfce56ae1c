package future

import (
	"context"
	"time"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/wait"
)

// task is an executor's record of one function, from Execute or with a future.
type task struct {
	executor *Executor
	node     list.Node[*task] // in queue, futures or spare

	// Either future is set, or values and fn are.
	future runnable
	values context.Context
	fn     func(context.Context)

	// These are for a scheduled task.
	delay, due time.Duration
	serial     uint64
	index      int // in the heap
}

// runnable is a FutureTask of any type.
type runnable interface {
	run(reporter)
	abandon(cause error)
	cancel(cause error) bool
}

// maxSpareTasks bounds the records that an executor keeps for reuse.
const maxSpareTasks = 1024

func (e *Executor) newTask() *task {
	t := &task{executor: e}
	t.node.Value = t
	return t
}

// withdraw frees the room of a task whose future was settled before it started.
func (t *task) withdraw() {
	e := t.executor
	e.guard.Lock()
	if t.node.List() == &e.queue {
		t.node.Unlink()
	}
	e.unschedule(t)
	e.unlock()
}

// report implements reporter for a task that runs on its submitter.
func (t *task) report(outcome State, _ bool) {
	e := t.executor
	e.guard.Lock()
	e.finished(t, outcome)
	e.unlock()
}

// admission is what has become of an accepted task.
type admission int

const (
	queued     admission = iota // it waits to start
	dispatched                  // a worker has it
	callerRuns                  // it counts as running, and the submitter must run it
)

// submissions has the calls that wait for room, each with its task.
var submissions = wait.PoolOf[*task]()

// The methods below need the guard.

// admitAndUnlock accepts t, after a wait for room if onFull calls for that.
func (e *Executor) admitAndUnlock(ctx context.Context, t *task, onFull FullPolicy) (result admission, err error) {
	switch {
	case e.closed:
		err = ErrShutdown
	case e.hasRoom():
		e.enqueue(t)
		if t.delay <= 0 && e.canDispatch() { // so the queue was empty
			result = dispatched
		}
	case onFull == Reject:
		e.rejected++
		err = ErrRejected
	case onFull == CallerRuns:
		e.start(t)
		result = callerRuns
	default:
		return queued, e.awaitRoom(ctx, t)
	}
	e.unlock()
	return result, err
}

// awaitRoom frees the guard, and sleeps until whoever makes room has queued t.
func (e *Executor) awaitRoom(ctx context.Context, t *task) error {
	c := submissions.Get()
	c.Value = t
	e.submitters.Push(&c.Node)
	e.guard.Unlock()

	err := wait.Await(ctx, &c.Node, &e.submitters, &e.guard, &e.submitSite)
	c.Free()
	return err
}

// enqueue adds t, for which there is room.
func (e *Executor) enqueue(t *task) {
	if t.delay > 0 {
		e.schedule(t)
	} else {
		e.queue.Push(&t.node)
	}
}

// discard takes t out of its list. If it came from Execute, it may be reused.
func (e *Executor) discard(t *task) {
	t.node.Unlink()
	if t.future == nil && e.spare.Len() < maxSpareTasks {
		t.values, t.fn = nil, nil
		e.spare.Push(&t.node)
	}
}

// reuseTask returns a record for a task of Execute.
func (e *Executor) reuseTask() *task {
	if n := e.spare.Last(); n != nil {
		n.Unlink()
		return n.Value
	}
	return e.newTask()
}
