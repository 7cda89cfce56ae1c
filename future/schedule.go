package future

import (
	"container/heap"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// taskHeap orders scheduled tasks by due time, and then by submission. It
// implements heap.Interface.
type taskHeap struct {
	tasks  []*task
	serial uint64 // of the latest task
}

func (h *taskHeap) Len() int { return len(h.tasks) }

func (h *taskHeap) Less(i, j int) bool {
	a, b := h.tasks[i], h.tasks[j]
	return a.due < b.due || a.due == b.due && a.serial < b.serial
}

func (h *taskHeap) Swap(i, j int) {
	h.tasks[i], h.tasks[j] = h.tasks[j], h.tasks[i]
	h.tasks[i].index, h.tasks[j].index = i, j
}

func (h *taskHeap) Push(x any) {
	t := x.(*task)
	h.serial++
	t.serial, t.index, h.tasks = h.serial, len(h.tasks), append(h.tasks, t)
}

func (h *taskHeap) Pop() any {
	last := len(h.tasks) - 1
	t := h.tasks[last]
	h.tasks[last] = nil
	if h.tasks = h.tasks[:last]; last == 0 {
		h.tasks = nil // gives back the memory of a burst
	}
	return t
}

func (h *taskHeap) contains(t *task) bool { return t.index < len(h.tasks) && h.tasks[t.index] == t }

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
	e.alarm.Set(e.idleDeadline())
	if len(e.scheduled.tasks) > 0 {
		e.alarm.Set(e.scheduled.tasks[0].due)
	}
}

// The methods below need the guard.

// schedule adds t, whose delay counts from now.
func (e *Executor) schedule(t *task) { e.scheduleAt(t, alarm.Add(seam.Clock(), t.delay)) }

func (e *Executor) scheduleAt(t *task, due time.Duration) {
	t.due, t.since = due, due
	heap.Push(&e.scheduled, t)
	e.alarm.Set(due)
}

// unschedule removes t, which is not due yet.
func (e *Executor) unschedule(t *task) {
	heap.Remove(&e.scheduled, t.index)
	if len(e.scheduled.tasks) == 0 && e.workers == 0 {
		e.alarm.Stop() // or the timer would keep an unused executor alive
	}
}

// dueBatch bounds the tasks that are queued in one hold of the guard. A million that come
// due together would otherwise keep submitters from their deadlines.
const dueBatch = 1000

// queueDueTasks does not wait for the alarm, which may be late. It reports whether more
// may be due. Once e is closed, nothing becomes due any more.
func (e *Executor) queueDueTasks() (more bool) {
	if e.closed || len(e.scheduled.tasks) == 0 {
		return false
	}
	now := seam.Clock()
	for range dueBatch {
		if len(e.scheduled.tasks) == 0 || e.scheduled.tasks[0].due > now {
			return false
		}
		e.queue.Push(&heap.Pop(&e.scheduled).(*task).node)
	}
	return true
}
