package main

import (
	"math"
	"sync"
	"time"
)

// work is an amount of computing that touches no memory, in rounds of a generator.
type work int

// workFor returns the work that takes this processor d when nothing interrupts it.
func workFor(d time.Duration) work { return work(math.Ceil(float64(d) * roundsPerNanosecond())) }

// do is inlined, so that no work costs no call.
func (w work) do() {
	if w > 0 {
		w.compute()
	}
}

//go:noinline
func (w work) compute() {
	x := uint64(1)
	for range w {
		x = x*6364136223846793005 + 1
	}
	if x == 0 { // This never happens, but the compiler cannot know, and keeps the loop.
		panic("the generator reached zero")
	}
}

// roundsPerNanosecond is the only calibration. It takes about half a second, once, so
// that it outlasts a spell in which the host gives the processor less time.
var roundsPerNanosecond = sync.OnceValue(func() float64 {
	const trial work = 200_000
	fastest := time.Duration(math.MaxInt64)
	for range 2000 {
		began := time.Now()
		trial.do()
		fastest = min(fastest, time.Since(began))
	}
	return float64(trial) / float64(max(time.Microsecond, fastest))
})
