package aqstest

import (
	"math/rand/v2"
	"slices"

	"github.com/collections/collections/internal/schedule"
)

// A strategy is the chooser of one random run. It places the cancellations and the jumps
// of the clock, and leaves the choice among goroutines to another chooser.
type strategy struct {
	rand       *rand.Rand
	goroutines schedule.Chooser
	hurried    bool
	length     int         // the choices to expect
	choices    int         // that it has made
	jumpsAt    []int       // the choices from which the clock is due to move, in order
	cancelAt   map[int]int // the same for each context that it has seen
}

// never is later than any choice.
const never = 1 << 30

// newStrategy returns the chooser for the nth run. No way of choosing is best for every
// bug, so they take turns.
func newStrategy(rnd *rand.Rand, n, length int, hurried bool) *strategy {
	s := &strategy{rand: rnd, hurried: hurried, length: length, cancelAt: map[int]int{}}
	switch turn := n % 10; turn {
	case 0, 5:
		s.goroutines = schedule.Uniform{Rand: rnd}
	case 1, 6:
		s.goroutines = schedule.NewBySite(rnd, true)
	case 2, 7:
		s.goroutines = schedule.NewBySite(rnd, false)
	case 3, 8:
		s.goroutines = schedule.NewPrioritized(rnd, length, 1+turn/5)
	default:
		s.goroutines = schedule.NewPrioritized(rnd, length, rnd.IntN(6))
	}
	if rnd.IntN(2) == 0 {
		for range 1 + rnd.IntN(3) {
			s.jumpsAt = append(s.jumpsAt, rnd.IntN(length+1))
		}
		slices.Sort(s.jumpsAt)
	}
	return s
}

// Choose implements schedule.Chooser. After the choice of pace, the options are the
// goroutines, then the contexts, and then the jumps.
func (s *strategy) Choose(options []schedule.Option) int {
	if options[0].Actor == keepPace {
		if s.hurried {
			return 1
		}
		return 0
	}
	now, goroutines := s.choices, 0
	s.choices++
	for i, o := range options {
		switch {
		case o.Actor > 0:
			goroutines++
		case o.Actor <= firstContext && s.cancellation(o.Actor, now) <= now:
			return i
		case o.Actor == firstJump && len(s.jumpsAt) > 0 && s.jumpsAt[0] <= now:
			s.jumpsAt = s.jumpsAt[1:]
			return i + s.rand.IntN(len(jumps))
		}
	}
	if goroutines == 0 {
		return 0
	}
	return s.goroutines.Choose(options[:goroutines])
}

// cancellation returns the choice at which a context is cancelled. Half of the cancellations
// come within a few steps, because a context is often made for a single call.
func (s *strategy) cancellation(actor, now int) int {
	const few = 8
	at, known := s.cancelAt[actor]
	if !known {
		at = [...]int{never, now + s.rand.IntN(few), now + s.rand.IntN(max(s.length-now, few))}[s.rand.IntN(3)]
		s.cancelAt[actor] = at
	}
	return at
}
