// Package schedule chooses, records and prints schedules for the two explorers: package
// explore, which switches goroutines at each atomic operation of the library, and package
// aqstest, which switches them at each call that a user makes.
//
// A run is a series of choices. At each one the explorer lists its options, and a
// [Chooser] picks one.
package schedule

// An Option is one way for a run to go on. A list of options is in order of cost, and
// its first one is free.
type Option struct {
	Actor int     // a goroutine if positive, an event if negative, and zero for a plain choice
	Cost  int     // in preemptions
	Site  uintptr // identifies the place where the goroutine stands, if that is known
}

// A Chooser is a search strategy. It answers with an index into options.
type Chooser interface {
	Choose(options []Option) int
}

// Exhaustive visits, depth first, every schedule within a bound on preemptions.
// Each run repeats a prefix of the last one.
type Exhaustive struct {
	Bound int

	path     []branch
	depth    int
	spent    int
	diverged bool
}

type branch struct{ taken, affordable int }

// Choose implements Chooser.
func (e *Exhaustive) Choose(options []Option) int {
	affordable := 0
	for affordable < len(options) && e.spent+options[affordable].Cost <= e.Bound {
		affordable++
	}
	if e.depth == len(e.path) {
		e.path = append(e.path, branch{affordable: affordable})
	}
	b := e.path[e.depth]
	e.depth++
	if b.affordable != affordable {
		e.diverged = true
		return 0
	}
	e.spent += options[b.taken].Cost
	return b.taken
}

// Diverged reports whether the run that has just ended failed to repeat its prefix.
func (e *Exhaustive) Diverged() bool { return e.diverged || e.depth < len(e.path) }

// Advance moves to the next schedule, and reports false if there is none.
func (e *Exhaustive) Advance() bool {
	e.depth, e.spent = 0, 0
	for ; len(e.path) > 0; e.path = e.path[:len(e.path)-1] {
		b := &e.path[len(e.path)-1]
		if b.taken++; b.taken < b.affordable {
			return true
		}
	}
	return false
}

// Following picks the given actors in turn. It passes over one that is not among the
// options, and takes the first option once the list is used up. So any list is a valid
// schedule, which lets a search edit one freely.
type Following struct{ Actors []int }

// Choose implements Chooser.
func (f *Following) Choose(options []Option) int {
	for len(f.Actors) > 0 {
		actor := f.Actors[0]
		f.Actors = f.Actors[1:]
		for i, o := range options {
			if o.Actor == actor {
				return i
			}
		}
	}
	return 0
}
