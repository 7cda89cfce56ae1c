package main

import (
	"context"
	"math"
	"sync"
	"sync/atomic"

	"github.com/collections/collections/barrier"
)

// barrierRows compares the latch with sync.WaitGroup, and the barrier and the phaser
// with barriers built on channels and on sync.Cond.
func barrierRows() []row {
	return []row{
		{name: "latch/1", ours: latchCountDown, peer: waitGroupDone},
		{name: "latch/64", ours: latchCountDown, peer: waitGroupDone, goroutines: 64},
		{name: "latch-join/4", ours: latchJoin, peer: waitGroupJoin},
		{name: "barrier/4", ours: cyclicBarrier, peer: channelBarrier, goroutines: 4, target: fourFifthsLoaded(1)},
		{name: "barrier/64", ours: cyclicBarrier, peer: channelBarrier, goroutines: 64, target: fourFifthsLoaded(1)},
		{name: "phaser/4", ours: phaser, peer: channelBarrier, goroutines: 4, target: fourFifthsLoaded(1)},
		{name: "phaser/64", ours: phaser, peer: channelBarrier, goroutines: 64, target: fourFifthsLoaded(1)},
		{name: "barrier-ownctx/4", ours: cyclicBarrierOwnContexts, peer: channelBarrierOwnContexts, goroutines: 4},
		{name: "barrier-ownctx/64", ours: cyclicBarrierOwnContexts, peer: channelBarrierOwnContexts, goroutines: 64},
		{name: "barrier/cond/4", ours: cyclicBarrier, peer: condBarrier, goroutines: 4},
		{name: "barrier/cond/64", ours: cyclicBarrier, peer: condBarrier, goroutines: 64},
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

var (
	cyclicBarrier            = barrierSide("CyclicBarrier", sharedContext, newCyclicBarrier)
	cyclicBarrierOwnContexts = barrierSide("CyclicBarrier, a context for each party", context.WithCancel, newCyclicBarrier)
	phaser                   = barrierSide("Phaser.ArriveAndWait", sharedContext, func(parties int) arrival {
		return barrier.NewPhaser(parties).ArriveAndWait
	})
	channelBarrier            = barrierSide("barrier on channels", sharedContext, newClosingBarrier)
	channelBarrierOwnContexts = barrierSide("barrier on channels", context.WithCancel, newClosingBarrier)
	condBarrier               = barrierSide("barrier on sync.Cond", sharedContext, func(parties int) arrival {
		b := &roundBarrier{parties: parties}
		b.tripped.L = &b.mu
		return b.wait
	})
)

// An arrival waits for the other parties of a round.
type arrival func(context.Context) (int, error)

func newCyclicBarrier(parties int) arrival { return barrier.NewCyclicBarrier(parties, nil).Wait }

func newClosingBarrier(parties int) arrival {
	return (&closingBarrier{parties: parties, passed: make(chan struct{})}).wait
}

func sharedContext(ctx context.Context) (context.Context, context.CancelFunc) { return ctx, func() {} }

// barrierSide has every goroutine wait the same number of times, with the context that
// derive gives it. One of them announces the last round before it arrives, so the
// others see that as they leave.
func barrierSide(name string, derive func(context.Context) (context.Context, context.CancelFunc), build func(parties int) arrival) side {
	return side{name, func(e *env) rig {
		arrive := build(e.goroutines)
		var last atomic.Int64
		return rig{call: func() int {
			ctx, cancel := derive(e.ctx)
			defer cancel()
			leader := e.nextID() == 0
			for n := int64(1); ; n++ {
				if leader && !e.running() {
					last.Store(n)
				}
				_, err := arrive(ctx)
				must(err)
				if last.Load() == n {
					return int(n)
				}
			}
		}}
	}}
}

// roundBarrier can be neither cancelled nor broken.
type roundBarrier struct {
	mu                      sync.Mutex
	tripped                 sync.Cond
	parties, arrived, round int
}

func (b *roundBarrier) wait(context.Context) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.arrived++; b.arrived == b.parties {
		b.arrived = 0
		b.round++
		b.tripped.Broadcast()
		return 0, nil
	}
	for round := b.round; round == b.round; {
		b.tripped.Wait()
	}
	return 0, nil
}

// closingBarrier ends each round by closing a channel. A wait can be cancelled, but the
// other parties are not told.
type closingBarrier struct {
	mu               sync.Mutex
	passed           chan struct{}
	parties, arrived int
}

func (b *closingBarrier) wait(ctx context.Context) (int, error) {
	b.mu.Lock()
	passed := b.passed
	if b.arrived++; b.arrived == b.parties {
		b.arrived, b.passed = 0, make(chan struct{})
		b.mu.Unlock()
		close(passed)
		return 0, nil
	}
	b.mu.Unlock()
	select {
	case <-passed:
		return 0, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}
