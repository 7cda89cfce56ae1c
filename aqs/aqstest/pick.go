package aqstest

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/collections/collections/internal/schedule"
)

// jumps has the lengths by which a chooser may move the clock. The clock stops earlier if
// a timer brings a goroutine to a step.
var jumps = [...]time.Duration{5 * time.Millisecond, 200 * time.Millisecond, 2 * time.Second, maxDrift}

// A goroutine is the actor with its number. The other actors are these.
const (
	letClockRun  = 0                      // when no goroutine is paused
	keepPace     = -1                     // the first choice of a run is between this
	hurry        = -2                     // and this
	firstJump    = -3                     // and downwards, one for each of jumps
	firstContext = firstJump - len(jumps) // and downwards, in the order of their making
)

// A test may poll for something that another goroutine or a timer must do. These limits
// keep a chooser from turning that into a livelock.
const (
	// A paused goroutine is passed over at most maxPatience times. Each time that it has
	// to be picked for that reason its patience halves, down to minPatience.
	maxPatience = 200
	minPatience = 4
	// The clock moves once in each stretch of this many steps, and further each time.
	maxStillSteps = 500
	// After this many steps, every goroutine is equally likely to be picked.
	maxChosenSteps = 5000
)

// picker is the part of the controller that decides what happens next.
type picker struct {
	chooser schedule.Chooser
	fair    *rand.Rand // takes over from chooser in a long run
	last    *member    // the goroutine that ran last
	options []schedule.Option

	stillSince int           // the length of the trace when the clock last ran by itself
	nudge      time.Duration // how far it was moved because it had stood still

	answers []int // of the chooser, which replay the run
	actors  []int // that it picked with those answers
	cost    int   // of those answers
}

func (r *run) fullPatience() int { return max(min(maxPatience, r.maxSteps/8), minPatience) }

// takeTurn resumes a paused goroutine, moves the clock or cancels a context.
func (r *run) takeTurn() {
	// The clock cannot move unless the bubble is idle, and must not during Wait.
	clockMayMove := !r.asked && len(r.waiting) == 0 && r.drift < maxDrift
	if clockMayMove && len(r.trace)-r.stillSince >= min(maxStillSteps, r.maxSteps/8+minPatience) {
		r.stillSince, r.nudge = len(r.trace), max(8*r.nudge, 10*time.Millisecond)
		if r.moveClock(r.nudge); r.inbox.Load() != nil {
			r.nudge = 0
		}
		return
	}
	actor := r.pickForFairness()
	if actor == 0 {
		r.listGoroutines()
		r.listContexts()
		for i := 0; clockMayMove && i < len(jumps); i++ {
			r.options = append(r.options, schedule.Option{Actor: firstJump - i, Cost: 1})
		}
		if actor = r.choose(); actor > 0 {
			r.members[actor-1].patience = r.fullPatience()
		}
	}
	switch {
	case actor <= firstContext:
		r.cancel(firstContext - actor)
	case actor <= firstJump:
		r.moveClock(jumps[firstJump-actor])
	default:
		g := r.members[actor-1]
		r.paused = slices.DeleteFunc(r.paused, func(h *member) bool { return h == g })
		for _, h := range r.paused {
			h.passed++
		}
		r.resume(g)
	}
}

// pickForFairness returns the goroutine that must run now, or zero if the chooser may decide.
func (r *run) pickForFairness() int {
	if len(r.trace) > min(maxChosenSteps, r.maxSteps/2) {
		if r.fair == nil {
			r.fair = rand.New(rand.NewPCG(0, 0))
		}
		return r.paused[r.fair.IntN(len(r.paused))].number
	}
	for _, g := range r.paused {
		if g.passed >= g.patience+minPatience*len(r.paused) {
			g.patience = max(g.patience/2, minPatience)
			return g.number
		}
	}
	return 0
}

// listGoroutines sets options to the paused goroutines, in rotation from the one that ran
// last. Leaving that one while it could go on costs a preemption.
func (r *run) listGoroutines() {
	r.options = r.options[:0]
	from, lastIsPaused := slices.BinarySearchFunc(r.paused, r.last.number, byNumber)
	for i := range r.paused {
		g := r.paused[(from+i)%len(r.paused)]
		o := schedule.Option{Actor: g.number, Site: g.at.stack.site()}
		if lastIsPaused && i > 0 {
			o.Cost = 1
		}
		r.options = append(r.options, o)
	}
}

func (r *run) listContexts() {
	for i, made := range r.contexts {
		if made != nil {
			r.options = append(r.options, schedule.Option{Actor: firstContext - i, Cost: 1})
		}
	}
}

// cancelAtStandstill may cancel a context while every goroutine is blocked, and reports
// whether it did. Once the test has finished, it cancels one for as long as there are any.
func (r *run) cancelAtStandstill() bool {
	r.stillSince = len(r.trace)
	r.options = append(r.options[:0], schedule.Option{Actor: letClockRun})
	r.listContexts()
	if r.finished && len(r.options) > 1 {
		r.options = r.options[1:2]
	}
	actor := r.choose()
	if actor != letClockRun {
		r.cancel(firstContext - actor)
	}
	return actor != letClockRun
}

// choose returns the actor of one of the options.
func (r *run) choose() int {
	if len(r.options) == 1 {
		return r.options[0].Actor
	}
	i := r.chooser.Choose(r.options)
	r.answers, r.actors = append(r.answers, i), append(r.actors, r.options[i].Actor)
	r.cost += r.options[i].Cost
	return r.options[i].Actor
}
