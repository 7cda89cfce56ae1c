package pool

import (
	"context"
	"errors"
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Acquire borrows an idle object. If none is idle and a slot is free, it waits for
// a new one to be made. Otherwise it waits in the queue. The caller must end the lease.
//
// The error is ctx.Err(), [ErrClosed], [ErrExhausted], or what Config.New failed
// with. Nothing has been borrowed then, and the lease is the zero Lease.
func (p *Pool[T]) Acquire(ctx context.Context) (Lease[T], error) {
	return p.acquire(ctx, true)
}

// TryAcquire is like Acquire, but returns [ErrExhausted] where that would queue.
// It still waits, until ctx ends, for an object to be checked, replaced or made.
// It can fail while fewer than MaxSize objects are lent, because an object also holds
// a slot while it is being made, checked or destroyed. [Pool.AcquireIdle] is the call
// that never waits.
func (p *Pool[T]) TryAcquire(ctx context.Context) (Lease[T], error) {
	return p.acquire(ctx, false)
}

// AcquireIdle borrows an object that is idle now, without calling Config.Validate.
// It never waits, and has no object made for it. It reports false if none is idle,
// if the pool is closed, or if it is the turn of a borrower in the queue; see Config.Fair.
func (p *Pool[T]) AcquireIdle() (Lease[T], bool) { return p.acquireIdle() }

func (p *Pool[T]) acquireIdle() (Lease[T], bool) {
	step.Before()
	p.mustBeMade()
	if p.sync.ShouldQueue() {
		return Lease[T]{}, false
	}
	p.guard.Lock()
	for p.idle.ready() > 0 && p.idle.best().expired() { // the alarm is late
		p.expire(p.idle.best())
	}
	if p.idle.ready() == 0 {
		p.unlock()
		return Lease[T]{}, false
	}
	o := p.takeIdle()
	o.missed = missedChecks{} // the borrower will discard it if it is bad
	p.totals.Acquired++
	p.unlock()
	return p.lend(o), true
}

// Do calls fn with a lease and returns fn's error, or else Acquire's. Unless fn
// has ended the lease itself, Do releases it when fn returns, even with an error,
// and discards it if fn panics or calls runtime.Goexit.
func (p *Pool[T]) Do(ctx context.Context, fn func(Lease[T]) error) error {
	step.Before()
	if fn == nil {
		panic(errNilFunc)
	}
	lease, err := p.Acquire(ctx)
	if err != nil {
		return err
	}
	defer lease.Discard() // does nothing after Release
	err = fn(lease)
	step.Before()
	lease.Release()
	step.After()
	return err
}

func (p *Pool[T]) acquire(ctx context.Context, mayQueue bool) (Lease[T], error) {
	step.Before()
	err := pkg.Err(ctx)
	if err == nil && p != nil && p.fastPath && !watch.Recording(watch.Holds) && !p.sync.ShouldQueue() {
		p.guard.Lock()
		if p.idle.len > p.cfg.MinIdle { // with fewer, a refill may be due
			o := p.idle.newest // with no Validate, that is the best
			p.idle.remove(o)
			p.inUse++
			p.totals.Acquired++
			p.guard.Guard.Unlock() // it has served no waiter
			return o.lease(), nil
		}
		p.guard.Unlock()
	}

	p.mustBeMade()
	if err != nil {
		p.countFailure(&borrower{gaveUp: true})
		return Lease[T]{}, err
	}
	o, err := p.borrow(request{ctx, mayQueue})
	if err != nil {
		return Lease[T]{}, err
	}
	return p.lend(o), nil
}

// lend begins a loan of o that has missed the fast path.
func (p *Pool[T]) lend(o *object[T]) Lease[T] {
	lease := o.lease()
	if watch.Recording(watch.Holds) {
		o.hold = p.tracker.Trying(p.watched().identity, watch.Borrowed)
		o.hold.Acquired()
	}
	if p.cfg.LeakThreshold > 0 {
		p.watchForLeak(lease)
	}
	return lease
}

// request is one call of Acquire or TryAcquire.
type request struct {
	ctx      context.Context
	mayQueue bool
}

// borrower is a request that missed the fast path, with what is to be counted at its end.
type borrower struct {
	request
	gaveUp   bool // it ends with its context's error
	waited   bool // in the queue or for New
	waitTime time.Duration
}

func (b *borrower) addWait(d time.Duration) { b.waited, b.waitTime = true, b.waitTime+d }

func (p *Pool[T]) countFailure(b *borrower) {
	if !b.gaveUp && !b.waited {
		return
	}
	p.guard.Lock()
	defer p.guard.Unlock()
	if b.gaveUp {
		p.totals.Canceled++
	}
	if b.waited {
		p.waitTimes.Add(b.waitTime)
	}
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
	return p.idle.ready() > 0 || p.hasFreeSlot() || p.closed
}

// claim takes an idle object, or else asks for a new one. The guard is held.
func (p *Pool[T]) claim(r request) claim[T] {
	switch {
	case p.closed:
		return claim[T]{err: ErrClosed}
	case p.idle.ready() > 0:
		return claim[T]{object: p.takeIdle()}
	}
	return claim[T]{pending: p.addPending(r)}
}

// borrow follows claims until one ends in an object that is fit to lend.
func (p *Pool[T]) borrow(r request) (lent *object[T], err error) {
	b := borrower{request: r}
	defer func() {
		if lent == nil { // after a panic in Validate too
			p.countFailure(&b)
		}
	}()
	maxRejects := 0 // how many objects it may reject: as many as the pool had at the first
	hangs := 0      // how many of those have hung
	for c, rejected := p.admit(&b), 0; ; rejected++ {
		if c.pending != nil {
			c = p.await(&b, c.pending)
		}
		if c.err != nil {
			b.gaveUp = errors.Is(c.err, seam.Err(r.ctx))
			return nil, c.err
		}
		o, result := c.object, passed
		if !c.fresh {
			result = p.check(r.ctx, o)
		}
		if result == timedOut || result == canceled || result == skipped {
			p.putBack(o, result)
			b.gaveUp = true
			return nil, p.awaitEnd(r.ctx)
		}

		p.guard.Lock()
		keep := p.recordCheck(o, result)
		// Close or Invalidate may have come during the check. A fresh object outlives
		// Invalidate for one loan, or frequent calls could starve its borrower.
		if keep && !p.closed && (c.fresh || o.epoch == p.epoch) {
			p.totals.Acquired++
			if b.waited {
				p.waitTimes.Add(b.waitTime)
			}
			p.guard.Unlock()
			return o, nil
		}
		if rejected == 0 {
			maxRejects = p.size
		}
		p.inUse--
		p.destroyLater(o)
		if result == hung {
			hangs++
		}
		if rejected >= maxRejects || hangs >= maxHangs {
			// Refilling could supply objects as fast as they fail their check, for ever.
			// With none idle, the borrower waits for a fresh one.
			p.destroyIdleLater(errRetired)
		}
		c = p.claim(r) // ahead of the queue: this borrower has had its wait
		p.unlock()
	}
}

// admit makes a borrower's first claim, after a wait in the queue if need be.
func (p *Pool[T]) admit(b *borrower) claim[T] {
	behind := p.sync.ShouldQueue()
	p.guard.Lock()
	switch {
	case p.closed || !behind && p.canClaim():
		c := p.claim(b.request)
		p.unlock()
		return c
	case !b.mayQueue || p.cfg.MaxWaiters > 0 && p.queued >= p.cfg.MaxWaiters:
		p.cancelHungCalls(true)
		p.guard.Unlock()
		return claim[T]{err: ErrExhausted}
	}
	p.queued++
	p.watchCalls()
	p.guard.Unlock()
	return p.queue(b)
}

// queue waits for a claim. The borrower has been counted in queued.
func (p *Pool[T]) queue(b *borrower) claim[T] {
	w := &waiter[T]{pool: p, request: b.request}
	since := seam.Clock()
	err := p.sync.AcquireShared(b.ctx, w, 1)
	waited := seam.Clock() - since
	b.addWait(waited)

	p.guard.Lock()
	if err != nil {
		w.claim.err = err
		p.queued--
	}
	p.totals.Waited++
	p.waitTotal.Add(waited)
	p.startRefill() // it held back for this waiter
	p.watchCalls()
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
	p.queued--
	w.claim = p.claim(w.request)
	if p.canClaim() {
		return 1 // Close, Resize or a burst of returns woke only this waiter
	}
	return 0
}

// TryReleaseShared is never called, because the pool changes under its guard.
func (*waiter[T]) TryReleaseShared(int64) bool { return false }
