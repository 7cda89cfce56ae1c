package queue

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/wait"
)

// Stats holds a queue's state at one moment, and its totals since it was created.
// While no call is in progress, Len equals Puts - Takes - Evicted - Removed.
type Stats struct {
	Len, Cap int
	// WaitingPuts and WaitingTakes count the calls that are waiting for room and for
	// an element. A waiting [TakeAny] is counted by each of its queues.
	WaitingPuts, WaitingTakes int
	// Puts and Takes count the elements that were added and taken. Evicted counts the
	// elements that PutEvict removed, and Removed those that RemoveFunc removed.
	Puts, Takes, Evicted, Removed int64
}

// Stats returns the queue's current statistics.
func (q *lockedQueue[T]) Stats() Stats {
	q.mustExist()
	defer q.endLook(q.look("call Stats"))
	length := q.store.len()
	return Stats{
		Len: length, Cap: q.capacity,
		WaitingPuts: wait.Open(q.notFull).Len(), WaitingTakes: wait.Open(q.notEmpty).Len(),
		Puts: int64(length) + q.takes + q.evicted + q.removed, Takes: q.takes, Evicted: q.evicted, Removed: q.removed,
	}
}

// WaitTimes returns histograms of how long puts have slept waiting for room and
// takes have slept waiting for an element. Calls that did not sleep are not
// counted. Both histograms are empty unless the queue was created with [aqs.Timed].
func (q *lockedQueue[T]) WaitTimes() (put, take aqs.Histogram) { return q.calls.times.load() }

// waitTimes is the histograms of a queue. Both are nil unless it is timed.
type waitTimes struct{ put, take *histogram.Shared }

func (t *waitTimes) load() (put, take aqs.Histogram) {
	return aqs.Histogram(t.put.Load()), aqs.Histogram(t.take.Load())
}

// record adds one call to h, if it slept and the queue is timed.
func record(h *histogram.Shared, slept wait.Sleep) {
	if slept.Ever && h != nil {
		h.Add(slept.Total)
	}
}
