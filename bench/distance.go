package main

import (
	"runtime"
	"sync/atomic"
	"time"
)

// A distance says whether the processors that run the benchmark share a cache. A host can
// move its guest's processors at any time, and some ratios change tenfold when it does.
type distance int

const (
	unknown distance = iota // there is one processor, or the distance changed during a round
	near
	far
)

const (
	// A cache line goes to a near processor and back in about 50 ns, and to a far one in about 450.
	farRoundTrip = 170 * time.Nanosecond
	probeTrips   = 500
	probeRuns    = 9
)

// measureDistance has two goroutines take turns on one word.
func measureDistance() distance {
	if runtime.GOMAXPROCS(0) < 2 {
		return unknown
	}
	var word struct {
		_ [128]byte
		atomic.Int64
		_ [128]byte
	}
	const last = 2 * probeTrips * probeRuns
	deadline := time.Now().Add(50 * time.Millisecond) // the two may not get a processor each
	takeTurn := func(turn int64) bool {
		for spins := 1; word.Load() != turn; spins++ {
			if spins%(1<<14) == 0 && time.Now().After(deadline) {
				return false
			}
		}
		word.Store(turn + 1)
		return true
	}
	done := make(chan struct{})
	defer func() { <-done }()
	go func() {
		defer close(done)
		for turn := int64(1); turn < last && takeTurn(turn); {
			turn += 2
		}
	}()

	var runs []time.Duration
	for turn, began := int64(0), time.Now(); turn < last; turn += 2 {
		if !takeTurn(turn) {
			return unknown
		}
		if (turn/2+1)%probeTrips == 0 {
			runs, began = append(runs, time.Since(began)), time.Now()
		}
	}
	if medianOf(runs, func(d time.Duration) float64 { return float64(d) }) > float64(probeTrips*farRoundTrip) {
		return far
	}
	return near
}

// and returns the distance of a time in which both d and other were measured.
func (d distance) and(other distance) distance {
	if d != other {
		return unknown
	}
	return d
}
