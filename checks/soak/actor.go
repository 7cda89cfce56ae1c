package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

var (
	errGaveUp   = errors.New("the call returned its context's error")
	errInjected = errors.New("injected failure") // as an error, or as the value of a panic
)

// actor is a goroutine of a round, with random numbers of its own. Callbacks
// that run elsewhere may share it.
type actor struct {
	*round
	*rand.Rand
	checked atomic.Int64
}

func newActor(r *round, seed uint64) *actor {
	return &actor{round: r, Rand: rand.New(&lockedSource{pcg: rand.NewPCG(seed, 0)})}
}

type lockedSource struct {
	mu  sync.Mutex
	pcg *rand.PCG
}

func (s *lockedSource) Uint64() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.pcg.Uint64()
}

func (a *actor) perform(part func(*actor)) {
	defer func() { a.checks.Add(a.checked.Load()) }()
	part(a)
}

// spawn starts n actors.
func (a *actor) spawn(n int, part func(a *actor, i int)) (wait func()) {
	var group sync.WaitGroup
	for i := range n {
		child := newActor(a.round, a.Uint64())
		group.Go(func() { child.perform(func(a *actor) { part(a, i) }) })
	}
	return group.Wait
}

// crowd starts a few actors, each of which repeats step.
func (a *actor) crowd(step func(*actor)) (wait func()) {
	steps := a.between(1, 200)
	return a.spawn(pick(a, 2, 3, 4, 8, 16), func(a *actor, _ int) {
		a.repeat(steps, func() { step(a) })
	})
}

// repeat calls step n times, and goes on after each mishap.
func (a *actor) repeat(n int, step func()) {
	for n > 0 {
		survive(func() {
			for n > 0 {
				n--
				step()
			}
		})
	}
}

// survive runs f on a goroutine that a mishap may end. Any other panic is fatal.
func survive(f func()) {
	done := make(chan struct{})
	go func() {
		defer func() {
			v := recover()
			if err, _ := v.(error); v != nil && !errors.Is(err, errInjected) {
				panic(v)
			}
			close(done)
		}()
		f()
	}()
	<-done
}

// mishap is user code at its worst: once in n calls, it panics or calls Goexit.
func (a *actor) mishap(n int) {
	if a.oneIn(n) {
		if a.oneIn(2) {
			runtime.Goexit()
		}
		panic(errInjected)
	}
}

// trouble is a mishap or an error, each once in n calls.
func (a *actor) trouble(n int) error {
	if a.mishap(n); a.oneIn(n) {
		return errInjected
	}
	return nil
}

// check fails the round unless ok, and returns ok.
func (a *actor) check(ok bool, format string, args ...any) bool {
	if a.checked.Add(1); !ok {
		a.fail(format, args...)
	}
	return ok
}

// expect checks that err is nil or one of allowed, and reports whether it is nil.
func (a *actor) expect(err error, allowed ...error) bool {
	a.check(err == nil || slices.ContainsFunc(allowed, func(e error) bool { return errors.Is(err, e) }),
		"unexpected error: %v", err)
	return err == nil
}

// observe runs call with a random context. It turns that context's own error into errGaveUp.
//
// Half of the contexts never end. Those callers are the ones that a lost wake-up strands.
func (a *actor) observe(call func(context.Context) error) error {
	ctx, cancel := context.Background(), context.CancelFunc(func() {})
	switch a.IntN(8) {
	case 0:
		ctx, cancel = context.WithCancel(ctx)
		cancel()
	case 1:
		ctx, cancel = context.WithTimeout(ctx, a.upTo(200*time.Microsecond))
	case 2, 3:
		ctx, cancel = context.WithCancel(ctx)
		yields := a.IntN(4)
		go func() {
			for range yields {
				runtime.Gosched()
			}
			cancel()
		}()
	}
	defer cancel()
	err := call(ctx)
	if err != nil && err == ctx.Err() { //nolint:errorlint // an error that wraps it is another outcome
		return errGaveUp
	}
	return err
}

// attempt is observe for a call that takes or adds something, and so must fail
// if its context has ended beforehand.
func (a *actor) attempt(call func(context.Context) error) error {
	var late bool
	err := a.observe(func(ctx context.Context) error {
		late = ctx.Err() != nil
		return call(ctx)
	})
	a.check(!late || errors.Is(err, errGaveUp), "a call with an ended context returned %v", err)
	return err
}

// try reports whether a call that can only succeed or give up has succeeded.
func (a *actor) try(call func(context.Context) error) bool {
	return a.expect(a.attempt(call), errGaveUp)
}

// insist observes call until it no longer gives up.
func (a *actor) insist(call func(context.Context) error) error {
	for {
		if err := a.observe(call); !errors.Is(err, errGaveUp) {
			return err
		}
	}
}

// dawdle now and then lets others run, and rarely for long enough that a waiter starves.
func (a *actor) dawdle() {
	switch {
	case a.oneIn(1000):
		a.linger()
	case a.oneIn(4):
		runtime.Gosched()
	}
}

// linger sleeps into the middle of a typical round.
func (a *actor) linger() { time.Sleep(a.upTo(3 * time.Millisecond)) }

func (a *actor) oneIn(n int) bool                   { return a.IntN(n) == 0 }
func (a *actor) between(least, most int) int        { return least + a.IntN(most-least+1) }
func (a *actor) upTo(d time.Duration) time.Duration { return 1 + time.Duration(a.Int64N(int64(d))) }

func pick[T any](a *actor, choices ...T) T { return choices[a.IntN(len(choices))] }
