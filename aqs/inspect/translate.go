package inspect

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// translator puts views into the user's terms. What many views share, it
// translates once.
type translator struct {
	snapshot *watch.Snapshot // nil if it translates only cycles and inversions
	now      time.Time
	stacks   map[string]string            // by program counters
	holders  map[*int64][]aqs.GoroutineID // by first element
	holds    map[**watch.Hold][]Hold      // by first element
}

func newTranslator(s *watch.Snapshot) *translator {
	return &translator{
		snapshot: s, now: seam.Now(),
		stacks: map[string]string{}, holders: map[*int64][]aqs.GoroutineID{}, holds: map[**watch.Hold][]Hold{},
	}
}

// allWaits returns the waits of the snapshot, the longest first.
func (t *translator) allWaits() []Wait {
	waits := make([]Wait, len(t.snapshot.Waits))
	for i, v := range t.snapshot.Waits {
		waits[i] = t.wait(v)
	}
	slices.SortStableFunc(waits, func(a, b Wait) int { return cmp.Compare(b.Waited, a.Waited) })
	return waits
}

func (t *translator) deadlocks(r *watch.Recorder) (found []Deadlock) {
	for _, cycle := range r.Cycles() {
		found = append(found, t.deadlock(cycle))
	}
	return found
}

func (t *translator) deadlock(cycle []watch.View) Deadlock {
	waits := make([]Wait, len(cycle))
	for i, v := range cycle {
		waits[i] = t.describe(v)
		for _, h := range v.Holds { // they are those of the next member, which has not ended
			waits[i].Holds = append(waits[i].Holds, t.hold(h))
		}
	}
	return Deadlock{Cycle: waits}
}

func (t *translator) stall(s watch.Stall) Stall {
	stall := Stall{Waits: t.stalledWaits(s.Waits), Circular: s.Circular}
	stall.Cause = cause(s, stall.Waits, t.stalledWaits(s.Cycle))
	return stall
}

// stalledWaits shows a wait for a queued task as one on the executor, which is what has stalled.
func (t *translator) stalledWaits(views []watch.View) []Wait {
	waits := make([]Wait, len(views))
	for i, v := range views {
		if waits[i] = t.wait(v); v.Executor != nil {
			waits[i].On = nameOf(watch.Identity{Kind: v.Executor.Op.Kind, Name: v.Executor.Name, Lock: v.Executor}.Label())
		}
	}
	return waits
}

func (t *translator) inversion(found watch.Inversion) (inversion Inversion) {
	for _, s := range found.Steps {
		inversion.Cycle = append(inversion.Cycle, Step{
			Held: nameOf(s.Held), HeldStack: t.stack(s.HeldStack), Taken: nameOf(s.Taken), TakenStack: t.stack(s.TakenStack),
		})
	}
	return inversion
}

// wait translates a view of the snapshot.
func (t *translator) wait(v watch.View) Wait {
	w := t.describe(v)
	// The lock inside a queue is not the user's, and its holder is only passing through.
	if v.Inner {
		w.Holders = nil
	} else {
		w.Holds = t.allHolds(v.Holds)
	}
	w.Detail = detail(v)
	return w
}

func (t *translator) describe(v watch.View) Wait {
	return Wait{
		Goroutine: aqs.GoroutineID(v.Goroutine), Op: v.Op.Verb,
		On:      nameOf(watch.Identity{Kind: v.Op.Kind, Name: v.Name, Lock: v.Lock}.Label()),
		Holders: t.ids(v.Holders), Waited: v.Waited, Stack: t.stack(v.Stack),
	}
}

func nameOf(l watch.Label) string {
	if l.Name != "" {
		return l.Name
	}
	return fmt.Sprintf("%s %#x", l.Kind, l.Address)
}

func (t *translator) ids(holders []int64) []aqs.GoroutineID {
	if len(holders) == 0 {
		return nil
	}
	ids := t.holders[&holders[0]]
	if ids == nil {
		ids = make([]aqs.GoroutineID, len(holders))
		for i, g := range holders {
			ids[i] = aqs.GoroutineID(g)
		}
		t.holders[&holders[0]] = ids
	}
	return ids
}

func (t *translator) allHolds(records []*watch.Hold) []Hold {
	if len(records) == 0 {
		return nil
	}
	holds := t.holds[&records[0]]
	if holds == nil {
		holds = make([]Hold, len(records))
		for i, h := range records {
			holds[i] = t.hold(h)
			holds[i].Exited = t.snapshot.HasEnded(h)
		}
		t.holds[&records[0]] = holds
	}
	return holds
}

func (t *translator) hold(h *watch.Hold) Hold {
	return Hold{Goroutine: aqs.GoroutineID(h.Goroutine), Held: h.Held(t.now), Stack: t.stack(h.Stack)}
}
