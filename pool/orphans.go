package pool

// This file keeps the contexts of objects that have left the pool, which Close has yet to
// cancel. Each is forgotten once nothing refers to it, or a pool would grow with every
// object that it makes.

import (
	"context"
	"runtime"
	"unsafe"
	"weak"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// orphans is the contexts of destroyed objects. The pool looks for the unused ones itself,
// because a cleanup function may not close the channel of a synctest bubble.
type orphans []orphan

type orphan struct {
	context weak.Pointer[newContext]
	cancel  context.CancelCauseFunc
}

// add looks at more than one earlier orphan each time, so the unused ones cannot pile up.
func (s *orphans) add(c *newContext) {
	const sweepLength = 8
	for range min(sweepLength, len(*s)) {
		first := (*s)[0]
		(*s)[0], *s = orphan{}, (*s)[1:]
		if first.context.Value() != nil {
			*s = append(*s, first)
		} else {
			first.cancel(errRetired)
		}
	}
	*s = append(*s, orphan{weak.Make(c), c.bind().cancel})
}

func (s *orphans) close() {
	for _, o := range *s {
		o.cancel(errClosing)
	}
	*s = nil
}

// detachedContexts is the contexts of detached objects. Such an object is still at work, and
// may wait on Done without keeping the context, so that channel stays open until Close.
type detachedContexts struct {
	guard seam.QuietGuard // the runtime's cleanup goroutine takes it too
	list  list.List[detachedContext]
}

type detachedContext struct {
	cancel context.CancelCauseFunc // nil once only the channel is left
	done   weak.Pointer[byte]      // a channel is a pointer, but package weak needs one declared as such
}

func (s *detachedContexts) add(c *newContext) {
	b := c.bind()
	channel := b.Done()
	done := *(**byte)(unsafe.Pointer(&channel))
	n := &list.Node[detachedContext]{Value: detachedContext{b.cancel, weak.Make(done)}}
	s.locked(func() { s.list.Push(n) })
	runtime.AddCleanup(c, s.locked, func() { n.Value.cancel = nil }) // cancel refers to the channel
	runtime.AddCleanup(done, s.locked, n.Unlink)
}

func (s *detachedContexts) close() {
	var left []detachedContext
	s.locked(func() {
		left = s.list.AppendTo(nil)
		for s.list.Len() > 0 {
			s.list.First().Unlink()
		}
	})
	for _, c := range left {
		if c.cancel != nil {
			c.cancel(errClosing)
		} else if done := c.done.Value(); done != nil {
			close(*(*chan struct{})(unsafe.Pointer(&done))) // its context is gone, so nothing else can close it
		}
	}
}

func (s *detachedContexts) locked(f func()) {
	s.guard.Lock()
	defer s.guard.Unlock()
	f()
}
