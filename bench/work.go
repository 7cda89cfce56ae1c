package main

import (
	"math"
	"sync"
	"time"
)

// work is an amount of computing that touches no memory, in rounds of a generator.
type work int

//go:noinline
func (w work) do() {
	x := uint64(1)
	for range w {
		x = x*6364136223846793005 + 1
	}
	if x == 0 { // never, but the compiler cannot know, and keeps the loop
		panic("the generator reached zero")
	}
}

// microsecond is the work that takes this processor that long when nothing interrupts it.
var microsecond = sync.OnceValue(func() work {
	const trial work = 200_000
	fastest := time.Duration(math.MaxInt64)
	for range 20 {
		began := time.Now()
		trial.do()
		fastest = min(fastest, time.Since(began))
	}
	return max(1, trial/work(max(1, fastest.Microseconds())))
})
