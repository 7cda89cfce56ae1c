package main

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A sample holds the figures of one run of one side, or the medians of several.
type sample struct {
	Ns     float64 `json:"ns"`            // Ns is the elapsed time for each operation.
	Allocs float64 `json:"allocs"`        // Allocs is the number of allocations for each operation.
	P99    float64 `json:"p99,omitempty"` // P99 is in nanoseconds, and zero if the side records no latencies.
	// Load is the work that the load got done, as a share of what all processors could do.
	Load float64 `json:"load,omitempty"`
}

// sample runs a side for about the given time, beside the setting's load.
func (r row) sample(sd side, s setting, length time.Duration) (sample, error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	e := &env{ctx: ctx, goroutines: max(1, r.goroutines), held: workFor(r.held), outside: workFor(r.outside)}
	rig := sd.build(e)
	if rig.close != nil {
		defer rig.close()
	}

	var ops atomic.Int64
	var load, callers, receivers sync.WaitGroup
	defer load.Wait()
	g := gate{open: make(chan struct{})}
	for _, loop := range s.load(e) {
		g.add(&load, loop)
	}
	for range e.goroutines {
		g.add(&callers, func() { ops.Add(int64(rig.call())) })
		if rig.receive != nil {
			g.add(&receivers, rig.receive)
		}
	}
	g.ready.Wait()
	runtime.GC() // One side must not pay for the other's garbage.

	mallocs, began := memory().Mallocs, time.Now()
	close(g.open)
	time.Sleep(length)
	// The load stops too, so that a side which has collapsed under it can empty its queue quickly.
	e.stopped.Store(true)
	loadShare := float64(e.loadSteps.Load()) * float64(loadStep) / float64(time.Since(began)) / float64(runtime.GOMAXPROCS(0))
	callers.Wait()
	if rig.finish != nil {
		rig.finish()
	}
	receivers.Wait()
	elapsed := time.Since(began)
	mallocs = memory().Mallocs - mallocs

	if sent, arrived := e.sent.Load(), e.arrived.Load(); sent != arrived {
		return sample{}, fmt.Errorf("%s: the checksum of what arrived is %d, and of what was sent %d", sd.name, arrived, sent)
	}
	n := float64(max(1, ops.Load()))
	return sample{Ns: float64(elapsed) / n, Allocs: float64(mallocs) / n, P99: e.latencies.p99(), Load: loadShare}, nil
}

// A gate holds goroutines back, so that creating them is not measured and they start together.
type gate struct {
	ready sync.WaitGroup
	open  chan struct{}
}

func (g *gate) add(group *sync.WaitGroup, loop func()) {
	g.ready.Add(1)
	group.Go(func() {
		g.ready.Done()
		<-g.open
		loop()
	})
}

func memory() *runtime.MemStats {
	stats := new(runtime.MemStats)
	runtime.ReadMemStats(stats)
	return stats
}
