package queue

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/wait"
)

// Stats is a queue's state at one moment, and its totals since it was made. While no
// call is under way, Len equals Puts - Takes - Evicted - Removed.
type Stats struct {
	Len, Cap int
	// WaitingPuts and WaitingTakes count the calls that wait for room and for an
	// element. A [TakeAny] counts at each of its queues.
	WaitingPuts, WaitingTakes int
	// Puts and Takes count the elements that went in and were taken. Evicted and
	// Removed count those that PutEvict and RemoveFunc took out.
	Puts, Takes, Evicted, Removed int64
}

// Stats returns the queue's present figures.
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

// WaitTimes returns how long the calls that had to wait have slept. Both histograms
// are empty unless the queue was made with aqs.Timed.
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
