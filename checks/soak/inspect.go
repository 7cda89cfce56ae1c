package main

import (
	"io"
	"time"

	"github.com/collections/collections/aqs/inspect"
)

// inspection runs beside the other workloads until over is closed, and switches
// package inspect on and off. None of them can deadlock, so any report is false.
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
	defer inspect.Enable(inspect.Config{OnDeadlock: alarm})()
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
}
