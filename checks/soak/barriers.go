package main

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/collections/collections/barrier"
)

var barrierWorkloads = []workload{
	{"barrier/latch", latches},
	{"barrier/shared-context", sharedContexts},
	{"barrier/cyclic", crowdedBarrier},
	{"barrier/cyclic-breaking", breakingBarrier},
	{"barrier/phaser", changingParties},
}

func latches(a *actor) {
	for range 20 {
		count := a.between(0, 4)
		latch := barrier.NewCountDownLatch(count, a.options()...)
		var begun atomic.Int64
		waiters := a.spawn(a.between(1, 8), func(a *actor, _ int) {
			if a.dawdle(); a.oneIn(4) {
				<-latch.Done()
			} else {
				a.expect(a.insist(latch.Wait))
			}
			a.check(begun.Load() >= int64(count) && latch.Count() == 0, "the latch opened early")
		})
		a.spawn(count+a.IntN(2), func(a *actor, _ int) {
			a.dawdle()
			begun.Add(1)
			latch.CountDown()
		})()
		waiters()
	}
}

// sharedContexts has waiters share two contexts, which end while nothing releases them.
func sharedContexts(a *actor) {
	const waiters = 8
	for range 20 {
		latch, cyclic := barrier.NewCountDownLatch(1, a.options()...), barrier.NewCyclicBarrier(waiters+1, nil, a.options()...)
		first, endFirst := context.WithCancel(context.Background())
		second, endSecond := context.WithCancel(context.Background())
		left := a.spawn(waiters, func(a *actor, _ int) {
			ctx := pick(a, first, second)
			if a.dawdle(); a.oneIn(2) {
				a.check(latch.Wait(ctx) != nil && ctx.Err() != nil, "a wait for a shut latch ended before its context")
			} else {
				_, err := cyclic.Wait(ctx)
				a.check(errors.Is(err, context.Canceled), "a wait for an incomplete round returned %v", err)
			}
		})
		a.dawdle()
		endFirst()
		a.dawdle()
		endSecond()
		left()
	}
}

// crowdedBarrier has more goroutines than parties, which share a number of arrivals.
func crowdedBarrier(a *actor) {
	parties, trips := a.between(1, 5), int64(a.between(1, 100))
	var arrivals, actions, departures atomic.Int64
	b := barrier.NewCyclicBarrier(parties, func() error { actions.Add(1); return nil }, a.options()...)
	timesGiven := make([]atomic.Int64, parties)
	a.spawn(parties+a.IntN(4), func(a *actor, _ int) {
		for arrivals.Add(1) <= trips*int64(parties) {
			index, err := b.Wait(context.Background())
			if a.expect(err) {
				timesGiven[index].Add(1)
				a.check(departures.Add(1) <= actions.Load()*int64(parties), "a party left before the action")
			}
			a.dawdle()
		}
	})()
	for i := range timesGiven {
		a.check(timesGiven[i].Load() == trips, "index %d was given %d times in %d trips", i, timesGiven[i].Load(), trips)
	}
}

// breakingBarrier checks that the parties of a trip all pass, or none does.
func breakingBarrier(a *actor) {
	parties := a.between(1, 4)
	b := barrier.NewCyclicBarrier(parties, func() error { return a.trouble(8) }, a.options()...)
	for range 30 {
		passed := make([]bool, parties)
		a.spawn(parties, func(a *actor, _ int) {
			survive(func() {
				a.expect(a.observe(func(ctx context.Context) error {
					index, err := b.Wait(ctx)
					if err == nil {
						passed[index] = true
					}
					return err
				}), errGaveUp, barrier.ErrBroken)
			})
		})()
		a.check(!slices.Contains(passed, b.IsBroken()), "passed: %v, broken: %v", passed, b.IsBroken())
		if b.IsBroken() {
			b.Reset()
		}
	}

	stranded := a.spawn(parties-1, func(a *actor, _ int) {
		_, err := b.Wait(context.Background())
		a.check(errors.Is(err, barrier.ErrBroken), "a wait that Reset ended returned %v", err)
	})
	for b.Waiting() < parties-1 {
		runtime.Gosched()
	}
	b.Reset()
	stranded()
	a.check(!b.IsBroken() && b.Waiting() == 0, "Reset did not give a fresh barrier")
}

// changingParties checks that no phase ends without each of its parties.
func changingParties(a *actor) {
	p := barrier.NewPhaser(1, a.options()...)
	parties := a.crowd(func(a *actor) {
		phase, err := p.Register(1)
		for ; err == nil && !a.oneIn(3); phase++ {
			a.dawdle()
			a.check(p.Phase() == phase, "phase %d ended without one of its parties", phase)
			err = passPhase(a, p, phase)
		}
		if err == nil {
			_, err = p.ArriveAndDeregister()
		}
		a.expect(err, barrier.ErrTerminated)
	})

	// The first party keeps the phaser alive for a while. It ends when the last one leaves, if not before.
	for phase := range a.IntN(200) {
		a.expect(passPhase(a, p, phase))
	}
	if a.oneIn(3) {
		p.Terminate()
	} else {
		_, err := p.ArriveAndDeregister()
		a.expect(err)
	}
	parties()
	a.check(p.IsTerminated(), "the phaser outlives its last party")
	_, err := p.Register(1)
	a.check(errors.Is(err, barrier.ErrTerminated), "Register after the end returned %v", err)
}

func passPhase(a *actor, p *barrier.Phaser, phase int) (err error) {
	var next int
	if a.oneIn(2) {
		next, err = p.ArriveAndWait(context.Background())
	} else if _, err = p.Arrive(); err == nil {
		err = a.insist(func(ctx context.Context) (err error) {
			next, err = p.WaitAdvance(ctx, phase)
			return err
		})
	}
	a.check(err != nil || next == phase+1, "phase %d is followed by %d", phase, next)
	return err
}
