package watch

import (
	"github.com/collections/collections/internal/goroutine"
	"github.com/collections/collections/internal/seam"
)

// HasEnded reports whether h, which is one of the snapshot's holds, has outlived its goroutine.
// All reports that are made from one snapshot share one list of the goroutines.
func (s *Snapshot) HasEnded(h *Hold) bool {
	if s.IsWaiting(h.Goroutine) || h.Goroutine == seam.GoroutineID() || !h.Stands() {
		return false
	}
	s.liveGuard.Lock()
	defer s.liveGuard.Unlock()
	if s.live == nil {
		s.live = goroutine.Live()
	}
	return !s.live[h.Goroutine] && h.Stands() // the holder may have released it, and then ended
}
