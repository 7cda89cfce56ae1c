package barrier

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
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
	site    watch.Site
	actor   seam.Int64 // the goroutine that is inside the action

	// The lock guards the rest. That includes the conditions' lists, because a party
	// never leaves one by itself: its call is always completed under the lock.

	// passed has every party but the last of each round, in the order of arrival. So
	// the rounds that lack only their action come first, and then the gathering one.
	passed *aqs.Condition
	// turn has the last parties of the rounds whose action must wait for an earlier one.
	turn *aqs.Condition
	// acting says that a party runs the action or has been told to. It does so without
	// the lock, so that a slow action delays no cancellation.
	acting bool

	round    uint64     // changes whenever the gathering round fills or breaks
	arrived  int        // parties in the gathering round
	watcher  watcher    // of the gathering round
	broken   error      // what Wait returns until the next Reset
	released wait.Batch // the parties to wake after the unlock
}

var errReset = fmt.Errorf("%w: it was reset", ErrBroken)

var barrierOp = watch.Op{Verb: "wait at barrier", Kind: "CyclicBarrier"}

// NewCyclicBarrier returns a barrier for rounds of the given number of parties,
// which must be at least one.
//
// If action is not nil, the last party to arrive in each round runs it before any
// party of that round returns from Wait. Actions run one at a time, and may call every
// method of the barrier except Wait. An action that returns an error, panics or calls
// runtime.Goexit breaks the barrier. A panic or Goexit then continues in the goroutine
// that ran the action.
func NewCyclicBarrier(parties int, action func() error, opts ...aqs.Option) *CyclicBarrier {
	if parties < 1 {
		panic(pkg.Errorf("a CyclicBarrier needs at least one party, not %d", parties))
	}
	b := &CyclicBarrier{lock: *aqs.NewReentrantLock(opts...), parties: parties, action: action}
	b.passed, b.turn = b.lock.NewCondition(), b.lock.NewCondition()
	wait.Open(b.passed).Lock.MakeInner()
	b.site = watch.Site{Op: barrierOp, Name: option.Merge(opts).Name}
	return b
}

// Wait counts the caller as arrived, and waits until the round's other parties have
// arrived and its action has run. The index is Parties()-1 for the first party to
// arrive, and counts down to 0 for the last. If Wait fails, the index is -1.
//
// If ctx has ended, or ends while parties are still missing, Wait returns
// ctx.Err() and breaks the round. Once all have arrived, ctx no longer matters.
// Every other error matches both [ErrBroken] and its cause, such as the ctx.Err() of
// the party that gave up or the error of the action.
func (b *CyclicBarrier) Wait(ctx context.Context) (index int, err error) {
	b.mustBeMade()
	ended := pkg.Err(ctx)
	if actor := b.actor.Load(); actor != 0 && actor == seam.GoroutineID() {
		panic(pkg.Errorf("the action called Wait, and would wait for itself"))
	}
	b.lock.Lock() // even if ctx has ended, because giving up must break the round
	if ended != nil {
		b.breakRound(brokenBy(ended))
	}
	if broken := b.broken; broken != nil {
		b.unlockAndWake()
		return -1, cmp.Or(seam.Err(ctx), broken)
	}

	b.arrived++
	if index = b.parties - b.arrived; index > 0 {
		err = b.await(ctx, b.passed)
	} else {
		err = b.complete()
	}
	if err != nil {
		return -1, err
	}
	return index, nil
}

// Reset starts a new round, and makes a broken barrier usable again. Parties that were
// waiting for others get [ErrBroken]. Reset does not affect a round whose parties have
// all arrived: the action decides how that round ends.
func (b *CyclicBarrier) Reset() {
	b.checkAndLock()
	defer b.unlockAndWake()
	b.breakRound(errReset)
	b.broken = nil
}

// IsBroken reports whether the barrier is broken, so that Wait fails until the next Reset.
func (b *CyclicBarrier) IsBroken() bool {
	b.checkAndLock()
	defer b.lock.Unlock()
	return b.broken != nil
}

// Parties returns the number of parties that make a round.
func (b *CyclicBarrier) Parties() int {
	b.mustBeMade()
	return b.parties
}

// Waiting returns the number of parties that wait for others to arrive.
func (b *CyclicBarrier) Waiting() int {
	b.checkAndLock()
	defer b.lock.Unlock()
	return b.arrived
}

