package aqstest

import "github.com/collections/collections/internal/schedule"

// A step ends only when the bubble is idle. By then each goroutine that the test has started,
// or has woken through a channel, has run as far as it can. That would hide every bug that needs
// such a goroutine to be late, although a plain run often shows it. So in a hurried run, the
// goroutine whose turn it is passes its steps without a pause until it blocks. The others still
// pause at theirs, which keeps the steps in a repeatable order.

const (
	// maxHurriedSteps is the most steps that a run passes in this way, since a goroutine may poll.
	maxHurriedSteps = 100
	// hurryCost has the shrinker prefer a few preemptions, which repeat more reliably.
	hurryCost = 3
)

// choosePace makes the first choice of a run.
func (r *run) choosePace() {
	r.options = append(r.options[:0], schedule.Option{Actor: keepPace}, schedule.Option{Actor: hurry, Cost: hurryCost})
	if r.choose() == hurry {
		r.last.passes.Store(maxHurriedSteps)
	}
}

// pass reports whether g may take the step e without a pause. If so, it has posted e.
func (g *member) pass(e *event) bool {
	hideFromRace()
	left := g.passes.Load()
	may := left > 0 && g.passes.CompareAndSwap(left, left-1)
	if may {
		g.run.progress.Add(1)
	}
	showToRace()
	if e.hurried = may; may {
		g.post(e)
	}
	return may
}
