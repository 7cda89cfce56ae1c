package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

// report is what every format shows.
type report struct {
	Enabled    bool
	Deadlocks  []Deadlock
	Stalls     []Stall
	Inversions []Inversion
	Waits      []Wait

	// featured is the stalls that have a section in the text and on the page.
	featured []featuredStall
	// detailed is the goroutines whose Detail is shown even outside a stall, because it names a key.
	detailed map[aqs.GoroutineID]bool
}

type featuredStall struct {
	Stall
	cycle []Wait // set if it is a cycle of locks
}

func newReport() report {
	recorder := watch.Active()
	if recorder == nil {
		return report{}
	}
	t := newTranslator(recorder.Snapshot()) // first, so that a cycle among its waits is not missing
	r := report{Enabled: true, Deadlocks: t.deadlocks(recorder), Waits: t.allWaits(), detailed: map[aqs.GoroutineID]bool{}}
	for _, v := range t.snapshot.Waits {
		if v.Blockage != nil && len(v.Blockage.Unfinished) > 0 {
			r.detailed[aqs.GoroutineID(v.Goroutine)] = true
		}
	}
	for _, found := range recorder.Inversions() {
		r.Inversions = append(r.Inversions, t.inversion(found))
	}

	deadlocked, shown := r.deadlocked(), map[*Hold]bool{}
	for _, found := range t.snapshot.Stalls(stallAfter()) {
		s := featuredStall{Stall: t.stall(found)}
		r.Stalls = append(r.Stalls, s.Stall)
		if s.Circular && slices.ContainsFunc(s.Waits, func(w Wait) bool { return deadlocked[w.Goroutine] }) {
			continue // it is a deadlock that has its section already
		}
		if !slices.ContainsFunc(found.Cycle, func(v watch.View) bool { return v.Blockage.Need != watch.NeedLock }) {
			s.cycle = t.stalledWaits(found.Cycle)
		}
		s.Waits = withoutRepeatedHolds(s.Waits, shown)
		r.featured = append(r.featured, s)
	}
	return r
}

// withoutRepeatedHolds returns a copy of waits that lacks the long lists of holds that are in
// shown, and adds the other long lists to shown. Each holder that waits behind n readers can
// cause a stall of its own, and n sections that each named those readers would cost n².
func withoutRepeatedHolds(waits []Wait, shown map[*Hold]bool) []Wait {
	waits = slices.Clone(waits)
	for i, w := range waits {
		if len(w.Holds) > maxLines && shown[&w.Holds[0]] {
			waits[i].Holds = nil
		}
	}
	for _, w := range waits {
		if len(w.Holds) > maxLines {
			shown[&w.Holds[0]] = true
		}
	}
	return waits
}

func (r report) deadlocked() map[aqs.GoroutineID]bool {
	deadlocked := map[aqs.GoroutineID]bool{}
	for _, d := range r.Deadlocks {
		for _, w := range d.Cycle {
			deadlocked[w.Goroutine] = true
		}
	}
	return deadlocked
}

func (r report) headline() string {
	if !r.Enabled {
		return "Recording is off: call inspect.Enable at start-up."
	}
	var parts []string
	if len(r.Deadlocks) > 0 || len(r.featured) == 0 { // beside a stall, "0 deadlocks" would read as good news
		parts = append(parts, count(len(r.Deadlocks), "deadlock"))
	}
	if len(r.featured) > 0 {
		parts = append(parts, count(len(r.featured), "stall"))
	}
	parts = append(parts, count(len(r.Waits), "goroutine")+" waiting")
	if len(r.Inversions) > 0 {
		parts = append(parts, count(len(r.Inversions), "lock order inversion"))
	}
	return strings.Join(parts, ", ")
}

func (r report) waitsTitle() string {
	if len(r.Deadlocks)+len(r.featured) > 0 {
		return "Other waits, longest first"
	}
	return "Waits, longest first"
}

// otherWaits returns the waits that are in no other section, the longest first.
func (r report) otherWaits() []*group {
	shown := r.deadlocked()
	for _, s := range r.featured {
		for _, w := range s.Waits {
			shown[w.Goroutine] = true
		}
	}
	var g grouping
	for _, w := range r.Waits {
		if !shown[w.Goroutine] {
			l := newLine(w)
			if r.detailed[w.Goroutine] {
				l.note = w.Detail
			}
			g.add(l)
		}
	}
	return g.groups
}

// groups returns the waits of s, and then the holds that are in their way.
func (s Stall) groups() []*group {
	var g grouping
	for _, w := range s.Waits {
		l := newLine(w)
		l.note = w.Detail
		g.add(l)
	}
	return append(g.groups, holdGroups(s.Waits)...)
}

// groups returns the waits of the cycle in order, and then the holds that are in their way.
func (d Deadlock) groups() []*group { return append(cycleGroups(d.Cycle), holdGroups(d.Cycle)...) }

func count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
