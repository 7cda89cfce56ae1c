package wait

import "github.com/collections/collections/internal/seam"

// Done is a channel that is closed once, and is made only if somebody asks for it before
// that. The zero value is open. Its methods are safe for concurrent use.
//
// No method touches the channel after it has been closed. So a Done that was closed in
// a synctest bubble can be closed again outside it.
type Done struct {
	channel seam.Pointer[doneChannel] // nil until the first call of either method
}

type doneChannel struct {
	c      chan struct{}
	guard  seam.Guard // held while closing c, so that no Close returns before c is closed
	closed seam.Bool
}

// Closed is a closed channel that belongs to no synctest bubble, and so can be used in any.
var Closed = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// closedFirst is the channel of every Done that was closed before its first Chan.
var closedFirst = &doneChannel{c: Closed}

// Chan returns the channel that Close closes. Every call returns the same one.
func (d *Done) Chan() <-chan struct{} {
	if ch := d.channel.Load(); ch != nil {
		return ch.c
	}
	d.channel.CompareAndSwap(nil, &doneChannel{c: make(chan struct{})})
	return d.channel.Load().c
}

// Close closes the channel, unless it is closed already. In either case the channel is
// closed when Close returns.
func (d *Done) Close() {
	if d.channel.Load() == nil && d.channel.CompareAndSwap(nil, closedFirst) {
		return
	}
	ch := d.channel.Load()
	if ch == closedFirst || ch.closed.Load() {
		return
	}
	ch.guard.Lock()
	defer ch.guard.Unlock()
	if !ch.closed.Load() {
		seam.Step("close channel")
		close(ch.c)
		ch.closed.Store(true)
	}
}
