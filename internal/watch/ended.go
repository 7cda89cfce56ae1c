package watch

import (
	"bytes"
	"runtime"
	"strconv"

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
		s.live = liveGoroutines()
	}
	return !s.live[h.Goroutine] && h.Stands() // the holder may have released it, and then ended
}

// liveGoroutines returns the ids of all goroutines. Go lists them only in a dump of
// every stack, for which it stops the program.
func liveGoroutines() map[int64]bool {
	const bytesPerGoroutine = 1 << 10
	dump := make([]byte, (runtime.NumGoroutine()+16)*bytesPerGoroutine)
	n := runtime.Stack(dump, true)
	for ; n == len(dump); n = runtime.Stack(dump, true) {
		dump = make([]byte, 4*len(dump))
	}
	live := map[int64]bool{}
	for line := range bytes.Lines(dump[:n]) {
		if rest, isHeader := bytes.CutPrefix(line, []byte("goroutine ")); isHeader {
			digits, _, _ := bytes.Cut(rest, []byte(" "))
			if id, err := strconv.ParseInt(string(digits), 10, 64); err == nil {
				live[id] = true
			}
		}
	}
	return live
}