func (b *CyclicBarrier) mustBeMade() {
	if b == nil {
		panic(errNilCyclicBarrier)
	}
	if b.parties == 0 {
		panic(pkg.Errorf("a CyclicBarrier must come from NewCyclicBarrier"))
	}
}

func (b *CyclicBarrier) checkAndLock() {
	b.mustBeMade()
	b.lock.Lock()
}

// unlockAndWake unlocks, and wakes the parties whose calls have been completed.
func (b *CyclicBarrier) unlockAndWake() {
	released := b.released.Take()
	b.lock.Unlock()
	released.Wake()
}

// await unlocks, and sleeps on c until the call is completed.
func (b *CyclicBarrier) await(ctx context.Context, c *aqs.Condition) error {
	call, round := calls.Get(), b.round
	watched := b.watcher.admit(ctx, &call.Value)
	wait.Open(c).Push(&call.Node)
	b.lock.Unlock()

	if err := b.sleep(watched, call); err != nil {
		b.giveUp(round, err)
		_ = b.sleep(context.Background(), call) // the round's outcome completes the call
	}
	err := call.Err
	if call.Value.incomplete {
		err = cmp.Or(seam.Err(ctx), err) // the caller's own error comes first
	}
	call.Free()
	return err
}

// sleep returns nil once call has been completed, or else ctx.Err(). The call stays in
// line, because a party that gives up does not withdraw but breaks its round.
func (b *CyclicBarrier) sleep(ctx context.Context, call *wait.Call[party]) error {
	for {
		if completed, err := call.Park(ctx, &b.site); completed || err != nil {
			return err
		}
	}
}

// giveUp breaks the given round, unless that is no longer gathering.
func (b *CyclicBarrier) giveUp(round uint64, cause error) {
	err := brokenBy(cause)
	b.lock.Lock()
	defer b.unlockAndWake()
	if b.round == round {
		b.breakRound(err)
	}
}

// breakRound fails the gathering round, and every later Wait, with err. If the
// barrier is broken already, the first cause stands. The lock is held.
func (b *CyclicBarrier) breakRound(err error) {
	for range b.arrived {
		n := wait.Open(b.passed).ClaimLast(&b.released)
		n.Value.Err, wait.ValueOf[party](n).incomplete = err, true
	}
	b.broken = cmp.Or(b.broken, err)
	b.startRound()
}

func (b *CyclicBarrier) startRound() { b.round, b.arrived, b.watcher = b.round+1, 0, watcher{} }

// passRound lets the parties of the oldest full round go. The lock is held.
func (b *CyclicBarrier) passRound() {
	for range b.parties - 1 {
		wait.Open(b.passed).ClaimFirst(&b.released)
	}
}

// complete is the last party's work. It unlocks, and returns the round's outcome.
func (b *CyclicBarrier) complete() error {
	b.startRound()
	switch {
	case b.action == nil:
		b.passRound()
		b.unlockAndWake()
		return nil
	case !b.acting:
		b.acting = true
		b.lock.Unlock()
	default:
		if err := b.await(context.Background(), b.turn); err != nil {
			return err
		}
	}
	return b.runAction()
}

// runAction is called without the lock. However the action ends, it ends the oldest full round.
func (b *CyclicBarrier) runAction() (err error) {
	b.actor.Store(seam.GoroutineID())
	catch.Run(func() { err = b.action() }, func(crash *catch.Crash) {
		if crash != nil {
			err = crashCause(crash)
		}
		err = brokenBy(err) // calls the user's Error method, so not under the lock
		b.actor.Store(0)
		b.endAction(err)
		if crash != nil && crash.Value != nil {
			panic(crash.Value)
		}
	})
	return err
}

func (b *CyclicBarrier) endAction(err error) {
	b.lock.Lock()
	defer b.unlockAndWake()
	if err == nil {
		b.passRound()
	} else {
		b.breakRound(err)
		wait.Open(b.passed).CompleteAll(err, &b.released)
		wait.Open(b.turn).CompleteAll(err, &b.released)
	}
	b.acting = wait.Open(b.turn).ClaimFirst(&b.released) != nil
}

// brokenBy returns the error of a round that cause broke, or nil if cause is nil.
func brokenBy(cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%w: %w", ErrBroken, cause)
}

func crashCause(crash *catch.Crash) error {
	switch v := crash.Value.(type) {
	case nil:
		return errors.New("the action called runtime.Goexit")
	case error:
		return fmt.Errorf("the action panicked: %w", v)
	default:
		return fmt.Errorf("the action panicked: %v", v)
	}
}
