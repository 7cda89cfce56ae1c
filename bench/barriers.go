package main

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/collections/collections/barrier"
)

// barrierRows compares the latch and the barrier with their counterparts built on package sync.
func barrierRows() []row {
	return []row{
		{name: "latch/1", ours: latchCountDown, peer: waitGroupDone},
		{name: "latch/64", ours: latchCountDown, peer: waitGroupDone, goroutines: 64},
		{name: "latch-join/4", ours: latchJoin, peer: waitGroupJoin},
		{name: "barrier/4", ours: cyclicBarrier, peer: condBarrier, goroutines: 4},
		{name: "barrier/64", ours: cyclicBarrier, peer: condBarrier, goroutines: 64},
	}
}

// latchCount is the most that a sync.WaitGroup can count.
const latchCount = math.MaxInt32

var latchCountDown = side{"CountDownLatch.CountDown", func(e *env) rig {
	l := barrier.NewCountDownLatch(latchCount)
	return rig{call: func() (n int) {
		for share := latchCount / e.goroutines; n < share && e.running(); n++ {
			l.CountDown()
		}
		return n
	}}
}}

var waitGroupDone = side{"sync.WaitGroup", func(e *env) rig {
	wg := new(sync.WaitGroup)
	wg.Add(latchCount)
	return rig{call: func() (n int) {
		for share := latchCount / e.goroutines; n < share && e.running(); n++ {
			wg.Done()
		}
		return n
	}}
}}

// A join starts this many goroutines and waits for them, as one operation.
const joined = 4

var latchJoin = side{"CountDownLatch, joining 4 goroutines", func(e *env) rig {
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l := barrier.NewCountDownLatch(joined)
			for range joined {
				go l.CountDown()
			}
			must(l.Wait(e.ctx))
		}
		return n
	}}
}}

var waitGroupJoin = side{"sync.WaitGroup", func(e *env) rig {
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			var wg sync.WaitGroup
			wg.Add(joined)
			for range joined {
				go wg.Done()
			}
			wg.Wait()
		}
		return n
	}}
}}

var cyclicBarrier = side{"CyclicBarrier", func(e *env) rig {
	b := barrier.NewCyclicBarrier(e.goroutines, nil)
	return parties(e, func() {
		_, err := b.Wait(e.ctx)
		must(err)
	})
}}

// condBarrier can be neither cancelled nor broken.
var condBarrier = side{"barrier on sync.Cond", func(e *env) rig {
	b := &roundBarrier{parties: e.goroutines}
	b.tripped.L = &b.mu
	return parties(e, b.wait)
}}

// parties has every goroutine wait the same number of times. One of them
// announces the last round before it arrives, so the others see that as they leave.
func parties(e *env, wait func()) rig {
	var last atomic.Int64
	return rig{call: func() int {
		leader := e.nextID() == 0
		for n := int64(1); ; n++ {
			if leader && !e.running() {
				last.Store(n)
			}
			wait()
			if last.Load() == n {
				return int(n)
			}
		}
	}}
}

type roundBarrier struct {
	mu                      sync.Mutex
	tripped                 sync.Cond
	parties, arrived, round int
}

func (b *roundBarrier) wait() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.arrived++; b.arrived == b.parties {
		b.arrived = 0
		b.round++
		b.tripped.Broadcast()
		return
	}
	for round := b.round; round == b.round; {
		b.tripped.Wait()
	}
}
