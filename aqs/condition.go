package aqs

import (
	"context"
	"math"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// A Condition lets goroutines release a lock and wait until something that the lock
// protects has changed. It is like sync.Cond, but a wait can be cancelled. Create
// one with the lock's NewCondition method; the zero value is not usable. A lock may
// have any number of conditions.
//
// The caller of every method must hold the lock, or the method panics with
// [ErrNotOwner].
//
// A Signal or Broadcast synchronizes before the return of each Wait that it ends.
type Condition struct {
	handle
	lock Holdable
}

// handle holds the list of waiters, where the library's queues can reach it too.
type handle = wait.Handle

func (c *Condition) waiters() *wait.Condition { return wait.Open(c) }

func (c *Condition) sync() *Synchronizer { return (*Synchronizer)(c.waiters().Lock.(*conditionLock)) }

// Guard implements wait.Lock.
func (l *conditionLock) Guard() *seam.Guard { return &l.guard }

// NewCondition returns a new condition for the lock that consists of s and the
// hooks h.
func (s *Synchronizer) NewCondition(h Holdable) *Condition {
	if h == nil {
		panic(errNilHooks)
	}
	return &Condition{handle: wait.NewHandle((*conditionLock)(s)), lock: h}
}

// Wait releases the lock, however many times the caller has locked it, and sleeps
// until it is signalled or ctx ends. It then reacquires the lock with the same hold
// count. Wait holds the lock again even when it returns an error, so it can outlast
// ctx for as long as another goroutine holds the lock. If ctx has already ended,
// Wait returns ctx.Err() without releasing the lock.
//
// There are no spurious wake-ups. Wait returns nil if and only if a signal chose
// this waiter, even if ctx ended at the same moment. Other goroutines may have held
// the lock since the signal, so check the awaited state again, or use
// [Condition.WaitUntil].
func (c *Condition) Wait(ctx context.Context) error {
	step.Before()
	c.mustHold()
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	w := c.sync().newWaiter(request{exclusive: c.lock, n: c.sync().state.Load()})
	c.joinAndUnlock(w)
	err := c.awaitSignal(ctx, w)
	hold := c.relocking()
	wait.Uninterruptibly(func(ctx context.Context) error { return c.sync().awaitTurn(ctx, w) })
	hold.Acquired()
	return err
}

// WaitUntil calls Wait repeatedly until ready returns true. It calls ready with the
// lock held. If ctx ends while ready still returns false, WaitUntil returns
// ctx.Err(). If ready returns true, it returns nil even if ctx has ended.
func (c *Condition) WaitUntil(ctx context.Context, ready func() bool) error {
	c.mustHold()
	pkg.Context(ctx)
	if ready == nil {
		panic(pkg.Errorf("nil function given to WaitUntil"))
	}
	var err error
	for !ready() {
		if err != nil {
			return err
		}
		step.Before()
		err = c.Wait(ctx)
	}
	return nil
}

// Signal ends the wait of the goroutine that has waited longest, if there is one.
// That goroutine moves to the lock's queue, and wakes when it is its turn to take
// the lock.
func (c *Condition) Signal() { c.signal(1) }

// Broadcast is like Signal, but moves all waiting goroutines to the lock's queue,
// in the order in which they began to wait.
func (c *Condition) Broadcast() { c.signal(math.MaxInt) }

// Waiters returns the number of goroutines that are waiting for a signal. The
// number can fall even while the caller holds the lock, because their contexts may
// end.
func (c *Condition) Waiters() int {
	step.Before()
	c.mustHold()
	return c.waiters().Len()
}

func (c *Condition) mustHold() {
	if c == nil {
		panic(pkg.Errorf("nil *Condition"))
	}
	if c.lock == nil {
		panic(pkg.Errorf("a Condition must come from NewCondition: %w", ErrNotOwner))
	}
	if !c.lock.IsHeldExclusively() {
		panic(ErrNotOwner)
	}
}

// joinAndUnlock joins the list first, so that the lock's next holder finds w there.
func (c *Condition) joinAndUnlock(w *waiter) {
	s := c.sync()
	w.Value.condition = c
	w.Value.onCondition.Store(true)
	s.guard.Lock()
	c.waiters().Push(&w.Node)
	s.guard.Unlock()

	unlocked := false
	defer func() {
		if !unlocked {
			c.withdraw(w)
			s.leave(w, false)
		}
	}()
	if unlocked = s.Release(c.lock, w.Value.n); !unlocked {
		panic(pkg.Errorf("TryRelease(State()) did not free the lock: %w", ErrNotOwner))
	}
}

// awaitSignal returns once w is in the lock's queue: with nil if a signal put it there.
func (c *Condition) awaitSignal(ctx context.Context, w *waiter) error {
	for {
		if _, err := w.Park(ctx, &w.Value); err != nil && c.withdraw(w) {
			return err
		}
		if !w.Value.onCondition.Load() {
			return nil
		}
	}
}

// withdraw moves w to the lock's queue, and reports false if a signal did so
// first. The guard picks the one winner.
func (c *Condition) withdraw(w *waiter) bool {
	c.sync().guard.Lock()
	defer c.sync().guard.Unlock()
	if !w.Value.onCondition.Load() {
		return false
	}
	c.transfer(&w.Node)
	return true
}

func (c *Condition) signal(n int) {
	step.Before()
	c.mustHold()
	if c.waiters().Len() == 0 {
		return // nobody can join while the caller holds the lock
	}
	c.sync().guard.Lock()
	for ; n > 0 && c.waiters().First() != nil; n-- {
		c.transfer(c.waiters().First())
	}
	c.sync().guard.Unlock()

	// The caller's unlock will wake them, unless this is a Mutex that another
	// goroutine has unlocked meanwhile.
	if !c.lock.IsHeldExclusively() {
		c.sync().Wake()
	}
}

// transfer moves n from the condition to the lock's queue. The guard is held.
func (c *Condition) transfer(n *wait.Node) {
	a := wait.ValueOf[acquirer](n)
	c.waiters().Remove(n)
	a.since = seam.Clock()
	first := c.sync().enqueue(n)
	a.signal.Send()
	a.onCondition.Store(false)
	if first {
		c.sync().wakeWanted.Store(true) // it is asleep, and cannot ask for itself
	}
}
