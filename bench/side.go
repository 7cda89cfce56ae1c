package main

import (
	"context"
	"sync/atomic"
)

// A side is our half of a row or the peer's. It is built afresh for each sample.
type side struct {
	name  string
	build func(*env) rig
}

// A rig is a side that is ready to run. Only call is required.
//
// Sides whose operations take a few nanoseconds spell out their own loops, alike
// as they are, because a shared loop would add an indirect call to each operation.
type rig struct {
	// call runs on each of the row's goroutines. It loops while env.running
	// reports true, and returns the number of operations that it performed.
	call func() (ops int)
	// receive runs on as many goroutines again, until finish makes it return.
	receive func()
	// finish runs once every call has returned. It is timed.
	finish func()
	// close runs after the sample. It is not timed.
	close func()
}

// An env is what the goroutines of one sample share.
type env struct {
	// Every loop reads this struct, so the padding keeps other writes off its cache lines.
	_ [128]byte

	ctx           context.Context // The context can be cancelled, but never is during a sample.
	goroutines    int
	held, outside work
	stopped       atomic.Bool

	_ [128]byte

	ids           atomic.Int64
	loadSteps     atomic.Int64
	sent, arrived total     // The sample fails unless these end up equal.
	latencies     histogram // Only one goroutine may record latencies.
}

// running reports whether the sample has time left. It is cheap enough to call
// before every operation, so that a side which has collapsed still stops on time.
func (e *env) running() bool { return !e.stopped.Load() }

// nextID returns 0 to its first caller, 1 to the second, and so on.
func (e *env) nextID() int { return int(e.ids.Add(1) - 1) }

// firstElement returns the number from which a producer counts. Producers start far apart.
func (e *env) firstElement() int { return e.nextID() << 24 }

// A checksum stands for a set of elements. It sums their squares, because a plain
// sum would more often miss that one element was doubled and others were lost.
type checksum uint64

func (c checksum) with(v int) checksum { return c + checksum(v)*checksum(v) + 1 }

// A total collects the checksums of several goroutines.
type total struct{ atomic.Uint64 }

func (t *total) add(c checksum) { t.Add(uint64(c)) }

// must stops the run at an error that no correct implementation returns.
func must(err error) {
	if err != nil {
		panic(err)
	}
}
