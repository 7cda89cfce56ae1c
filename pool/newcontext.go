package pool

import (
	"context"
	"time"
	"weak"

	"github.com/collections/collections/internal/seam"
)

// newContext decides when the context of one call of New ends. The pool can cancel it
// while the call runs. After a success it lasts until Close, because the object may
// go on using it.
//
// A context that can be cancelled by itself stays registered with the pool's lifetime,
// so it is made only when it is needed: at the first call of Done or cancel.
type newContext struct {
	lifetime context.Context
	bound    seam.Pointer[binding] // set once
}

type binding struct {
	context.Context
	cancel context.CancelCauseFunc // nil if Context is the pool's lifetime
}

func (*newContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (c *newContext) Done() <-chan struct{}     { return c.bind().Done() }
func (c *newContext) Err() error                { return c.current().Err() }
func (c *newContext) Value(key any) any         { return c.current().Value(key) }

func (c *newContext) current() context.Context {
	if b := c.bound.Load(); b != nil {
		return b.Context
	}
	return c.lifetime
}

func (c *newContext) bind() *binding {
	if b := c.bound.Load(); b != nil {
		return b
	}
	own, cancel := seam.WithCancelCause(c.lifetime)
	if !c.bound.CompareAndSwap(nil, &binding{own, cancel}) {
		cancel(nil)
	}
	return c.bound.Load()
}

// cancel ends c. It must not follow keep.
func (c *newContext) cancel(cause error) { c.bind().cancel(cause) }

// keep lets c last until Close. It reports whether c is registered with the lifetime.
func (c *newContext) keep() (registered bool) {
	return !c.bound.CompareAndSwap(nil, &binding{Context: c.lifetime})
}

// orphans is the registered contexts of objects that have been destroyed. Each is let
// go once nothing refers to it, or a pool would grow with every object that it makes.
type orphans []orphan

type orphan struct {
	context weak.Pointer[newContext]
	cancel  context.CancelCauseFunc
}

// add looks at more than one earlier orphan each time, so the unused ones cannot pile up.
func (s *orphans) add(c *newContext) {
	const looks = 4
	for range min(looks, len(*s)) {
		first := (*s)[0]
		(*s)[0], *s = orphan{}, (*s)[1:]
		if first.context.Value() == nil {
			first.cancel(errRetired)
		} else {
			*s = append(*s, first)
		}
	}
	*s = append(*s, orphan{weak.Make(c), c.bind().cancel})
}
