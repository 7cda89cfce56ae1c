package schedule

import "math/rand/v2"

// Prioritized is one run of PCT (probabilistic concurrency testing): the actor
// with the highest random priority always runs, and at a few random moments it
// drops to the bottom.
type Prioritized struct {
	rand     *rand.Rand
	priority map[int]float64
	drops    map[int]bool
	choices  int
}

// NewPrioritized expects a run of about length choices, and drops an actor at up to
// the given number of them.
func NewPrioritized(rnd *rand.Rand, length, drops int) *Prioritized {
	p := &Prioritized{rand: rnd, priority: map[int]float64{}, drops: map[int]bool{}}
	for range drops {
		p.drops[rnd.IntN(length+1)] = true
	}
	return p
}

// Choose implements Chooser.
func (p *Prioritized) Choose(options []Option) int {
	p.choices++
	if options[0].Actor == 0 {
		return p.rand.IntN(len(options))
	}
	best := highest(p.rand, p.priority, options, func(o Option) int { return o.Actor })
	if p.drops[p.choices-1] {
		p.priority[options[best].Actor] = -float64(p.choices)
	}
	return best
}

// BySite gives a random priority to each place where a goroutine stands. A goroutine that
// comes to a place of low priority stays there while the others get far ahead. Unlike the
// drops of PCT, that is as likely in a long run as in a short one.
type BySite struct {
	rand     *rand.Rand
	redraw   bool
	priority map[Option]float64
}

// NewBySite returns the chooser for one run. With redraw, a place gets a new priority
// each time that the goroutine comes back to it.
func NewBySite(rnd *rand.Rand, redraw bool) *BySite {
	return &BySite{rand: rnd, redraw: redraw, priority: map[Option]float64{}}
}

// Choose implements Chooser.
func (b *BySite) Choose(options []Option) int {
	place := func(o Option) Option { return Option{Actor: o.Actor, Site: o.Site} }
	best := highest(b.rand, b.priority, options, place)
	if b.redraw {
		delete(b.priority, place(options[best]))
	}
	return best
}

// highest returns the option whose key has the highest priority. It draws the missing priorities.
func highest[K comparable](rnd *rand.Rand, priority map[K]float64, options []Option, key func(Option) K) (best int) {
	for i, o := range options {
		if _, known := priority[key(o)]; !known {
			priority[key(o)] = rnd.Float64()
		}
		if priority[key(o)] > priority[key(options[best])] {
			best = i
		}
	}
	return best
}

// Uniform picks any option with the same probability.
type Uniform struct{ Rand *rand.Rand }

// Choose implements Chooser.
func (u Uniform) Choose(options []Option) int { return u.Rand.IntN(len(options)) }
