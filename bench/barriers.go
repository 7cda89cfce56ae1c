package main

import (
	"sync"

	"github.com/collections/collections/barrier"
)

var latchCountDown = side{"CountDownLatch.CountDown", func(s setting) rig {
	l := barrier.NewCountDownLatch(s.ops)
	return rig{
		call: func(from, to int) {
			for range to - from {
				l.CountDown()
			}
		},
		drain: func() { must(l.Wait(s.ctx)) },
	}
}}

var waitGroupDone = side{"sync.WaitGroup", func(s setting) rig {
	wg := new(sync.WaitGroup)
	wg.Add(s.ops)
	return rig{
		call: func(from, to int) {
			for range to - from {
				wg.Done()
			}
		},
		drain: wg.Wait,
	}
}}

// A join starts this many goroutines and waits for them, as one operation.
const joined = 4

var latchJoin = side{"CountDownLatch, joining 4 goroutines", func(s setting) rig {
	return rig{call: func(from, to int) {
		for range to - from {
			l := barrier.NewCountDownLatch(joined)
			for range joined {
				go l.CountDown()
			}
			must(l.Wait(s.ctx))
		}
	}}
}}

var waitGroupJoin = side{"sync.WaitGroup", func(setting) rig {
	return rig{call: func(from, to int) {
		for range to - from {
			var wg sync.WaitGroup
			wg.Add(joined)
			for range joined {
				go wg.Done()
			}
			wg.Wait()
		}
	}}
}}

var cyclicBarrier = side{"CyclicBarrier", func(s setting) rig {
	b := barrier.NewCyclicBarrier(s.goroutines, nil)
	return rig{call: func(from, to int) {
		for range to - from {
			_, err := b.Wait(s.ctx)
			must(err)
		}
	}}
}}

// condBarrier can be neither cancelled nor broken.
var condBarrier = side{"barrier on sync.Cond", func(s setting) rig {
	b := &roundBarrier{parties: s.goroutines}
	b.tripped.L = &b.mu
	return rig{call: func(from, to int) {
		for range to - from {
			b.wait()
		}
	}}
}}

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
