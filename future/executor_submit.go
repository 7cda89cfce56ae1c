package future

import (
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// Submit runs fn on a worker of e, and returns its future. ctx bounds the wait for
// room, and then governs the task as it does for [NewFutureTask]. A task that is
// cancelled before it starts gives its room back at once.
//
// A task's context ends when the task returns. A subtask that is submitted with it
// is cancelled then, unless the task has waited for it. Such a subtask is accepted
// even after [Executor.Shutdown], so that the task can finish.
//
// The error is ctx.Err(), [ErrShutdown] or [ErrRejected], in that order of
// precedence. There is then no future, and fn never runs.
func Submit[T any](ctx context.Context, e *Executor, fn func(context.Context) (T, error)) (*Future[T], error) {
	return submit(ctx, e, newFutureTask(ctx, fn), nil)
}

// Execute runs fn on a worker, without the cost of a future. ctx bounds the wait
// for room. The context that fn gets has the values of ctx but not its deadline or
// cancellation, so a task outlives the request that sent it; only Stop ends it.
//
// The task's context keeps ctx alive. A task that repeats itself should therefore
// pass on the context that it was given, and not a timeout or another context derived
// from that, which would add a link to a chain each time. Or it can use [Every].
//
// The error is ctx.Err(), [ErrShutdown] or [ErrRejected], in that order of
// precedence, and fn then never runs. For a panic in fn, see
// [ExecutorConfig.OnPanic]. A runtime.Goexit counts as a failure, and costs no worker.
func (e *Executor) Execute(ctx context.Context, fn func(context.Context)) (err error) {
	step.Before()
	e.mustBeMade()
	checkCall(ctx, fn == nil)
	if err = seam.Err(ctx); err != nil {
		return err
	}
	parent := e.scopeForExecute()
	e.guard.Lock()
	var t *task
	if last := len(e.free) - 1; last >= 0 {
		t, e.free[last], e.free = e.free[last], nil, e.free[:last]
	} else {
		t = e.newTask()
	}
	t.values, t.fn, t.parent = ctx, fn, parent
	if e.queueInBurst(t) {
		e.guard.Guard.Unlock()
	} else {
		_, err = e.admitAndUnlock(ctx, t)
	}
	step.After()
	return err
}

// scopeForExecute is currentScope, but passes over a task of e. That task has no way to wait
// for the new one, and making its scope would cost an allocation.
func (e *Executor) scopeForExecute() *scope {
	th := currentThread()
	if th.isTaskOf(e) && th.worker.task.scope == nil {
		return th.worker.task.parent
	}
	return th.innermost()
}

func (e *Executor) newTask() *task {
	t := &task{executor: e}
	t.node.Value = t
	return t
}

// submit gives e the function of f, which is not shared yet. delay is nil for a call of Submit.
func submit[T any](ctx context.Context, e *Executor, f *FutureTask[T], delay *time.Duration) (*Future[T], error) {
	step.Before()
	e.mustBeMade()
	if err := seam.Err(ctx); err != nil {
		return nil, err
	}
	t := e.newTask()
	t.future, t.values, t.parent = &f.cell, ctx, currentScope()
	if t.timed = delay != nil; t.timed {
		t.delay = *delay
	}
	f.call.task = t
	f.cell.sync.Configure(aqs.Named(e.cfg.Name), aqs.Fair())

	e.guard.Lock()
	if !t.timed && (e.closed || !e.hasRoom()) {
		e.guard.Unlock() // the context may be the user's own code
		t.subtask = ctx.Done() != nil && ctx.Value(e) != nil
		e.guard.Lock()
	}
	started, err := e.admitAndUnlock(ctx, t)
	if err != nil {
		return nil, err
	}
	if !started { // whoever starts a task looks at ctx
		f.cell.watch(ctx)
	}
	step.After()
	return &f.Future, nil
}

// admitAndUnlock accepts t, after waiting for room or running t if OnFull calls for that. It
// reports whether t is known to have started. The guard is held.
func (e *Executor) admitAndUnlock(ctx context.Context, t *task) (started bool, err error) {
	switch {
	case e.refuses(t):
		err = ErrShutdown
	case e.hasRoom():
		e.enqueue(t)
		started = t.delay <= 0 && e.canDispatch() // so the queue was empty
	case e.cfg.OnFull == Reject:
		e.rejected++
		err = ErrRejected
	case e.cfg.OnFull == CallerRuns && !t.timed:
		e.markReady(t)
		e.start(t)
		e.unlock()
		e.runOnCaller(t)
		return true, nil
	default:
		return false, e.unlockAndAwaitRoom(ctx, t)
	}
	e.unlock()
	return started, err
}

// A submission is a call that waits for room in an executor.
type submission struct {
	task   *task
	nested list.Node[*wait.Node] // in the executor's list if the caller is inside one of its tasks, or a Flight
	need   *need                 // set if it is inside a task
}

var submissions = wait.PoolOf[submission]()

// unlockAndAwaitRoom sleeps until whoever makes room has queued t. The guard is held.
func (e *Executor) unlockAndAwaitRoom(ctx context.Context, t *task) error {
	c, sleeper := submissions.Get(), newSleeper()
	s := &c.Value
	s.task, s.nested.Value, s.need = t, &c.Node, sleeper.needIn(e)
	e.submitters.Push(&c.Node)
	nested := s.need != nil || sleeper.scope != nil && sleeper.scope.inFlight
	if nested {
		e.nested.Push(&s.nested)
	}
	e.unlock()

	err := sleeper.await(ctx, &c.Node, &e.submitters, &e.guard, &e.submitSite)
	if err != nil && nested {
		e.guard.Lock()
		s.nested.Unlink()
		e.guard.Unlock()
	}
	c.Free()
	return err
}

// The methods below need the guard.

// refuses reports whether e takes no more tasks like t.
func (e *Executor) refuses(t *task) bool {
	return e.stopped || e.closed && (!t.subtask || e.running == 0)
}

// nextSubmitter returns the waiting call to admit now, or nil. If every worker is blocked,
// no room could ever come, so that is a call that one of them may be waiting for.
func (e *Executor) nextSubmitter() *wait.Node {
	switch {
	case e.hasRoom():
		return e.submitters.First()
	case e.nested.Len() > 0 && e.awake() == 0:
		return e.nested.Last().Value
	}
	return nil
}

// admitWaiting queues the task of the submitter n, unless that has given up.
func (e *Executor) admitWaiting(n *wait.Node) {
	s := wait.ValueOf[submission](n)
	s.nested.Unlink()
	if e.submitters.Claim(n, &e.guard.Served) {
		e.enqueue(s.task)
	}
	if s.need != nil {
		s.need.worker.review()
	}
}

// enqueue adds t, which has been accepted. Its delay counts from now.
func (e *Executor) enqueue(t *task) {
	if t.delay > 0 {
		e.scheduleAt(t, alarm.Add(seam.Clock(), t.delay))
	} else {
		e.markReady(t)
		e.queue.Push(&t.node)
	}
}

// markReady notes that t could start now.
func (e *Executor) markReady(t *task) {
	if e.times != nil {
		t.since = seam.Clock()
	}
}
