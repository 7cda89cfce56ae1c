package pool

import (
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// pending is a borrower's wait for a new object. It is completed by whichever comes
// first: its New, another object that becomes free, or Close.
//
// Its New normally starts at once. It is held back by MaxCreating, by a joinable call
// (see joinableFor), or until the bad object that it replaces has been destroyed.
type pending[T any] struct {
	request request
	attempt *attempt // nil while it is held back
	result  claim[T]
}

// await sleeps until c is completed, or its borrower gives up.
func (p *Pool[T]) await(b *borrower, c *wait.Call[pending[T]]) claim[T] {
	since := seam.Clock()
	err := wait.Await(b.ctx, &c.Node, &p.started, &p.guard, p.watched())
	b.addWait(seam.Clock() - since)

	p.guard.Lock()
	p.unstarted.Remove(&c.Node) // it may be in either list, and may move from one to the other
	p.started.Remove(&c.Node)
	p.waitingForNew--
	p.abandon(c.Value.attempt)
	p.unlock()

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
	p.waitingForNew++
	p.startPending()
	return c
}

// deliver lends o to a borrower that has been claimed.
func (p *Pool[T]) deliver(n *wait.Node, o *object[T], fresh bool) {
	p.inUse++
	b := wait.ValueOf[pending[T]](n)
	b.result = claim[T]{object: o, fresh: fresh}
	p.abandon(b.attempt)
}

// deliverToOldest reports false if no borrower waits for a new object.
func (p *Pool[T]) deliverToOldest(o *object[T], fresh bool) bool {
	n := p.started.ClaimFirst(&p.guard.Served)
	if n == nil {
		n = p.unstarted.ClaimFirst(&p.guard.Served)
	}
	if n != nil {
		p.deliver(n, o, fresh)
	}
	return n != nil
}

// startPending starts New for the borrowers that are held back, as far as it may.
func (p *Pool[T]) startPending() {
	for p.unstarted.First() != nil && p.mayCreate() && p.needsAttempt() {
		n := p.unstarted.First()
		p.unstarted.Remove(n)
		p.started.Push(n)
		b := wait.ValueOf[pending[T]](n)
		b.attempt = &attempt{borrower: n}
		p.startNew(b.request.ctx, b.attempt)
	}
	// The pool may have shrunk so that no Destroy will free a slot. Waiting for a loan
	// to end would be queueing.
	for n := p.unstarted.First(); n != nil && p.live() >= p.maxSize; {
		next := n.Next()
		if !wait.ValueOf[pending[T]](n).request.mayQueue && p.unstarted.Claim(n, &p.guard.Served) {
			n.Value.Err = ErrExhausted
		}
		n = next
	}
}
