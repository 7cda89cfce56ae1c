package pool

import "maps"

// Leftovers returns each count that is not zero, of those that must be once Close has
// returned nil. A change that is not undone on some path shows here.
func (p *Pool[T]) Leftovers() map[string]int {
	p.guard.Lock()
	defer p.guard.Unlock()
	counts := map[string]int{
		"size": p.size, "inUse": p.inUse, "creating": p.creating, "destroying": p.destroying,
		"idle": p.idle.len, "checking": p.idle.checking, "reporting": p.reporting,
		"unawaited": p.unawaited.Len(), "spares": p.spares.Len(), "due": p.due.Len(),
		"started": p.started.Len(), "unstarted": p.unstarted.Len(), "warmers": p.warmers.Len(),
	}
	maps.DeleteFunc(counts, func(_ string, n int) bool { return n == 0 })
	return counts
}
