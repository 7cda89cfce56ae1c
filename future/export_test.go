package future

import "maps"

// Leftovers returns each count that is not zero, of those that must be once Shutdown has
// returned nil. A change that is not undone on some path shows here.
func (e *Executor) Leftovers() map[string]int {
	e.guard.Lock()
	defer e.guard.Unlock()
	counts := map[string]int{
		"workers": e.workers, "idle": e.idle.Len(), "runners": len(e.runners), "futures": e.futures.Len(),
		"submitters": e.submitters.Len(), "blocked": e.blocked.Len(), "reserved": e.reserved, "joining": e.joining,
	}
	maps.DeleteFunc(counts, func(_ string, n int) bool { return n == 0 })
	return counts
}
