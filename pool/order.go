package pool

import (
	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// order is a borrower's wait for a new object. It cannot wait in the pool's queue,
// where only the first is woken, because calls of New end in any order.
//
// An order is settled once, under the guard, by whichever comes first: its New,
// another object that becomes free, Close, or the borrower giving up. It normally
// has a slot from the start. One that replaces a bad object may have to wait until
// that is destroyed.
type order[T any] struct {
	settled barrier.CountDownLatch
	request request
	result  claim[T]
	place   list.Node[*order[T]] // in the pool's started or unstarted, until it is settled
}

// pending reports whether there is an order, and its borrower still waits.
func (ord *order[T]) pending() bool { return ord != nil && ord.place.List() != nil }

func (ord *order[T]) settle(result claim[T]) {
	ord.place.Unlink()
	ord.result = result
	ord.settled.CountDown()
}

// await waits until ord is settled.
func (p *Pool[T]) await(ord *order[T]) claim[T] {
	if err := ord.settled.Wait(ord.request.ctx); err != nil {
		p.guard.Lock()
		if ord.pending() { // otherwise the result came first, and dropping it would lose a slot
			ord.settle(claim[T]{err: err})
		}
		p.guard.Unlock()
	}
	return ord.result
}

// The methods of Pool below need the guard.

func (p *Pool[T]) placeOrder(r request) *order[T] {
	ord := &order[T]{settled: *barrier.NewCountDownLatch(1, aqs.Named(p.cfg.Name)), request: r}
	ord.place.Value = ord
	p.unstarted.Push(&ord.place)
	p.startOrders()
	return ord
}

// oldestOrder returns the pending order that is first in line, or nil.
func (p *Pool[T]) oldestOrder() *order[T] {
	switch {
	case p.started.Len() > 0:
		return p.started.First().Value
	case p.unstarted.Len() > 0:
		return p.unstarted.First().Value
	}
	return nil
}

func (p *Pool[T]) deliver(ord *order[T], o *object[T], fresh bool) {
	p.inUse++
	ord.settle(claim[T]{object: o, fresh: fresh})
}

// startOrders gives free slots to the orders that have none.
func (p *Pool[T]) startOrders() {
	for p.unstarted.Len() > 0 && p.size < p.maxSize {
		ord := p.unstarted.First().Value
		p.started.Push(&ord.place)
		p.startNew(ord)
	}
	if p.live() < p.maxSize {
		return
	}
	// The pool has shrunk, and no Destroy will free a slot. Waiting for a loan to
	// end would be queueing.
	for n := p.unstarted.First(); n != nil; {
		ord := n.Value
		if n = n.Next(); !ord.request.mayQueue {
			ord.settle(claim[T]{err: ErrExhausted})
		}
	}
}

// startNew takes a slot and runs Config.New in it, for ord or, if that is nil,
// for MinIdle.
func (p *Pool[T]) startNew(ord *order[T]) {
	p.size++
	o := &object[T]{pool: p, epoch: p.epoch, expires: never}
	seam.Go(func() {
		ctx := p.lifetime
		if ord != nil {
			ctx = detached.New(ctx, ord.request.ctx)
		}
		var err error
		protect("New", func() { o.value, err = p.cfg.New(ctx) }, func(crash error) {
			p.guard.Lock()
			p.finishNew(ord, o, err, crash)
			p.commit()
		})
	})
}

// finishNew passes on what came of Config.New: a crash, an error, or else o.
func (p *Pool[T]) finishNew(ord *order[T], o *object[T], err, crash error) {
	if crash != nil {
		err = crash
	}
	p.paceRefill(ord == nil, err)
	if err != nil {
		p.size--
		if ord.pending() {
			ord.settle(claim[T]{err: err})
		} else if crash != nil || !p.closed { // Close cancels New, so its error is no news
			p.report(err)
		}
		return
	}

	p.totals.created++
	p.startLifetime(o)
	switch {
	case ord.pending():
		p.deliver(ord, o, true)
	case p.wants(o):
		p.offer(o, true)
	default:
		p.destroyLater(o)
	}
}
