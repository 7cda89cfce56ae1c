package main

import (
	"math"
	"sync"
	"time"
)

// work is an amount of computing that touches no memory, in rounds of a generator.
type work int

// do returns its result and is not inlined, so that the compiler must keep the loop.
//
//go:noinline
func (w work) do() uint64 {
	x := uint64(w)
	for range w {
		x = x*6364136223846793005 + 1
	}
	return x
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
