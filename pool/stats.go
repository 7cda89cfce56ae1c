package pool

import (
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/histogram"
)

// Stats is a pool's state at one moment, and its totals since it was made.
//
// While no Destroy is running, Created equals Idle + InUse + Destroyed + the
// number of objects that were detached.
type Stats struct {
	MaxSize int // the number of slots
	Idle    int // objects ready to be lent
	InUse   int // objects lent, or in Validate or Reset
	Waiting int // borrowers in the queue; not those that wait for New

	Acquired  int64         // loans begun
	Waited    int64         // waits in the queue that have ended, with a loan or without
	Canceled  int64         // borrowers that got their context's error
	Created   int64         // objects that New returned
	Destroyed int64         // objects whose Destroy has ended
	WaitTime  time.Duration // the sum of the waits in Waited, up to 292 years; see [Pool.WaitSeconds]

	Creating int   // calls of New under way
	Pending  int   // borrowers that are waiting, whether in the queue or for New
	Failed   int64 // calls of New that returned an error or did not return normally
	Expired  int64 // objects retired because of MaxLifetime or MaxIdleTime
	Invalid  int64 // objects retired because Validate or Reset failed

	Destroying int // calls of Destroy under way
}

type totals struct {
	acquired, waited, canceled, created, destroyed int64
	failed, expired, invalid                       int64
	waitTime                                       histogram.Total
}

// Stats returns the pool's present figures.
func (p *Pool[T]) Stats() Stats {
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	return Stats{
		MaxSize:    p.maxSize,
		Idle:       p.idle.ready(),
		InUse:      p.inUse,
		Waiting:    min(p.sync.QueueLength(), p.waiting), // one that has been served may yet be linked
		Acquired:   p.totals.acquired,
		Waited:     p.totals.waited,
		Canceled:   p.totals.canceled,
		Created:    p.totals.created,
		Destroyed:  p.totals.destroyed,
		WaitTime:   p.totals.waitTime.Duration(),
		Creating:   p.creating,
		Pending:    p.waiting + p.started.Len() + p.unstarted.Len(),
		Failed:     p.totals.failed,
		Expired:    p.totals.expired,
		Invalid:    p.totals.invalid,
		Destroying: p.destroyCalls,
	}
}

// WaitSeconds returns Stats.WaitTime in seconds. Unlike that field, it keeps growing
// after 292 years, which a thousand waiters add up to in a few months.
func (p *Pool[T]) WaitSeconds() float64 {
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.totals.waitTime.Seconds()
}

// WaitTimes returns how long borrowers have waited, in the queue and for Config.New
// together. It has one entry for each finished call that waited at all, whether or
// not the call got an object. Time in Config.Validate is not included.
func (p *Pool[T]) WaitTimes() aqs.Histogram {
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	return aqs.Histogram(p.waitTimes)
}
