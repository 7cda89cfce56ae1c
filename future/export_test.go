package future

import (
	"maps"
	"sync/atomic"

	"github.com/collections/collections/internal/watch"
)

const (
	MaxFreeTasks = maxFreeTasks
	SmallFlight  = smallFlight
)

func withoutZeros(counts map[string]int) map[string]int {
	maps.DeleteFunc(counts, func(_ string, n int) bool { return n == 0 })
	return counts
}

// Leftovers returns each count that is not zero, of those that must be once Shutdown has
// returned nil. A change that is not undone on some path shows here.
func (e *Executor) Leftovers() map[string]int {
	e.guard.Lock()
	defer e.guard.Unlock()
	counts := map[string]int{
		"workers": e.workers, "idle": e.idle.Len(), "futures": e.futures.Len(), "submitters": e.submitters.Len(),
		"nested": e.nested.Len(), "blocked": e.blockedWorkers, "lenders": e.lenders.Len(),
		"goroutines": e.goroutines.Len(), "running": e.running, "queued": e.queued(),
		"surplus records": max(len(e.free)-maxFreeTasks, 0),
	}
	for _, t := range e.free {
		if t.values != nil || t.fn != nil || t.future != nil || t.scope != nil || t.parent != nil {
			counts["free records that are not blank"]++
		}
	}
	return withoutZeros(counts)
}

// SilenceAlarm makes the alarm of e, which is unused so far, late for ever.
func (e *Executor) SilenceAlarm() { e.alarm.Ring = func() {} }

// CountRings counts how often the alarm of e, which is unused so far, rings.
func (e *Executor) CountRings() *atomic.Int64 {
	rings := new(atomic.Int64)
	e.alarm.Ring = func() { rings.Add(1); e.ring() }
	return rings
}

// Status returns what e tells package aqs/inspect.
func (e *Executor) Status() watch.Status { return (*watchedExecutor)(e).Status() }

// Places returns each count of g's places that is not zero.
func (g *Group) Places() map[string]int {
	g.guard.Lock()
	defer g.guard.Unlock()
	return withoutZeros(map[string]int{"running": g.running.Len(), "queued": g.queued.Len(), "callers": g.callers.Len()})
}

// HasMap reports whether f holds on to a map.
func (f *Flight[K, V]) HasMap() bool {
	f.guard.Lock()
	defer f.guard.Unlock()
	return f.runs != nil
}
