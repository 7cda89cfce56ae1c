package seam

import (
	"runtime"
	"sync/atomic"
)

// A Spinner's pauses double in length, from firstPause rounds of an empty loop.
// A round takes about a third of a nanosecond, so all the pauses together last
// for a few microseconds.
const (
	firstPause = 128
	maxPauses  = 7
)

// multiprocessor caches whether GOMAXPROCS is above one, because asking takes a
// global lock. It is refreshed whenever a Spinner gives up, which is slow anyway.
var multiprocessor atomic.Bool

// Spinner bounds a busy wait. The zero value is ready to use.
type Spinner struct{ pauses int }

// Pause keeps the processor busy for a moment. It reports false, without a pause,
// once the caller has spun for long enough or if there is only one processor.
// A Scheduler allows one pause, because the rest would repeat the same steps.
func (s *Spinner) Pause() bool {
	if exploring && scheduled() {
		s.pauses++
		return s.pauses == 1
	}
	if s.pauses == maxPauses || !multiprocessor.Load() {
		if now := runtime.GOMAXPROCS(0) > 1; now != multiprocessor.Load() {
			multiprocessor.Store(now)
		}
		return false
	}
	idle(firstPause << s.pauses)
	s.pauses++
	return true
}

// LongPause keeps the processor busy for about as long as all of a Spinner's pauses together.
// It reports false, without a pause, if there is only one processor.
func LongPause() (paused bool) {
	for spinner := (Spinner{}); spinner.Pause(); {
		paused = true
	}
	return paused
}

// PauseOrYield is for a loop that cannot end until another goroutine, which is
// within a few instructions of the library, takes a step. It yields the processor
// once spinning has not helped. In a busy program that costs whole time slices, so
// every other wait must sleep instead.
func (s *Spinner) PauseOrYield() {
	if exploring && scheduled() {
		scheduler().Yield()
		return
	}
	if !s.Pause() {
		runtime.Gosched()
	}
}

//go:noinline
func idle(rounds int) {
	for range rounds { // it is there only to take time
	}
}
