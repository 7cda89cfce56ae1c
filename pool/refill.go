package pool

import (
	"time"

	"github.com/collections/collections/internal/seam"
)

// After each failure in a row, refilling pauses twice as long.
const (
	firstPause   = 100 * time.Millisecond
	longestPause = 10 * time.Second
)

// refill is the state of the work for MinIdle.
type refill struct {
	running  bool
	pause    time.Duration // the last one; zero while New works
	paused   bool
	resumeAt time.Duration
}

// startRefill makes one more object if MinIdle calls for it. It leaves free slots
// to borrowers in the queue, who should see New's errors. The guard is held.
func (p *Pool[T]) startRefill() {
	switch {
	case len(p.idle) >= p.cfg.MinIdle, p.size >= p.maxSize, p.refill.running, p.waiting > 0, p.closed:
	case p.refill.paused:
		p.alarm.Set(p.refill.resumeAt)
	default:
		p.refill.running = true
		p.startNew(p.lifetime, &attempt{refill: true})
	}
}

// paceRefill notes the end of a call of New. Any success ends the pauses, but
// only a refill's own failure adds to them. The guard is held.
func (p *Pool[T]) paceRefill(wasRefill bool, err error) {
	r := &p.refill
	if wasRefill {
		r.running = false
	}
	if err == nil {
		r.pause, r.paused = 0, false
	} else if wasRefill {
		r.pause = min(max(2*r.pause, firstPause), longestPause)
		r.paused, r.resumeAt = true, seam.Clock()+r.pause
	}
}
