package aqstest

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/collections/collections/internal/schedule"
)

// Shrinking stops at the first of these limits. Each run that hangs leaves its goroutines behind.
const (
	maxShrinkRuns  = 1500
	maxShrinkHangs = 150
	maxShrinkSteps = 400_000
	maxShrinkTime  = 5 * time.Second

	repeatTries = 30
)

// A shrinker looks for a simpler run that fails in the same way as best.
type shrinker struct {
	*search
	best               *run
	runs, hangs, steps int
	deadline           time.Time
}

// shrink returns the simplest run that it finds. It reports false if found does not fail again.
func (s *search) shrink(found *run) (simplest *run, repeats bool) {
	k := &shrinker{search: s, best: found, deadline: time.Now().Add(maxShrinkTime)}
	for i := 0; i < repeatTries && !k.exhausted() && !repeats; i++ {
		if r := k.execute(&schedule.Following{Actors: found.actors}); r.repeats(found) {
			k.best, repeats = r, true // its holds were recorded, and those of found were not
		}
	}
	if repeats && found.failure != ticking { // each such run takes seconds
		k.edit()
		k.searchBelow()
		k.edit()
	}
	return k.best, repeats
}

// repeats reports whether r has failed as found did. A hang must also be in the same places,
// because found may have left a global lock held, on which every later run hangs.
func (r *run) repeats(found *run) bool {
	if r.failure != deadlock && r.failure != leak {
		return r.failure == found.failure
	}
	return r.failure == found.failure && slices.Equal(r.lastSites(), found.lastSites())
}

// lastSites returns the site of each goroutine's last step, in ascending order.
func (r *run) lastSites() []uintptr {
	last := map[*member]uintptr{}
	for _, e := range r.trace {
		last[e.member] = e.stack.userSite()
	}
	delete(last, nil)
	return slices.Sorted(maps.Values(last))
}

func (k *shrinker) exhausted() bool {
	return k.runs >= maxShrinkRuns || k.hangs >= maxShrinkHangs || k.steps >= maxShrinkSteps || time.Now().After(k.deadline)
}

// try makes a run, and keeps it if it is simpler.
func (k *shrinker) try(c schedule.Chooser) (kept bool) {
	if k.exhausted() {
		return false
	}
	r := k.execute(c)
	k.runs, k.steps = k.runs+1, k.steps+len(r.trace)
	if r.failure >= deadlock {
		k.hangs++
	}
	if kept = r.failure == k.best.failure && compareRuns(r, k.best) < 0; kept {
		k.best = r
	}
	return kept
}

func (k *shrinker) follow(actors ...[]int) bool {
	return k.try(&schedule.Following{Actors: slices.Concat(actors...)})
}

// compareRuns prefers fewer preemptions, then fewer switches of any kind, and then fewer steps.
func compareRuns(a, b *run) int {
	return cmp.Or(a.cost-b.cost, a.switches()-b.switches(), a.shown-b.shown)
}

func (r *run) switches() (n int) {
	for i := 1; i < r.shown; i++ {
		if r.trace[i].member != r.trace[i-1].member {
			n++
		}
	}
	return n
}

// edit cuts the end off the schedule, and drops or joins its turns, while any of that helps.
// A turn is a stretch of choices of the same actor.
func (k *shrinker) edit() {
	for improved := true; improved && !k.exhausted(); {
		before := k.best
		for keep := 0; keep < len(k.best.actors) && !k.follow(k.best.actors[:keep]); {
			keep += max(1, keep/2)
		}
		for start := 0; start < len(k.best.actors) && !k.exhausted(); {
			if !k.editTurn(start) {
				start = endOfTurn(k.best.actors, start)
			}
		}
		improved = k.best != before
	}
}

// editTurn tries to drop the turn that begins at start, or to join it with the actor's next one.
func (k *shrinker) editTurn(start int) bool {
	a := k.best.actors
	end := endOfTurn(a, start)
	if k.follow(a[:start], a[end:]) {
		return true
	}
	gap := slices.Index(a[end:], a[start])
	if gap < 0 {
		return false
	}
	next := end + gap
	nextEnd := endOfTurn(a, next)
	return k.follow(a[:end], a[next:nextEnd], a[end:next], a[nextEnd:]) ||
		k.follow(a[:start], a[end:next], a[start:end], a[next:])
}

func endOfTurn(actors []int, start int) int {
	end := start
	for end < len(actors) && actors[end] == actors[start] {
		end++
	}
	return end
}

// searchBelow tries the schedules that have fewer preemptions than the best one, the
// cheapest first, for as long as the limits allow.
func (k *shrinker) searchBelow() {
	for bound := 0; bound < k.best.cost; bound++ { //nolint:intrange // the cost falls meanwhile
		for e, more := (&schedule.Exhaustive{Bound: bound}), true; more; more = e.Advance() {
			if k.try(e) || e.Diverged() || k.exhausted() {
				break
			}
		}
	}
}
