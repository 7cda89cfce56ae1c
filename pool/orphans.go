package pool

import (
	"context"
	"unsafe"
	"weak"
)

// orphans is the contexts of objects that have been destroyed or detached, which Close
// has yet to cancel. Each is forgotten once nothing refers to it, or a pool would grow with
// every object that it makes. The pool looks for those itself, because a cleanup function
// would run outside a synctest bubble, where it may not close the bubble's channels.
type orphans []orphan

type orphan struct {
	context weak.Pointer[newContext]
	cancel  context.CancelCauseFunc // nil once only done is left
	// A detached object is still at work, and may wait on Done without keeping the context.
	// That channel must stay open until Close. It is not set for a destroyed object.
	done weakChannel
}

// add looks at more than one earlier orphan each time, so the unused ones cannot pile up.
func (s *orphans) add(c *newContext, detached bool) {
	const sweepLength = 8
	for range min(sweepLength, len(*s)) {
		first := (*s)[0]
		(*s)[0], *s = orphan{}, (*s)[1:]
		if first.stillUsed() {
			*s = append(*s, first)
		}
	}
	o := orphan{context: weak.Make(c), cancel: c.bind().cancel}
	if detached {
		o.done = makeWeak(c.Done())
	}
	*s = append(*s, o)
}

// stillUsed lets go of what nothing refers to, and reports whether anything is left.
func (o *orphan) stillUsed() bool {
	switch {
	case o.context.Value() != nil:
		return true
	case o.done == weakChannel{}:
		o.cancel(errRetired)
		return false
	}
	*o = orphan{done: o.done} // cancel refers to the channel
	return o.done.value() != nil
}

func (s *orphans) close() {
	for _, o := range *s {
		if o.cancel != nil {
			o.cancel(errClosing)
		} else if done := o.done.value(); done != nil {
			close(done) // its context is gone, so nothing else can close it
		}
	}
	*s = nil
}

// weakChannel refers to a channel without keeping it alive. A channel is a pointer, but
// package weak accepts only those that are declared as such.
type weakChannel struct{ pointer weak.Pointer[byte] }

func makeWeak(c <-chan struct{}) weakChannel {
	return weakChannel{weak.Make(*(**byte)(unsafe.Pointer(&c)))}
}

// value returns the channel, or nil if it has been collected.
func (w weakChannel) value() chan struct{} {
	pointer := w.pointer.Value()
	return *(*chan struct{})(unsafe.Pointer(&pointer))
}
