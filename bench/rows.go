package main

import (
	"fmt"
	"slices"
	"time"

	"github.com/collections/collections/aqs"
)

// allRows returns every row. Each family has a file of its own and one line here.
func allRows() []row {
	return slices.Concat(
		roundTripRows(),
		queueRows(),
		shortLivedRows(),
		batchRows(),
		priorityRows(),
		selectRows(),
		unboundedRows(),
		keyedRows(),
		futureRows(),
		executorRows(),
		fanOutRows(),
		broadcastRows(),
		lockRows(),
		permitRows(),
		readLockRows(),
		barrierRows(),
		inspectRows(),
		seamRows(),
	)
}

// A row compares one of our types with a peer that does the same job.
type row struct {
	name       string
	ours, peer side

	goroutines int           // This many run each loop of a side. Zero means one.
	held       time.Duration // This much work is done while a lock, permit or object is held.
	outside    time.Duration // This much work is done between calls.
	uneven     bool          // Its share of the processors swings, so its loaded samples are unevenFactor times as long.

	target    target  // The zero value means that the row has none.
	farTarget float64 // The idle ratio must reach this in the rounds on far processors.
	floor     bool    // The ratio must reach floorRatio in every setting.
	tailLimit float64 // Under load, our 99th percentile may be this many times the peer's.
}

// A target gives the least acceptable ratio in the idle setting and in the loaded ones.
type target struct{ idle, loaded float64 }

// unevenFactor lengthens the loaded samples of an uneven row. Goroutines that keep waking
// each other can hold a processor for a tenth of a second or more at a time.
const unevenFactor = 4

// floorRatio is the ratio below which a floor row is flagged, whatever the spread.
const floorRatio = 0.5

func (r row) hasTarget() bool { return r.target != target{} || r.farTarget > 0 }

// pairs names the shape of n producers and n consumers.
func pairs(n int) string { return fmt.Sprintf("%dx%d", n, n) }

// fairness chooses between the two modes of our types.
type fairness bool

const (
	unfair fairness = false
	fair   fairness = true
)

func (f fairness) options() []aqs.Option {
	if f == fair {
		return []aqs.Option{aqs.Fair()}
	}
	return nil
}

func (f fairness) describe(name string) string {
	if f == fair {
		return "fair " + name
	}
	return name
}
