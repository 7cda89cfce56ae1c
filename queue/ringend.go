package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// ringEnd is where a RingQueue's takers wait, or its putters. They wait in a
// Synchronizer's shared mode, with the ring itself as the state.
type ringEnd struct {
	waiters aqs.Synchronizer
	claim   func(limit int) (claim, error)
	stock   func() (int, error) // as for a line
}

func (e *ringEnd) init(claim func(int) (claim, error), stock func() (int, error), opts []aqs.Option) {
	e.waiters.Configure(opts...)
	e.claim, e.stock = claim, stock
}

// await claims from 1 to limit positions, or fails.
func (e *ringEnd) await(ctx context.Context, limit int) (claim, error) {
	if err := pkg.Err(ctx); err != nil {
		return claim{}, err
	}
	e.mustExist()
	for yields := 0; !e.waiters.ShouldQueue(); yields++ {
		if c, err := e.claim(limit); c.n > 0 || err != nil {
			return c, err
		}
		if e.waiters.IsFair() || yields == seam.Retries(yieldsBeforeWaiting) {
			break
		}
		seam.Yield()
	}
	w := &ringWaiter{end: e}
	if err := e.waiters.AcquireShared(ctx, w, int64(limit)); err != nil {
		return claim{}, err
	}
	return w.claim, w.err
}

// try is await that fails with none in place of waiting.
func (e *ringEnd) try(limit int, none error) (c claim, err error) {
	e.mustExist()
	if e.waiters.IsFair() && e.waiters.HasQueuedPredecessors() {
		_, err = e.stock()
	} else {
		c, err = e.claim(limit)
	}
	if c.n == 0 && err == nil {
		err = none
	}
	return c, err
}

func (e *ringEnd) mustExist() {
	if e.claim == nil {
		panic(errNoConstructor)
	}
}

// signal follows each change that adds to this end's stock. A waiter is counted
// before its last look at the ring, so one that is not counted yet sees the change.
func (e *ringEnd) signal() {
	if e.waiters.QueueLength() > 0 {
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
