package wait

import (
	"context"
	"sync"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// Call is a Waiter with its first Node, and with the arguments and results that
// it shares with whoever completes it.
type Call[V any] struct {
	Waiter
	Node  Node
	Value V

	pool      *Pool[V] // nil if it must not be reused
	goroutine int64    // the last that got it from the pool
}

// Pool reuses calls, so that sleeping allocates nothing.
type Pool[V any] seam.Pool[Call[V]]

// PoolOf returns the one Pool for values of type V. Looking it up is slower than
// Get, so callers keep it.
func PoolOf[V any]() *Pool[V] { return (*Pool[V])(seam.PoolOf[Call[V]]()) }

func (p *Pool[V]) free() *seam.Pool[Call[V]] { return (*seam.Pool[Call[V]])(p) }

// Get returns a call that is in no list, and whose Value is zero.
//
// A parker must not cross the edge of a synctest bubble, so calls are reused only
// outside bubbles. Finding that out costs a clock read. A goroutine never changes
// sides, so the read is skipped if it gets back the call that it used last.
func (p *Pool[V]) Get() *Call[V] {
	c, me := p.free().Get(), seam.GoroutineID()
	switch {
	case c != nil && c.goroutine == me:
		return c
	case !seam.OutsideBubble():
		if c != nil {
			p.free().Put(c)
		}
		return newCall[V](nil, me)
	case c == nil:
		return newCall(p, me)
	}
	c.goroutine = me
	return c
}

func newCall[V any](pool *Pool[V], goroutine int64) *Call[V] {
	c := &Call[V]{pool: pool, goroutine: goroutine}
	c.parker, c.call, c.Node.Value = seam.NewParker(), c, &c.Waiter
	return c
}

// Free ends the use of c, which must be in no list.
func (c *Call[V]) Free() {
	c.EndRecord()
	if c.pool == nil {
		return
	}
	if state := c.state.Load(); state != 0 {
		if state&woken != 0 && !c.parker.TryPark() {
			return // a token is still on its way, and must not reach the next user
		}
		c.state = seam.Uint32{}
	}
	var zero V
	c.Value, c.Err = zero, nil
	c.ClaimedAt, c.Timed, c.Slept = nil, false, Sleep{}
	c.pool.free().Put(c)
}

// Await sleeps until the call of n, which is in l, has been completed, and returns
// its Err. If ctx ends first, it takes n out of l under guard, and returns ctx.Err().
func Await(ctx context.Context, n *Node, l *List, guard sync.Locker, source watch.Source) error {
	return n.Value.Await(ctx, source, nil, func() {
		guard.Lock()
		l.Remove(n)
		guard.Unlock()
	})
}

// plainCalls has the calls that exchange nothing with whoever completes them.
var plainCalls = PoolOf[struct{}]()

// Join adds a new call to l, calls unlock to free guard, and then does as [Await].
func Join(ctx context.Context, l *List, guard sync.Locker, site *watch.Site, unlock func()) error {
	c := plainCalls.Get()
	l.Push(&c.Node)
	unlock()
	err := Await(ctx, &c.Node, l, guard, site)
	c.Free()
	return err
}

// ValueOf returns the Value of the Call[V] that n belongs to.
func ValueOf[V any](n *Node) *V { return &n.Value.call.(*Call[V]).Value }
