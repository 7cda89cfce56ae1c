package future

import (
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// ring is the alarm's function. It queues the tasks that are due, and retires the
// workers that have been idle for too long.
func (e *Executor) ring() {
	e.guard.Lock()
	defer e.unlock()
	e.alarm.Stop()
	if e.closed {
		return
	}
	e.queueDueTasks() // if there are more, the alarm rings again at once
	e.dispatch()
	for now := seam.Clock(); e.idleDeadline() <= now; {
		e.retireIdleWorker()
	}
	e.alarm.Set(min(e.idleDeadline(), e.scheduled.Next()))
}

// The methods below need the guard.

// schedule adds t, whose delay counts from now.
func (e *Executor) schedule(t *task) { e.scheduleAt(t, alarm.Add(seam.Clock(), t.delay)) }

func (e *Executor) scheduleAt(t *task, due time.Duration) {
	t.due.Value, t.since = t, due
	e.scheduled.Set(&t.due, due)
	e.alarm.Set(due)
}

// unschedule removes t, which is not due yet.
func (e *Executor) unschedule(t *task) {
	e.scheduled.Remove(&t.due)
	if e.scheduled.Len() == 0 && e.workers == 0 {
		e.alarm.Stop() // or the timer would keep an unused executor alive
	}
}

// dueBatch bounds the tasks that are queued in one hold of the guard. A million that come
// due together would otherwise keep submitters from their deadlines.
const dueBatch = 1000

// queueDueTasks does not wait for the alarm, which may be late. It reports whether more
// may be due. Once e is closed, nothing becomes due any more.
func (e *Executor) queueDueTasks() (more bool) {
	if e.closed || e.scheduled.Len() == 0 {
		return false
	}
	now := seam.Clock()
	for range dueBatch {
		if e.scheduled.Next() > now {
			return false
		}
		e.queue.Push(&e.scheduled.Pop().node)
	}
	return true
}
