package barrier

import (
	"context"
	"errors"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// All three types wait alike. Whoever ends a round completes the calls that wait for
// it, and wakes them after unlocking. They return without taking any lock.
//
// Parties often share one context, and a sleep that watches a context costs about
// twice as much as one that does not. So of the waiters that come one after another
// with the same Done channel, only the first watches it. The others follow that one:
// if the context ends, it completes their calls as it leaves.

// party is the value of a waiting call.
type party struct {
	follows    bool // it leaves its context to the waiter before it
	incomplete bool // its round of a CyclicBarrier broke while parties were missing
}

var calls = wait.PoolOf[party]()

// watcher remembers the Done channel of the latest waiter.
type watcher struct{ done <-chan struct{} }

// admit decides whether a new waiter follows, and returns the context that it must sleep on.
func (w *watcher) admit(ctx context.Context, p *party) context.Context {
	done := ctx.Done()
	if p.follows = done != nil && done == w.done; p.follows {
		return context.Background()
	}
	w.done = done
	return ctx
}

// errFollowed completes the call of a follower whose context has ended.
var errFollowed = errors.New("the shared context has ended")

// gate is the waiters of a latch or a phaser, who may each give up by themselves.
type gate struct {
	guard   wait.Guard // guards the rest, and whatever else the gate's owner says
	waiters wait.List
	watcher watcher
	site    watch.Site
}

// unlockAndWait releases the guard, and sleeps until unlockAndRelease is called or ctx ends.
func (g *gate) unlockAndWait(ctx context.Context, op watch.Op) error {
	if g.site.Op.Verb == "" {
		g.site.Op = op // the owner may be a zero value, which no constructor has seen
	}
	call := calls.Get()
	watched := g.watcher.admit(ctx, &call.Value)
	g.waiters.Push(&call.Node)
	g.guard.Unlock()

	err := call.Await(watched, &g.site, nil, func() { g.withdraw(&call.Node) })
	if errors.Is(err, errFollowed) {
		err = seam.Err(ctx)
	}
	call.Free()
	return err
}

// withdraw takes out a waiter whose context has ended, and its followers.
func (g *gate) withdraw(n *wait.Node) {
	g.guard.Lock()
	for f := n.Next(); f != nil && wait.ValueOf[party](f).follows; f = n.Next() {
		g.waiters.Claim(f, &g.guard.Served)
		f.Value.Err = errFollowed
	}
	g.waiters.Remove(n)
	g.watcher = watcher{}
	g.guard.Unlock()
}

// unlockAndRelease releases the guard, and lets every waiter return err.
func (g *gate) unlockAndRelease(err error) {
	g.waiters.CompleteAll(err, &g.guard.Served)
	g.watcher = watcher{}
	g.guard.Unlock()
}
