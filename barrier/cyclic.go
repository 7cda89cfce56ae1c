package barrier

import (
	"context"
	"errors"
	"fmt"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// CyclicBarrier holds goroutines until a fixed number of parties have arrived,
// lets them go together, and starts the next round. More goroutines than parties
// may use it: they fill the rounds in the order of their arrival. It must come
// from [NewCyclicBarrier], and must not be copied.
//
// A round succeeds for all its parties or for none. It breaks if one of them
// gives up or the action fails, and the barrier then stays broken until Reset.
//
// Each party's call of Wait synchronizes before the round's action. The action
// synchronizes before the return of those calls, and before the next action.
type CyclicBarrier struct {
	lock    aqs.ReentrantLock
	parties int
	action  func() error

	// The lock guards the rest.
	gathering *round // the round that newcomers join
	// full is the rounds that lack only their action, oldest first. The first
	// one's action runs without the lock, so that a slow one delays no cancellation.
	full  []*round
	actor aqs.GoroutineID // the goroutine that is inside the action
}

// round is one meeting of the parties. The barrier's lock guards it.
type round struct {
	changed *aqs.Condition // it is over, or its action may run
	missing int            // parties that have yet to arrive
	over    bool
	err     error // what its parties return, once it is over
}

var (
	errReset        = fmt.Errorf("%w: it was reset", ErrBroken)
	errActionExited = errors.New("the action called runtime.Goexit")
)

var barrierOp = watch.Op{Verb: "wait at barrier", Kind: "CyclicBarrier"}

// NewCyclicBarrier returns a barrier for rounds of the given number of parties,
// which must be at least one.
//
// Unless action is nil, the last party of each round runs it before any of them
// leaves. Actions run one at a time, and may call every method of the barrier
// but Wait. One that returns an error, panics or calls runtime.Goexit breaks the
// barrier; the panic or Goexit then goes on in that party's goroutine.
func NewCyclicBarrier(parties int, action func() error, opts ...aqs.Option) *CyclicBarrier {
	if parties < 1 {
		panic(pkg.Errorf("a CyclicBarrier needs at least one party, not %d", parties))
	}
	b := &CyclicBarrier{lock: *aqs.NewReentrantLock(opts...), parties: parties, action: action}
	b.startRound()
	return b
}

// Wait arrives, and waits for the round's other parties and its action. The
// index is Parties()-1 for the first to arrive, down to 0 for the last; with an
// error it is -1.
//
// If ctx has ended, or ends while parties are still missing, Wait returns
// ctx.Err() and breaks the round. Once all have arrived, ctx no longer matters.
// Every other failure matches both [ErrBroken] and its cause: that party's
// ctx.Err(), or the action's error.
func (b *CyclicBarrier) Wait(ctx context.Context) (index int, err error) {
	pkg.Context(ctx)
	b.enter() // even if ctx has ended, because giving up must break the round
	defer b.lock.Unlock()
	if b.actor == aqs.CurrentGoroutine() {
		panic(pkg.Errorf("the action called Wait, and would wait for itself"))
	}
	r := b.gathering
	if err := seam.Err(ctx); err != nil {
		return r.giveUp(err)
	}
	if r.over {
		return -1, r.err
	}

	r.missing--
	index = r.missing
	if index == 0 {
		b.complete(r)
	} else if err := r.changed.WaitUntil(watch.Within(ctx, barrierOp), r.isOver); err != nil {
		if r.missing > 0 {
			return r.giveUp(err)
		}
		r.await(r.isOver)
	}
	if r.err != nil {
		return -1, r.err
	}
	return index, nil
}

// Reset starts a fresh round, which mends a broken barrier. Parties that were
// waiting for others get [ErrBroken]. A round whose parties have all arrived is
// left to its action.
func (b *CyclicBarrier) Reset() {
	b.enter()
	defer b.lock.Unlock()
	b.gathering.end(errReset)
	b.startRound()
}

// IsBroken reports whether Wait fails until the next Reset.
func (b *CyclicBarrier) IsBroken() bool {
	b.enter()
	defer b.lock.Unlock()
	return b.gathering.over
}

// Parties returns the number of parties that make a round.
func (b *CyclicBarrier) Parties() int {
	b.mustBeMade()
	return b.parties
}

// Waiting returns the number of parties that wait for others to arrive.
func (b *CyclicBarrier) Waiting() int {
	b.enter()
	defer b.lock.Unlock()
	if b.gathering.over {
		return 0
	}
	return b.parties - b.gathering.missing
}

func (b *CyclicBarrier) mustBeMade() {
	if b.parties == 0 {
		panic(pkg.Errorf("a CyclicBarrier must come from NewCyclicBarrier"))
	}
}

func (b *CyclicBarrier) enter() {
	b.mustBeMade()
	b.lock.Lock()
}

func (b *CyclicBarrier) startRound() {
	b.gathering = &round{changed: b.lock.NewCondition(), missing: b.parties}
}

// complete is the last party's work. r is over afterwards.
func (b *CyclicBarrier) complete(r *round) {
	b.startRound()
	if b.action == nil {
		r.end(nil)
		return
	}
	b.full = append(b.full, r)
	r.await(func() bool { return r.over || b.full[0] == r })
	if !r.over {
		b.runAction()
	}
}

// runAction lets go of the lock for the action. However that ends, it takes the
// lock back and ends the oldest full round.
func (b *CyclicBarrier) runAction() {
	b.actor = aqs.CurrentGoroutine()
	b.lock.Unlock()

	failure := errActionExited
	defer func() {
		panicked := recover()
		if panicked != nil {
			failure = panicCause(panicked)
		}
		err := brokenBy(failure) // calls the user's Error method, so not under the lock
		b.lock.Lock()
		b.actor = 0
		b.endAction(err)
		if panicked != nil {
			panic(panicked)
		}
	}()
	failure = b.action()
}

func (b *CyclicBarrier) endAction(err error) {
	if err != nil {
		for _, r := range b.full {
			r.end(err)
		}
		b.full = nil
		b.gathering.end(err)
		return
	}
	b.full[0].end(nil)
	b.full[0] = nil
	if b.full = b.full[1:]; len(b.full) > 0 {
		b.full[0].changed.Broadcast() // its last party waits to run the next action
	}
}

func (r *round) isOver() bool { return r.over }

// await waits where giving up is no longer possible.
func (r *round) await(ready func() bool) {
	_ = r.changed.WaitUntil(watch.Within(context.Background(), barrierOp), ready) // fails only if its context ends
}

// end lets the parties go with err. The first outcome stands.
func (r *round) end(err error) {
	if !r.over {
		r.over, r.err = true, err
		r.changed.Broadcast()
	}
}

// giveUp breaks the round, and returns the results of Wait for the party that did so.
func (r *round) giveUp(cause error) (index int, err error) {
	r.end(brokenBy(cause))
	return -1, cause
}

// brokenBy returns the error of a round that cause broke, or nil if cause is nil.
func brokenBy(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrBroken, cause)
}

func panicCause(value any) error {
	if err, isError := value.(error); isError {
		return fmt.Errorf("the action panicked: %w", err)
	}
	return fmt.Errorf("the action panicked: %v", value)
}
