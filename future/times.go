package future

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/seam"
)

// Times returns how long tasks have waited in the queue, and how long they have run.
// Both are empty unless [ExecutorConfig.Timed] is set.
//
// A task's wait begins when it is accepted, or for a scheduled task when it is due,
// and is counted when the task leaves the queue to start. Its run is counted when its
// function has ended, in whatever way.
func (e *Executor) Times() (queued, ran aqs.Histogram) {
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

// The methods below need the executor's guard.

// markReady notes that t could start now.
func (e *Executor) markReady(t *task) {
	if e.times != nil {
		t.since = seam.Clock()
	}
}

func (times *taskTimes) started(t *task) {
	now := seam.Clock()
	times.queued.Add(now - t.since)
	t.since = now
}

func (times *taskTimes) finished(t *task) { times.ran.Add(seam.Clock() - t.since) }
