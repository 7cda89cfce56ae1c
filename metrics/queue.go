package metrics

import (
	"context"
	"math"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/queue"
)

// NewQueueCollector returns a collector of the metrics collections_queue_*, with the
// label queue_name set to name. It panics if q is nil.
//
// If q also has the method WaitTimes, as every queue of the library does, the collector
// exports those histograms too. They stay empty unless the queue was made with aqs.Timed.
//
// If q has the method WaitIdle, as a queue.KeyedQueue does, the collector also exports the
// statistics that only such a queue has.
func NewQueueCollector(name string, q interface{ Stats() queue.Stats }) prometheus.Collector {
	type state struct {
		queue.Stats
		putWaits, takeWaits aqs.Histogram
	}
	timed, hasTimes := q.(interface {
		WaitTimes() (put, take aqs.Histogram)
	})
	c := newCollector("queue", name, q, func() state {
		s := state{Stats: q.Stats()}
		if hasTimes {
			s.putWaits, s.takeWaits = timed.WaitTimes()
		}
		return s
	})

	c.gauge("elements", "Elements in the queue.",
		func(s state) float64 { return float64(s.Len) })
	c.gauge("max_elements", "The capacity of the queue; +Inf if it is unbounded.",
		func(s state) float64 {
			if s.Cap == queue.Unbounded {
				return math.Inf(1)
			}
			return float64(s.Cap)
		})
	c.gauge("waiting_puts", "Calls that are waiting for room.",
		func(s state) float64 { return float64(s.WaitingPuts) })
	c.gauge("waiting_takes", "Calls that are waiting for an element.",
		func(s state) float64 { return float64(s.WaitingTakes) })

	c.counter("puts_total", "Elements that were put.",
		func(s state) float64 { return float64(s.Puts) })
	c.counter("takes_total", "Elements that were taken.",
		func(s state) float64 { return float64(s.Takes) })
	c.counter("evicted_total", "Elements that PutEvict dropped to make room.",
		func(s state) float64 { return float64(s.Evicted) })
	c.counter("removed_total", "Elements that RemoveFunc removed.",
		func(s state) float64 { return float64(s.Removed) })

	if _, keyed := q.(interface{ WaitIdle(context.Context) error }); keyed {
		c.gauge("keys", "Keys that have a waiting or a taken item.",
			func(s state) float64 { return float64(s.Keys) })
		c.gauge("taken_elements", "Items that are taken and not finished.",
			func(s state) float64 { return float64(s.Taken) })
		c.gauge("delayed_elements", "Waiting items that are not yet due.",
			func(s state) float64 { return float64(s.Delayed) })
		c.counter("merges_total", "Times that two items became one.",
			func(s state) float64 { return float64(s.Merges) })
		c.counter("retries_total", "Items that were put back, by Retry or by a Serve that failed.",
			func(s state) float64 { return float64(s.Retries) })
	}
	if hasTimes {
		c.histogram("put_wait_duration_seconds", "How long calls slept for room; empty without aqs.Timed.",
			func(s state) aqs.Histogram { return s.putWaits })
		c.histogram("take_wait_duration_seconds", "How long calls slept for an element; empty without aqs.Timed.",
			func(s state) aqs.Histogram { return s.takeWaits })
	}
	return c
}
