package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/pool"
)

// NewPoolCollector returns a collector of the metrics collections_pool_*, with the
// label pool_name set to name. It panics if p is nil.
//
// If p also has the method WaitTimes, as a pool.Pool does, the collector exports that
// histogram too. If p has WaitSeconds, the total of the waits in the queue is read
// from that, and not from Stats.WaitTime, which stops at 292 years.
func NewPoolCollector(name string, p interface{ Stats() pool.Stats }) prometheus.Collector {
	type state struct {
		pool.Stats
		waits       aqs.Histogram
		waitSeconds float64
	}
	timed, hasTimes := p.(interface{ WaitTimes() aqs.Histogram })
	totaled, hasTotal := p.(interface{ WaitSeconds() float64 })
	c := newCollector("pool", name, p, func() state {
		s := state{Stats: p.Stats()}
		if hasTimes {
			s.waits = timed.WaitTimes()
		}
		s.waitSeconds = s.WaitTime.Seconds()
		if hasTotal {
			s.waitSeconds = totaled.WaitSeconds()
		}
		return s
	})

	c.gauge("max_objects", "The most objects that the pool may have.",
		func(s state) float64 { return float64(s.MaxSize) })
	c.gauge("idle_objects", "Objects that are ready to be lent.",
		func(s state) float64 { return float64(s.Idle) })
	c.gauge("in_use_objects", "Objects that are lent, or in Validate or Reset.",
		func(s state) float64 { return float64(s.InUse) })
	c.gauge("creating_objects", "Calls of New that are under way.",
		func(s state) float64 { return float64(s.Creating) })
	c.gauge("destroying_objects", "Calls of Destroy that are under way.",
		func(s state) float64 { return float64(s.Destroying) })
	c.gauge("waiting_borrowers", "Borrowers that are waiting in the queue.",
		func(s state) float64 { return float64(s.Waiting) })
	c.gauge("pending_borrowers", "Borrowers that are waiting in the queue or for New.",
		func(s state) float64 { return float64(s.Pending) })

	c.counter("acquires_total", "Loans that have begun.",
		func(s state) float64 { return float64(s.Acquired) })
	c.counter("canceled_acquires_total", "Borrowers that gave up because their context ended.",
		func(s state) float64 { return float64(s.Canceled) })
	c.counter("wait_count_total", "Waits in the queue that have ended, with or without a loan.",
		func(s state) float64 { return float64(s.Waited) })
	c.counter("wait_duration_seconds_total", "The total time of the waits in the queue that have ended.",
		func(s state) float64 { return s.waitSeconds })
	c.counter("created_objects_total", "Objects that New returned.",
		func(s state) float64 { return float64(s.Created) })
	c.counter("failed_creations_total", "Calls of New that failed.",
		func(s state) float64 { return float64(s.Failed) })
	c.counter("destroyed_objects_total", "Objects that were destroyed, for any reason.",
		func(s state) float64 { return float64(s.Destroyed) })
	c.counter("expired_objects_total", "Objects that were retired by MaxLifetime or MaxIdleTime.",
		func(s state) float64 { return float64(s.Expired) })
	c.counter("invalid_objects_total", "Objects that failed Validate or Reset.",
		func(s state) float64 { return float64(s.Invalid) })

	if hasTimes {
		c.histogram("pending_duration_seconds", "How long the borrowers that had to wait did so, in the queue and for New.",
			func(s state) aqs.Histogram { return s.waits })
	}
	return c
}
