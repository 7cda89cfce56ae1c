package queue

import (
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// ringEnd is where a RingQueue's takers wait, or its putters. They wait in a
// Synchronizer's shared mode, with the ring itself as the state.
//
// A fair end has to keep a unit for each waiter, and still let others have the
// rest. So there every call claims under a lock, and waits in a line.
type ringEnd struct {
	waiters  aqs.Synchronizer
	lockFree bool  // made by the constructor, and not fair
	fair     *line // nil in the default mode
	grab     func(limit int) claim
	stock    func() (int, error) // as for a line
	// backOff is how long a call stays away after a miss. Two processors at one end
	// are slower than one, and ends that work on neighbouring slots fight for every
	// cache line, so it pays to let the others get ahead.
	backOff time.Duration
}

// maxBackOff is well below the cost of a sleep and a wake-up.
const maxBackOff = time.Microsecond

func (e *ringEnd) init(grab func(int) claim, stock func() (int, error), capacity int, opts []aqs.Option) {
	e.backOff = min(time.Duration(capacity), maxBackOff) // a nanosecond for each slot
	e.waiters.Configure(opts...)
	e.grab, e.stock, e.lockFree = grab, stock, !e.waiters.IsFair()
	if e.waiters.IsFair() {
		lock := new(queueLock)
		lock.init(opts)
		e.fair = new(line)
		e.fair.init(lock, stock)
	}
}

// direct reports whether a newcomer may grab from the ring directly.
func (e *ringEnd) direct() bool { return e.lockFree && e.waiters.QueueLength() == 0 }

// claim claims from 1 to limit positions. It claims none if there is no stock,
// and fails if there never will be.
func (e *ringEnd) claim(limit int) (claim, error) {
	for {
		if c := e.grab(limit); c.n > 0 {
			return c, nil
		}
		if n, err := e.stock(); n == 0 {
			return claim{}, err
		}
		// Another call has just won the slot, or is about to stamp it.
		seam.YieldFor(e.backOff)
		seam.Spin()
	}
}

// await claims from 1 to limit positions, or fails.
func (e *ringEnd) await(ctx context.Context, limit int) (claim, error) {
	if err := pkg.Err(ctx); err != nil {
		return claim{}, err
	}
	e.mustExist()
	if e.fair != nil {
		if err := e.fair.lock.enter(ctx); err != nil {
			return claim{}, err
		}
		n, err := e.fair.await(ctx)
		return e.claimAndUnlock(min(n, limit), err)
	}
	for range seam.Retries(yieldsBeforeWaiting) {
		if e.waiters.ShouldQueue() {
			break
		}
		if c := e.grab(limit); c.n > 0 {
			return c, nil
		}
		seam.YieldFor(e.backOff)
	}
	w := &ringWaiter{end: e}
	if err := e.waiters.AcquireShared(ctx, w, int64(limit)); err != nil {
		return claim{}, err
	}
	return w.claim, w.err
}

// awaitOne is await for a single put or take whose first try has missed.
func (e *ringEnd) awaitOne(ctx context.Context) (position uint64, err error) {
	if e.direct() {
		seam.YieldFor(e.backOff)
	}
	c, err := e.await(ctx, 1)
	return c.first, err
}

// try is await that fails with none in place of waiting.
func (e *ringEnd) try(limit int, none error) (c claim, err error) {
	e.mustExist()
	if e.fair != nil {
		e.fair.lock.mustEnter()
		n, err := e.fair.try(none)
		return e.claimAndUnlock(min(n, limit), err)
	}
	if c, err = e.claim(limit); c.n == 0 && err == nil {
		err = none
	}
	return c, err
}

// claimAndUnlock claims from what a fair end's line has granted, unless that failed.
func (e *ringEnd) claimAndUnlock(granted int, err error) (claim, error) {
	defer e.fair.signalAndUnlock()
	if err != nil {
		return claim{}, err
	}
	return e.claim(granted)
}

func (e *ringEnd) mustExist() {
	if e.grab == nil {
		panic(errNoConstructor)
	}
}

// signal follows each change that adds to this end's stock. A waiter is counted
// before its last look at the ring, so one that is not counted yet sees the change.
func (e *ringEnd) signal() {
	if !e.lockFree || e.waiters.QueueLength() > 0 {
		e.wake()
	}
}

func (e *ringEnd) wake() {
	if e.fair != nil {
		e.fair.notify()
	} else {
		e.waiters.ReleaseShared((*ringWaiter)(nil), 0)
	}
}

// ringWaiter is the hooks of one waiting call, and their result.
type ringWaiter struct {
	end   *ringEnd
	claim claim
	err   error
}

func (w *ringWaiter) TryAcquireShared(limit int64) int64 {
	if w.end.waiters.ShouldQueue() {
		return -1
	}
	if w.claim, w.err = w.end.claim(int(limit)); w.claim.n == 0 && w.err == nil {
		return -1
	}
	if left, closed := w.end.stock(); left == 0 && closed == nil {
		return 0
	}
	return 1
}

// TryReleaseShared has nothing to change: the ring has changed already.
func (*ringWaiter) TryReleaseShared(int64) bool { return true }
