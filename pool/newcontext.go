package pool

import (
	"context"
	"time"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// newContext decides when the context of one call of New ends. The pool can cancel it
// while the call runs. After a success it lasts until Close, because the object may
// go on using it.
//
// The pool has to remember a context that can be cancelled by itself, so that is made
// only when it is needed: at the first call of Done or cancel.
type newContext struct {
	lifetime context.Context
	bound    seam.Pointer[binding]  // final, unless it is nil or interrupted
	listed   list.Node[*newContext] // in Pool.contexts
	hung     bool                   // the pool has cancelled the call as hung; under the guard
}

type binding struct {
	context.Context
	cancel context.CancelCauseFunc // nil if Context is the pool's lifetime
}

// interrupted stands for a cancellation that New has yet to notice.
var interrupted = &binding{Context: context.Background()}

func (*newContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (c *newContext) Done() <-chan struct{}     { return c.bind().Done() }
func (c *newContext) Err() error                { return c.current().Err() }
func (c *newContext) Value(key any) any         { return c.current().Value(key) }

func (c *newContext) current() context.Context {
	switch b := c.bound.Load(); b {
	case nil:
		return c.lifetime
	case interrupted:
		return c.bind()
	default:
		return b.Context
	}
}

func (c *newContext) bind() *binding {
	for {
		b := c.bound.Load()
		if b != nil && b != interrupted {
			return b
		}
		own, cancel := seam.WithCancelCause(context.Background())
		if b == interrupted {
			cancel(errHung)
		}
		c.bound.CompareAndSwap(b, &binding{own, cancel})
	}
}

// cancel ends c. It must not follow a keep that reported false.
func (c *newContext) cancel(cause error) { c.bind().cancel(cause) }

// interrupt cancels a call that hangs.
func (c *newContext) interrupt() {
	if !c.bound.CompareAndSwap(nil, interrupted) {
		c.cancel(errHung)
	}
}

// resume takes back an interrupt that nobody has noticed, and reports whether it could.
func (c *newContext) resume() bool { return c.bound.CompareAndSwap(interrupted, nil) }

// keep lets c last until Close. It reports whether Close has to cancel c by itself.
func (c *newContext) keep() bool {
	return !c.bound.CompareAndSwap(nil, &binding{Context: c.lifetime})
}

// The methods below need the guard.

// releaseContext makes an orphan of the context of an object that has left the pool.
func (p *Pool[T]) releaseContext(o *object[T], detached bool) {
	if c := o.newContext; c != nil && !p.closed {
		c.listed.Unlink()
		if detached {
			p.detached.add(c)
		} else {
			p.orphans.add(c)
		}
	}
	o.newContext = nil
}

// endContexts is the part of Close that cancels the contexts of callbacks.
func (p *Pool[T]) endContexts() {
	for n := p.contexts.First(); n != nil; n = p.contexts.First() {
		n.Unlink()
		n.Value.cancel(errClosing)
	}
	p.orphans.close()
	p.detached.close()
	p.cancel(errClosing)
}
