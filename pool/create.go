package pool

import (
	"context"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// pending is a borrower's wait for a new object. It is completed by whichever comes
// first: its New, another object that becomes free, or Close. It normally has a slot
// from the start. One that replaces a bad object may have to wait until that is destroyed.
type pending[T any] struct {
	request request
	attempt *attempt // nil until it has a slot
	result  claim[T]
}

// attempt is a call of New.
type attempt struct {
	borrower *wait.Node // nil once it has left, and in a refill
	refill   bool
}

// await sleeps until c is completed, or its borrower gives up.
func (p *Pool[T]) await(c *wait.Call[pending[T]]) claim[T] {
	err := wait.Await(c.Value.request.ctx, &c.Node, &p.started, &p.guard, &p.acquireSite)
	p.guard.Lock()
	p.unstarted.Remove(&c.Node) // it may be in either list, and may move from one to the other
	p.started.Remove(&c.Node)
	if c.Value.attempt != nil {
		c.Value.attempt.borrower = nil
	}
	p.guard.Unlock()

	result := c.Value.result
	c.Free()
	result.err = err
	return result
}

// The methods below need the guard.

func (p *Pool[T]) addPending(r request) *wait.Call[pending[T]] {
	c := p.calls.Get()
	c.Value.request = r
	p.unstarted.Push(&c.Node)
	p.startPending()
	return c
}

// deliver lends o to a borrower that has been claimed.
func (p *Pool[T]) deliver(n *wait.Node, o *object[T], fresh bool) {
	p.inUse++
	wait.ValueOf[pending[T]](n).result = claim[T]{object: o, fresh: fresh}
}

// deliverToOldest reports false if no borrower waits for a new object.
func (p *Pool[T]) deliverToOldest(o *object[T], fresh bool) bool {
	n := p.started.ClaimFirst(&p.served)
	if n == nil {
		n = p.unstarted.ClaimFirst(&p.served)
	}
	if n != nil {
		p.deliver(n, o, fresh)
	}
	return n != nil
}

// startPending gives free slots to the pending borrowers that have none.
func (p *Pool[T]) startPending() {
	for p.unstarted.First() != nil && p.size < p.maxSize {
		n := p.unstarted.First()
		p.unstarted.Remove(n)
		p.started.Push(n)
		b := wait.ValueOf[pending[T]](n)
		b.attempt = &attempt{borrower: n}
		p.startNew(detached.New(p.lifetime, b.request.ctx), b.attempt)
	}
	// The pool may have shrunk so that no Destroy will free a slot. Waiting for a loan
	// to end would be queueing.
	for n := p.unstarted.First(); n != nil && p.live() >= p.maxSize; {
		next := n.Next()
		if !wait.ValueOf[pending[T]](n).request.mayQueue && p.unstarted.Claim(n, &p.served) {
			n.Value.Err = ErrExhausted
		}
		n = next
	}
}

// startNew takes a slot and runs Config.New in it.
func (p *Pool[T]) startNew(ctx context.Context, a *attempt) {
	p.size++
	o := &object[T]{pool: p, epoch: p.epoch, expires: alarm.Never}
	seam.Go(func() {
		var err error
		protect("New", func() { o.value, err = p.cfg.New(ctx) }, func(crash error) {
			p.guard.Lock()
			p.finishNew(a, o, err, crash)
			p.commit()
		})
	})
}

// finishNew passes on what came of Config.New: a crash, an error, or else o.
func (p *Pool[T]) finishNew(a *attempt, o *object[T], err, crash error) {
	if crash != nil {
		err = crash
	}
	p.paceRefill(a.refill, err)
	awaited := a.borrower != nil && p.started.Claim(a.borrower, &p.served)
	if err != nil {
		p.size--
		if awaited {
			a.borrower.Value.Err = err
		} else if crash != nil || !p.closed { // Close cancels New, so its error is no news
			p.report(err)
		}
		return
	}

	p.totals.created++
	p.startLifetime(o)
	switch {
	case awaited:
		p.deliver(a.borrower, o, true)
	case p.wants(o):
		p.offer(o, true)
	default:
		p.destroyLater(o)
	}
}
