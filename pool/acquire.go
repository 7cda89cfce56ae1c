package pool

import (
	"context"
	"errors"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Acquire borrows an object: an idle one, else a new one if a slot is free, else
// one that it queues for. The caller must end the lease.
//
// The error is ctx.Err(), [ErrClosed], [ErrExhausted], or what Config.New failed
// with. Nothing has been borrowed then, and the lease is the zero Lease.
func (p *Pool[T]) Acquire(ctx context.Context) (Lease[T], error) {
	return p.acquire(ctx, true)
}

// TryAcquire is like Acquire, but returns [ErrExhausted] where that would queue.
// It still waits, until ctx ends, for an object to be checked, replaced or made.
// It can fail with fewer than MaxSize objects in use: one that is being destroyed,
// or made for Config.MinIdle or another borrower, holds a slot too.
func (p *Pool[T]) TryAcquire(ctx context.Context) (Lease[T], error) {
	return p.acquire(ctx, false)
}

// Do calls fn with a lease and returns fn's error, or else Acquire's. Unless fn
// has ended the lease itself, Do releases it when fn returns, even with an error,
// and discards it if fn panics or calls runtime.Goexit.
func (p *Pool[T]) Do(ctx context.Context, fn func(Lease[T]) error) error {
	if fn == nil {
		panic(errNilFunc)
	}
	lease, err := p.Acquire(ctx)
	if err != nil {
		return err
	}
	defer lease.Discard() // does nothing after Release
	err = fn(lease)
	lease.Release()
	return err
}

func (p *Pool[T]) acquire(ctx context.Context, mayQueue bool) (Lease[T], error) {
	err := pkg.Err(ctx)
	if err == nil && p.plain && !p.sync.ShouldQueue() {
		p.guard.Lock()
		if len(p.idle) > p.cfg.MinIdle { // with fewer, a refill may be due
			o := p.takeNewest()
			p.totals.acquired++
			p.guard.Unlock()
			return o.lease(), nil
		}
		p.guard.Unlock()
	}

	p.mustBeMade()
	var o *object[T]
	if err == nil {
		o, err = p.borrow(request{ctx, mayQueue})
	}
	if err != nil {
		p.countFailure(ctx, err)
		return Lease[T]{}, err
	}
	lease := o.lease()
	if p.cfg.LeakThreshold > 0 {
		p.watchForLeak(lease)
	}
	return lease, nil
}

func (p *Pool[T]) countFailure(ctx context.Context, err error) {
	if errors.Is(err, seam.Err(ctx)) {
		p.guard.Lock()
		p.totals.canceled++
		p.guard.Unlock()
	}
}

// request is one call of Acquire or TryAcquire.
type request struct {
	ctx      context.Context
	mayQueue bool
}

// claim is what a borrower has got so far: an object, a wait for a new one, or an error.
type claim[T any] struct {
	object  *object[T] // counted as in use
	fresh   bool       // the object comes straight from New, and needs no check
	pending *wait.Call[pending[T]]
	err     error
}

// canClaim reports whether a borrower can go on without queueing. The guard is held.
func (p *Pool[T]) canClaim() bool {
	return len(p.idle) > 0 || p.size < p.maxSize || p.closed
}

// claim takes an idle object, or else asks for a new one. The guard is held.
func (p *Pool[T]) claim(r request) claim[T] {
	switch {
	case p.closed:
		return claim[T]{err: ErrClosed}
	case len(p.idle) > 0:
		return claim[T]{object: p.takeNewest()}
	}
	return claim[T]{pending: p.addPending(r)}
}

// borrow follows claims until one ends in an object that is fit to lend.
func (p *Pool[T]) borrow(r request) (*object[T], error) {
	maxRejects := 0 // how many objects it may reject: as many as the pool had at the first
	for c, rejected := p.admit(r), 0; ; rejected++ {
		if c.pending != nil {
			c = p.await(c.pending)
		}
		if c.err != nil {
			return nil, c.err
		}
		o, fit := c.object, true
		if !c.fresh {
			var err error
			if fit, err = p.check(r.ctx, o); err != nil {
				return nil, err
			}
		}

		p.guard.Lock()
		// Close or Invalidate may have come during the check. A fresh object outlives
		// Invalidate for one loan, or frequent calls could starve its borrower.
		if fit && !p.closed && (c.fresh || o.epoch == p.epoch) {
			p.totals.acquired++
			p.guard.Unlock()
			return o, nil
		}
		if rejected == 0 {
			maxRejects = p.size
		}
		p.inUse--
		p.destroyLater(o)
		if rejected >= maxRejects {
			// Refilling could supply objects as fast as they fail their check, for ever.
			// With none idle, the borrower waits for a fresh one.
			p.destroyOldestLater(len(p.idle))
		}
		c = p.claim(r) // ahead of the queue: this borrower has had its wait
		p.commit()
	}
}

// admit makes a borrower's first claim, after a wait in the queue if need be.
func (p *Pool[T]) admit(r request) claim[T] {
	behind := (r.mayQueue || p.cfg.Fair) && p.sync.ShouldQueue()
	p.guard.Lock()
	switch {
	case p.closed || !behind && p.canClaim():
		c := p.claim(r)
		p.commit()
		return c
	case !r.mayQueue || p.cfg.MaxWaiters > 0 && p.waiting >= p.cfg.MaxWaiters:
		p.guard.Unlock()
		return claim[T]{err: ErrExhausted}
	}
	p.waiting++
	p.guard.Unlock()
	return p.queue(r)
}

// queue waits for a claim. The borrower has been counted in waiting.
func (p *Pool[T]) queue(r request) claim[T] {
	w := &waiter[T]{pool: p, request: r}
	since := seam.Clock()
	if err := p.sync.AcquireShared(r.ctx, w, 1); err != nil {
		w.claim.err = err
	}
	waited := seam.Clock() - since

	p.guard.Lock()
	p.waiting--
	p.totals.waited++
	p.totals.waitTime = alarm.Add(p.totals.waitTime, waited)
	p.startRefill() // it held back for this waiter
	p.guard.Unlock()
	return w.claim
}

// waiter is the hooks of one borrower in the queue.
type waiter[T any] struct {
	pool    *Pool[T]
	request request
	claim   claim[T]
}

func (w *waiter[T]) TryAcquireShared(int64) int64 {
	p := w.pool
	if p.sync.ShouldQueue() {
		return -1
	}
	p.guard.Lock()
	defer p.guard.Unlock()
	if !p.canClaim() {
		return -1
	}
	w.claim = p.claim(w.request)
	if p.canClaim() {
		return 1 // Close, Resize or a burst of returns woke only this waiter
	}
	return 0
}

// TryReleaseShared has nothing to change: the pool changes under its guard.
func (*waiter[T]) TryReleaseShared(int64) bool { return true }

func (w *waiter[T]) WatchedOp() watch.Op { return w.pool.acquireSite.Op }
