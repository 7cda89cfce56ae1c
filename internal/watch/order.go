package watch

import (
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/collections/collections/internal/seam"
)

// maxHeldBefore bounds the edges that one call adds, so that taking n locks does not
// add n² of them. The locks that were taken earlier still lead to it through the rest.
const maxHeldBefore = 16

// Inversion is a cycle in the order of locks. Each step takes what the next one holds.
type Inversion struct {
	Steps []Step
	key   string // the same for all cycles that consist of the same pairs of lines
}

// Step says that a goroutine asked for one lock while it held another.
type Step struct {
	Held, Taken           Label
	HeldStack, TakenStack Stack
	sites                 [2]callSite
}

// callSite is the line that called the library.
type callSite struct {
	file string
	line int
}

// heldLocks is the holds of locks that each goroutine has.
type heldLocks [16]struct {
	guard seam.QuietGuard
	holdsByGoroutine
	_ [64]byte // keeps the shards on different cache lines
}

// with calls f with the holds of a goroutine, in the order of their taking.
func (l *heldLocks) with(goroutine int64, f func(*holdList)) {
	shard := &l[uint64(goroutine)%uint64(len(l))]
	shard.guard.Lock()
	defer shard.guard.Unlock()
	f(shard.of(goroutine))
}

func (l *heldLocks) add(h *Hold)    { l.with(h.Goroutine, func(holds *holdList) { holds.add(h) }) }
func (l *heldLocks) remove(h *Hold) { l.with(h.Goroutine, func(holds *holdList) { holds.remove(h) }) }

// addOrder records that the goroutine of taken asks for it under the locks that it holds.
func (r *Recorder) addOrder(taken *Hold) {
	held := make([]*Hold, 0, maxHeldBefore)
	r.held.with(taken.Goroutine, func(holds *holdList) {
		all := *holds
		for _, h := range all[max(0, len(all)-maxHeldBefore):] {
			if h.isCertain() && !includes(held, h.record) { // a second hold of one lock adds nothing
				held = append(held, h)
			}
		}
	})
	if len(held) == 0 {
		return
	}
	for _, o := range r.currentOrders() {
		for _, found := range o.add(held, taken) {
			seam.Go(func() { o.report(found) })
		}
	}
}

func includes(holds []*Hold, rec *record) bool {
	return slices.ContainsFunc(holds, func(h *Hold) bool { return h.record == rec })
}

// order is the order in which one subscriber has seen locks taken.
type order struct {
	report func(Inversion)

	guard seam.QuietGuard
	graph lockGraph
	sites map[uintptr]callSite // the zero callSite for a program counter in the library
	found []Inversion
	keys  map[string]bool // of found
}

func (r *Recorder) watchOrder(report func(Inversion)) (stop func()) {
	o := &order{report: report, graph: lockGraph{}, sites: map[uintptr]callSite{}, keys: map[string]bool{}}
	r.editOrders(func(all []*order) []*order { return append(all, o) })
	return func() {
		r.editOrders(func(all []*order) []*order {
			return slices.DeleteFunc(all, func(other *order) bool { return other == o })
		})
	}
}

func (r *Recorder) currentOrders() []*order {
	if all := r.orders.Load(); all != nil {
		return *all
	}
	return nil
}

func (r *Recorder) editOrders(edit func([]*order) []*order) {
	r.ordersGuard.Lock()
	defer r.ordersGuard.Unlock()
	r.orders.Store(new(edit(slices.Clone(r.currentOrders()))))
}

// Inversions returns those that the present subscribers have been told of, the oldest first.
func (r *Recorder) Inversions() (all []Inversion) {
	seen := map[string]bool{}
	for _, o := range r.currentOrders() {
		o.guard.Lock()
		for _, found := range o.found {
			if !seen[found.key] {
				seen[found.key], all = true, append(all, found)
			}
		}
		o.guard.Unlock()
	}
	return all
}

// add links each of held to taken, and returns the new inversions that this makes.
func (o *order) add(held []*Hold, taken *Hold) (found []Inversion) {
	o.guard.Lock()
	defer o.guard.Unlock()
	takenAt := o.siteOf(taken.Stack)
	for _, h := range held {
		// A hold that has ended since it was looked up may be of a lock that is forgotten
		// already. If the hold stands, forget has yet to come for this guard.
		if h.record == taken.record || !h.Stands() {
			continue
		}
		step := Step{h.record.Label, taken.record.Label, h.Stack, taken.Stack, [2]callSite{o.siteOf(h.Stack), takenAt}}
		if !o.graph.link(h.record, taken.record, step) {
			continue
		}
		// A way back through another of the held locks is that lock's own, shorter cycle.
		back := o.graph.shortestPath(taken.record, h.record, func(rec *record) bool { return includes(held, rec) })
		if back != nil {
			found = append(found, o.newInversions(back, step)...)
		}
	}
	return found
}

// newInversions returns the cycles that closing makes with the edges of back, unless they
// are known. Each pair of lines on each edge is shown in one of them.
func (o *order) newInversions(back []*edge, closing Step) (found []Inversion) {
	variants := 0
	for _, e := range back {
		variants = max(variants, len(e.steps))
	}
	for variant := range variants {
		var steps []Step
		for _, e := range back {
			steps = append(steps, e.steps[min(variant, len(e.steps)-1)])
		}
		if cycle := newInversion(append(steps, closing)); !o.keys[cycle.key] {
			o.keys[cycle.key], found = true, append(found, cycle)
		}
	}
	o.found = append(o.found, found...)
	return found
}

func newInversion(steps []Step) Inversion {
	pairs := make([]string, len(steps))
	for i, s := range steps {
		pairs[i] = fmt.Sprint(s.sites)
	}
	slices.Sort(pairs)
	return Inversion{steps, strings.Join(slices.Compact(pairs), "\n")}
}

// siteOf goes by file and line, since an inlined function has many program counters.
func (o *order) siteOf(stack Stack) callSite {
	for _, pc := range stack {
		site, known := o.sites[pc]
		if !known {
			if f, _ := runtime.CallersFrames([]uintptr{pc}).Next(); !inLibrary(f) {
				site = callSite{f.File, f.Line}
			}
			o.sites[pc] = site
		}
		if site != (callSite{}) {
			return site
		}
	}
	return callSite{}
}

func (o *order) forget(rec *record) {
	o.guard.Lock()
	defer o.guard.Unlock()
	o.graph.remove(rec)
}
