package future

import "github.com/collections/collections/internal/watch"

// In a burst, Execute queues tasks faster than the workers finish them. The two changes in
// this file are then all that happens. Neither lets a sleeper go on, so their callers free the
// guard without the checks of unlock, which saves about a quarter of the cost of an empty task.
//
// These methods need the guard.

// inBurst reports whether e is open, has exactly the workers that it may have, all of
// them busy, and no submitter that waits, and whether tasks are neither timed nor watched.
func (e *Executor) inBurst() bool {
	return e.idle.Len() == 0 && e.workers == e.maxWorkers && e.submitters.Len() == 0 &&
		!e.closed && e.times == nil && !watch.Recording(watch.Waits)
}

// queueInBurst queues t, which is from Execute, if e is in a burst and has room.
func (e *Executor) queueInBurst(t *task) bool {
	if !e.inBurst() || !e.hasRoom() {
		return false
	}
	e.queue.Push(&t.node)
	return true
}

// advanceInBurst counts the worker's task as completed and gives it the next, if both are from
// Execute, the first has left nothing behind, and the executor is in a burst.
func (w *worker) advanceInBurst() bool {
	t, next := w.task, w.queue.First()
	if next == nil || next.Value.future != nil || t.future != nil || t.scope != nil || w.nested || w.needs.Len() > 0 || !w.inBurst() {
		return false
	}
	w.completed++
	w.discard(t)
	next.Unlink()
	w.task = next.Value
	return true
}
