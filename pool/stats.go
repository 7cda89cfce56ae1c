package pool

import "time"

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
	WaitTime  time.Duration // the sum of the waits in Waited
}

type totals struct {
	acquired, waited, canceled, created, destroyed int64
	waitTime                                       time.Duration
}

// Stats returns the pool's present figures.
func (p *Pool[T]) Stats() Stats {
	p.mustBeMade()
	p.guard.Lock()
	defer p.guard.Unlock()
	return Stats{
		MaxSize:   p.maxSize,
		Idle:      len(p.idle),
		InUse:     p.inUse,
		Waiting:   p.sync.QueueLength(),
		Acquired:  p.totals.acquired,
		Waited:    p.totals.waited,
		Canceled:  p.totals.canceled,
		Created:   p.totals.created,
		Destroyed: p.totals.destroyed,
		WaitTime:  p.totals.waitTime,
	}
}
