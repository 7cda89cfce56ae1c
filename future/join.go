package future

import (
	"cmp"
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
)

// Join is like [Future.Get], but also waits for f's function to return, even after Cancel.
// For a future that has no function, such as a promise or the result of [All], it is the
// same as Get.
//
// When a task of an executor joins a future that waits in the same executor's queue,
// Join runs that future's function itself. So tasks can wait for their subtasks
// without using up the workers, and a tree of any size needs only one worker. This is
// like a direct call: ctx does not interrupt it, a runtime.Goexit in the function ends the
// calling task too, and the caller must hold no lock that the function may take.
//
// Join runs a task of [Schedule] in this way once it is due. It never runs the function
// of [Every], so a task that joins such a future needs another worker to do the runs.
func (f *Future[T]) Join(ctx context.Context) (T, error) {
	pkg.Context(ctx)
	if t := f.record(); t != nil {
		if w, isTask := t.executor.runner(); isTask {
			f.help(ctx, t, w)
			if w != nil && t.addJoiner() {
				defer t.removeJoiner()
			}
		}
	}
	var zero T
	if err := f.await(ctx); err != nil {
		return zero, err
	}
	if returned := f.returned(); returned != nil {
		if err := returned.await(ctx); err != nil {
			return zero, err
		}
	}
	return f.result.read()
}

// record returns f's record in an executor, or nil if its function is not queued or running there.
func (f *Future[T]) record() *task {
	f.guard.Lock()
	defer f.guard.Unlock()
	return cmp.Or(f.queued, f.call.task)
}

// returned returns a future for the return of f's function, or nil if that is not running.
func (f *Future[T]) returned() *Future[struct{}] {
	f.guard.Lock()
	defer f.guard.Unlock()
	if !f.call.running {
		return nil
	}
	if f.call.returned == nil {
		f.call.returned = new(Promise[struct{}])
		if t := f.call.task; t != nil {
			f.call.returned.nameAfter(t.executor)
		}
	}
	return &f.call.returned.Future
}

// help runs t, which is f's record, unless somebody else starts it. The caller is a task
// of the same executor. w is its worker, or nil under CallerRuns.
func (f *Future[T]) help(ctx context.Context, t *task, w *worker) {
	for seam.Err(ctx) == nil && !f.State().settled() {
		started, dueIn := t.tryStart()
		if started {
			if w != nil {
				defer w.borrowLabels(ctx, t.values)()
			}
			t.future.run(t)
		}
		if dueIn == 0 {
			return
		}
		untilDue, cancel := seam.WithTimeout(ctx, dueIn)
		_ = f.await(untilDue) // the loop looks at both reasons to stop
		cancel()
	}
}

// runner reports whether the caller is one of e's tasks, and returns its worker if it has one.
func (e *Executor) runner() (w *worker, isTask bool) {
	e.guard.Lock()
	defer e.guard.Unlock()
	w, isTask = e.runners[seam.GoroutineID()]
	return w, isTask
}

// tryStart takes t out of the queue, for the caller to run. If t is not due yet, it
// returns how long that will take.
func (t *task) tryStart() (started bool, dueIn time.Duration) {
	e := t.executor
	e.guard.Lock()
	defer e.unlock()
	e.queueDueTasks()
	switch {
	case t.repeats || e.stopped:
	case t.node.List() == &e.queue:
		e.start(t)
		return true, 0
	case t.due.Scheduled() && !e.closed && t.due.At() != alarm.Never:
		return false, max(t.due.At()-seam.Clock(), 1)
	}
	return false, 0
}

// addJoiner counts the calling worker as unable to go on until t has finished. It
// reports false if t is not running.
func (t *task) addJoiner() bool {
	e := t.executor
	e.guard.Lock()
	defer e.unlock()
	if t.node.List() != &e.futures {
		return false
	}
	t.joiners++
	e.joining++
	return true
}

// removeJoiner undoes addJoiner, unless the end of t has done that.
func (t *task) removeJoiner() {
	e := t.executor
	e.guard.Lock()
	defer e.guard.Unlock()
	if t.joiners > 0 {
		t.joiners--
		e.joining--
	}
}

// borrowLabels gives w the profiler labels of a subtask until restore is called. A
// goroutine's labels cannot be read, so what it gets back is those of joiner, the
// context given to Join, or if that has none, those of the task that called Join.
func (w *worker) borrowLabels(joiner, subtask context.Context) (restore func()) {
	outer := w.labels
	w.label(subtask)
	return func() {
		if w.label(outer); detached.HasLabels(joiner) {
			detached.Label(joiner)
		}
	}
}
