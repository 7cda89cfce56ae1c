package pool

import (
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
)

// Stats is a pool's state at one moment, and its totals since it was made.
//
// While no Destroy is running, Created equals Idle + InUse + Destroyed + the
// number of objects that were detached.
type Stats struct {
	MaxSize    int // the number of slots
	Idle       int // objects ready to be lent
	InUse      int // objects lent, or in Validate or Reset
	Creating   int // calls of New under way
	Destroying int // calls of Destroy under way
	Waiting    int // borrowers in the queue; not those that wait for New
	Pending    int // borrowers that are waiting, whether in the queue or for New

	Acquired  int64         // loans begun
	Canceled  int64         // borrowers that got their context's error
	Waited    int64         // waits in the queue that have ended, with a loan or without
	WaitTime  time.Duration // the sum of the waits in Waited, up to 292 years; see [Pool.WaitSeconds]
	Created   int64         // objects that New returned
	Failed    int64         // calls of New that returned an error or did not return normally
	Destroyed int64         // objects whose Destroy has ended
	Expired   int64         // objects retired because of MaxLifetime or MaxIdleTime
	Invalid   int64         // objects retired because Validate or Reset failed
}

// Stats returns the pool's present figures.
func (p *Pool[T]) Stats() Stats {
	step.Before()
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	s := p.totals
	s.MaxSize, s.Idle, s.InUse, s.Creating = p.maxSize, p.idle.ready(), p.inUse, p.creating
	s.Waiting = min(p.sync.QueueLength(), p.queued) // one that has been served may yet be linked
	s.Pending = p.queued + p.started.Len() + p.unstarted.Len()
	s.WaitTime = p.waitTotal.Duration()
	return s
}

// WaitSeconds returns Stats.WaitTime in seconds. Unlike that field, it keeps growing
// after 292 years, which a thousand waiters add up to in a few months.
func (p *Pool[T]) WaitSeconds() float64 {
	step.Before()
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.waitTotal.Seconds()
}

// WaitTimes returns how long borrowers have waited, in the queue and for Config.New
// together. It has one entry for each finished call that waited at all, whether or
// not the call got an object. Time in Config.Validate is not included.
func (p *Pool[T]) WaitTimes() aqs.Histogram {
	step.Before()
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	return aqs.Histogram(p.waitTimes)
}
