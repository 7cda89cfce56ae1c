package main

import (
	"io"
	"time"

	"github.com/collections/collections/aqs/inspect"
)

// inspection runs beside the other workloads until over is closed, and switches
// package inspect on and off. None of them can deadlock, so any report of
// a deadlock or of an inversion is false.
func inspection(over <-chan struct{}) workload {
	return workload{"inspect", func(a *actor) {
		for {
			inspectAWhile(a)
			select {
			case <-over:
				return
			case <-time.After(a.upTo(20 * time.Millisecond)):
			}
		}
	}}
}

func inspectAWhile(a *actor) {
	alarm := func(d inspect.Deadlock) { a.fail("a deadlock was reported: %+v", d) }
	cfg := inspect.Config{OnDeadlock: alarm}
	if a.between(0, 2) == 0 {
		// Stalls this short are common, and are here to be read while everything moves.
		cfg.StallAfter = time.Millisecond
		cfg.OnStall = func(s inspect.Stall) {
			if len(s.Waits) == 0 || s.Cause == "" {
				a.fail("a stall is garbled: %+v", s)
			}
		}
		cfg.OnInversion = func(i inspect.Inversion) { a.fail("an inversion was reported: %+v", i) }
	}
	defer inspect.Enable(cfg)()
	for range a.between(1, 6) {
		a.linger()
		for _, d := range inspect.Deadlocks() {
			alarm(d)
		}
	}
	for _, w := range inspect.Waits() {
		a.check(w.Goroutine != 0 && w.On != "" && w.Op != "" && w.Waited >= 0 && w.Stack != "", "a wait is garbled: %+v", w)
	}
	a.expect(inspect.Dump(io.Discard))
	a.expect(inspect.WriteProfile(io.Discard))
}
