package main

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// side is one contestant.
type side struct {
	name  string
	build func(setting) rig // called afresh for each sample
}

// setting is what a side is built for.
type setting struct {
	ctx        context.Context // can be cancelled, and is shared by all goroutines
	goroutines int
	ops        int
	work       work // for each operation
}

// rig is a side that is ready to run. Only call is required.
//
// Each side spells out its own loops, alike as they are. An interface, a closure
// or a type parameter would add an indirect call to operations of a few nanoseconds.
type rig struct {
	call    func(from, to int) // performs these operations; a producer sends their numbers
	receive func(n int) checksum
	drain   func() // timed: waits for what call has set going
	close   func() // not timed
	ownWork bool   // the rig does the setting's work itself
}

// checksum is the sum of the squares of the elements. A plain sum would miss an
// element that is doubled where two are lost far more often.
type checksum uint64

func square(v int) checksum { return checksum(v) * checksum(v) }

// must stops the run at an error that no correct implementation returns.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// mode is what a sample adds to the bare operations.
type mode int

const (
	plain    mode = iota
	withWork      // a microsecond of computing after each
	timed         // clock reads around each
)

// sample is one run of one side.
type sample struct {
	elapsed         time.Duration
	ns, cpu, allocs float64 // for each operation
	tail            float64 // in nanoseconds; only when timed
}

// take runs about ops operations of a side, shared out equally among its goroutines.
func (s shape) take(sd side, m mode, ops int) (sample, error) {
	each := max(1, ops/s.goroutines/s.stride) * s.stride
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	set := setting{ctx: ctx, goroutines: s.goroutines, ops: each * s.goroutines}
	if m == withWork {
		set.work = microsecond()
	}
	r := sd.build(set)
	if r.close != nil {
		defer r.close()
	}

	d := driver{stride: s.stride, timed: m == timed}
	if !r.ownWork {
		d.work = set.work * work(s.stride)
	}
	var arrived atomic.Uint64
	for g := range s.goroutines {
		d.add(g*each, (g+1)*each, r.call)
		if r.receive != nil {
			var sum checksum
			d.add(0, each, func(from, to int) {
				if sum += r.receive(to - from); to == each {
					arrived.Add(uint64(sum))
				}
			})
		}
	}
	result := d.run(set.ops, r.drain)

	if r.receive != nil {
		var sent checksum
		for v := range set.ops {
			sent += square(v)
		}
		if got := checksum(arrived.Load()); got != sent {
			return result, fmt.Errorf("%s: the checksum of what arrived is %d, of what was sent %d", sd.name, got, sent)
		}
	}
	return result, nil
}

// driver starts loops together, each on its own goroutine, and times them.
type driver struct {
	stride int
	work   work
	timed  bool

	loops []func()
	waits [][]time.Duration // one list for each loop
}

// add prepares a goroutine's share. A plain run is a single call of step.
func (d *driver) add(from, to int, step func(from, to int)) {
	stride, w := d.stride, d.work
	switch {
	case d.timed:
		waits := make([]time.Duration, (to-from)/stride)
		for i := range waits {
			waits[i] = -1 // takes the page faults now
		}
		d.waits = append(d.waits, waits)
		d.loops = append(d.loops, func() {
			epoch := time.Now()
			for i := range waits {
				before := time.Since(epoch)
				step(from+i*stride, from+(i+1)*stride)
				waits[i] = time.Since(epoch) - before
			}
		})
	case w > 0:
		d.loops = append(d.loops, func() {
			for i := from; i < to; i += stride {
				step(i, i+stride)
				w.do()
			}
		})
	default:
		d.loops = append(d.loops, func() { step(from, to) })
	}
}

func (d *driver) run(ops int, drain func()) sample {
	var ready, finished sync.WaitGroup
	start := make(chan struct{})
	ready.Add(len(d.loops))
	for _, loop := range d.loops {
		finished.Go(func() {
			ready.Done()
			<-start
			loop()
		})
	}
	ready.Wait()
	runtime.GC() // one side does not pay for the other's garbage

	mallocs, cpu, began := memory().Mallocs, cpuTime(), time.Now()
	close(start)
	finished.Wait()
	if drain != nil {
		drain()
	}
	elapsed := max(1, time.Since(began)) // a coarse clock may not have moved
	cpu = cpuTime() - cpu
	mallocs = memory().Mallocs - mallocs

	n := float64(ops)
	s := sample{elapsed: elapsed, ns: float64(elapsed) / n, cpu: float64(cpu) / n, allocs: float64(mallocs) / n}
	if d.timed {
		s.tail = float64(perMille(999, d.waits...))
	}
	return s
}

func memory() *runtime.MemStats {
	stats := new(runtime.MemStats)
	runtime.ReadMemStats(stats)
	return stats
}
