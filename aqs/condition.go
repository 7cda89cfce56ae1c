package aqs

import (
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Condition is a list of goroutines that have let go of a lock until something
// that the lock protects has changed. A lock may have any number of them. Get
// one from the lock's NewCondition; the zero value has no lock.
//
// Every method needs the lock, and panics with [ErrNotOwner] without it.
// A Signal or Broadcast synchronizes before the return of each Wait that it ends.
type Condition struct {
	handle //nolint:unused // wait.Open calls its method
	sync   *Synchronizer
	lock   Holdable
}

// handle holds the list of waiters, where the library's queues can reach it too.
type handle = wait.Handle //nolint:unused // see Condition

func (c *Condition) waiters() *wait.Condition { return wait.Open(c) }

// NewCondition returns a condition of the lock that h defines on s.
func (s *Synchronizer) NewCondition(h Holdable) *Condition {
	if h == nil {
		panic(errNilHooks)
	}
	c := &Condition{sync: s, lock: h}
	c.waiters().Lock, c.waiters().Guard = (*conditionLock)(s), &s.guard
	return c
}

// Wait gives up all holds of the lock, sleeps until it is signalled or ctx ends,
// and takes the holds back. It returns with them also on an error, so it can
// outlast ctx for as long as somebody else holds the lock. If ctx has already
// ended, it does not unlock at all.
//
// There are no spurious wake-ups: the result is nil exactly when a signal chose
// this waiter, even if ctx ended at the same moment. Others may have had the
// lock since, so check again what was waited for, or use WaitUntil.
func (c *Condition) Wait(ctx context.Context) error {
	c.mustHold()
	if err := pkg.Err(ctx); err != nil {
		return err
	}
	w := c.sync.newWaiter(request{exclusive: c.lock, n: c.sync.State()})
	c.joinAndUnlock(w)
	err := c.awaitSignal(ctx, w)
	_ = c.sync.awaitTurn(context.Background(), w) // fails only if its context ends
	if watch.Tracking() {
		c.trackRelock()
	}
	return err
}

// WaitUntil waits until ready, which it calls with the lock held, reports true.
// It asks ready before it looks at ctx, so it fails only while ready is false.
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
		err = c.Wait(ctx)
	}
	return nil
}

// Signal moves the longest waiter, if there is one, to the lock's queue. It
// wakes when its turn for the lock comes.
func (c *Condition) Signal() { c.signal(1) }

// Broadcast moves every waiter to the lock's queue, in order.
func (c *Condition) Broadcast() { c.signal(c.waiters().Len()) }

// Waiters returns the number of goroutines that wait for a signal. It can fall
// even while the lock is held, when their contexts end.
func (c *Condition) Waiters() int {
	c.mustHold()
	return c.waiters().Len()
}

func (c *Condition) mustHold() {
	if c.lock == nil {
		panic(pkg.Errorf("a Condition must come from NewCondition: %w", ErrNotOwner))
	}
	if !c.lock.IsHeldExclusively() {
		panic(ErrNotOwner)
	}
}

// joinAndUnlock joins the list first, so that the lock's next holder finds w there.
func (c *Condition) joinAndUnlock(w *waiter) {
	s := c.sync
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
	c.sync.guard.Lock()
	defer c.sync.guard.Unlock()
	if !w.Value.onCondition.Load() {
		return false
	}
	c.transfer(&w.Node)
	return true
}

func (c *Condition) signal(n int) {
	c.mustHold()
	if c.waiters().Len() == 0 {
		return // nobody can join while the caller holds the lock
	}
	c.sync.guard.Lock()
	for ; n > 0 && c.waiters().First() != nil; n-- {
		c.transfer(c.waiters().First())
	}
	c.sync.guard.Unlock()

	// The caller's unlock will wake them, unless this is a Mutex that another
	// goroutine has unlocked meanwhile.
	if !c.lock.IsHeldExclusively() {
		c.sync.released()
	}
}

// transfer moves n from the condition to the lock's queue. The guard is held.
func (c *Condition) transfer(n *wait.Node) {
	a := wait.ValueOf[acquirer](n)
	c.waiters().Remove(n)
	a.since = seam.Clock()
	first := c.sync.enqueue(n)
	a.signal.Send()
	a.onCondition.Store(false)
	if first {
		c.sync.wakeWanted.Store(true) // it is asleep, and cannot ask for itself
	}
}
