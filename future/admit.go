package future

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// task is an executor's record of one function, from Execute or with a future.
type task struct {
	executor *Executor
	node     list.Node[*task] // in queue or futures

	values context.Context // the submitter's; it has the task's profiler labels
	// One of these is set.
	future runnable
	fn     func(context.Context)

	since   time.Duration // when it became ready, and then when it started; only if Timed
	joiners int           // workers that wait in Join for it to finish
	caller  int64         // the goroutine that it added to runners, under CallerRuns

	// These are for a scheduled task.
	delay   time.Duration
	repeats bool               // delay is the period of Every
	due     alarm.Entry[*task] // in scheduled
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

// withdraw frees the room of a task whose future has been settled.
func (t *task) withdraw() {
	e := t.executor
	e.guard.Lock()
	switch {
	case t.node.List() == &e.queue:
		t.node.Unlink()
		e.canceled++
	case t.due.Scheduled():
		e.unschedule(t)
		e.canceled++
	case t.repeats: // it is running
		e.reserved--
	}
	t.repeats = false
	e.unlock()
}

// report implements reporter for a task that runs on its submitter, or in Join.
func (t *task) report(outcome State, _ bool) (again bool) {
	e := t.executor
	e.guard.Lock()
	if t.caller != 0 {
		delete(e.runners, t.caller)
		t.caller = 0
	}
	again = e.finished(t, outcome)
	e.unlock()
	return again
}

// admission is what has become of an accepted task.
type admission int

const (
	queued     admission = iota // it waits to start
	dispatched                  // a worker has it
	callerRuns                  // it counts as running, and the submitter must run it
)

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
		e.markReady(t)
		e.start(t)
		e.addCaller(t)
		result = callerRuns
	default:
		return queued, e.awaitRoom(ctx, t)
	}
	e.unlock()
	return result, err
}

// addCaller lets Join know that the calling goroutine is about to run t.
func (e *Executor) addCaller(t *task) {
	me := seam.GoroutineID()
	if _, known := e.runners[me]; !known {
		e.runners[me], t.caller = nil, me
	}
}

// enqueue adds t, for which there is room.
func (e *Executor) enqueue(t *task) {
	if t.delay > 0 {
		e.schedule(t)
	} else {
		e.markReady(t)
		e.queue.Push(&t.node)
	}
}

// discard takes t out of its list. If it came from Execute, it may be reused.
func (e *Executor) discard(t *task) {
	t.node.Unlink()
	if t.future == nil && len(e.spare) < maxSpareTasks {
		t.values, t.fn = nil, nil
		e.spare = append(e.spare, t)
	}
}

// reuseTask returns a record for a task of Execute.
func (e *Executor) reuseTask() *task {
	last := len(e.spare) - 1
	if last < 0 {
		return e.newTask()
	}
	t := e.spare[last]
	e.spare[last], e.spare = nil, e.spare[:last]
	return t
}
