package future

import (
	"cmp"
	"context"
	"errors"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// GroupConfig describes a [Group].
type GroupConfig struct {
	// Name is what package aqs/inspect calls the group.
	Name string
	// Limit is the most functions that run at once. Zero means that there is no limit.
	Limit int
	// KeepGoing keeps a failure from ending the group's context. Wait then returns
	// all the failures, joined.
	KeepGoing bool
}

// Group runs functions on other goroutines, and waits for all of them. A function fails
// if it returns an error, panics or calls runtime.Goexit. The last two are reported as
// a [PanicError].
//
// Every function gets the group's context. Unless [GroupConfig.KeepGoing] is set, the
// first failure cancels that context and becomes its cause. The context also ends when
// Wait returns. It does not end when a function succeeds, so a function may add others
// to the group and return without waiting for them.
//
// The zero value has no limit, and its context is a child of context.Background. A
// Group serves for one batch of work, and must not be copied after first use.
//
// A call of Go synchronizes before the start of its function, and the return of each
// function before the return of Wait.
type Group struct {
	// These are fixed by NewGroup, or at the first use of a zero Group.
	cfg              GroupConfig
	ctx              context.Context
	cancel           context.CancelCauseFunc
	goSite, waitSite watch.Site

	// guard protects the rest. A function is queued, or a Go waits, only while all the
	// places are held. A goroutine whose function ends goes on with the next of those.
	guard    seam.Guard
	places   places
	queued   list.List[groupFunc] // functions that the group's own have added
	dequeued int64                // how many have left queued
	callers  wait.List            // other calls of Go
	refused  int                  // calls of Go that have reported false, or still wait
	waiters  wait.List            // calls of Wait
	served   wait.Batch           // calls to wake when the guard is freed
	failures []error              // only the first, without KeepGoing
	finished bool                 // Wait has decided on err
	err      error
}

type groupFunc = func(context.Context) error

// groupCaller is a call of Go that waits for a place.
type groupCaller struct {
	fn   groupFunc
	turn int64 // the value of dequeued once the functions queued before it have started
}

var groupCallers = wait.PoolOf[groupCaller]()

// NewGroup returns a group and its context, which is a child of ctx. It panics if
// cfg.Limit is negative. Always call Wait, which also releases the context.
func NewGroup(ctx context.Context, cfg GroupConfig) (*Group, context.Context) {
	pkg.Context(ctx)
	if cfg.Limit < 0 {
		panic(pkg.Errorf("GroupConfig.Limit is negative: %d", cfg.Limit))
	}
	g := new(Group)
	g.init(ctx, cfg)
	return g, g.ctx
}

func (g *Group) init(ctx context.Context, cfg GroupConfig) {
	g.cfg = cfg
	g.ctx, g.cancel = seam.WithCancelCause(ctx)
	g.goSite = watch.Site{Op: watch.Op{Verb: "start function in group", Kind: "Group"}, Name: cfg.Name}
	g.waitSite = watch.Site{Op: watch.Op{Verb: "wait for group", Kind: "Group"}, Name: cfg.Name}
}

func (g *Group) lock() {
	if g.guard.Lock(); g.ctx == nil {
		g.init(context.Background(), GroupConfig{})
	}
}

// Go runs fn on another goroutine, after waiting until fewer than Limit functions are
// running. It reports false, and fn never runs, if the group's context has ended or
// ends during that wait. Once Go has reported true, fn runs whatever happens.
//
// When one of the group's own functions calls Go, the call never waits: at the limit,
// fn is queued instead. Otherwise the group would deadlock if all its functions called
// Go. This applies only on the function's own goroutine. A call from another goroutine
// does wait, even if the function started that goroutine, for example through [Map].
// Queued functions and those of waiting calls start in the order in which Go was called.
//
// Go panics if Wait has returned.
func (g *Group) Go(fn func(context.Context) error) bool {
	if fn == nil {
		panic(errNilFunction)
	}
	g.lock()
	switch {
	case g.finished:
		g.guard.Unlock()
		panic(pkg.Errorf("Go was called on a Group after Wait had returned"))
	case seam.Err(g.ctx) != nil:
		g.refused++
		g.guard.Unlock()
		return false
	case g.cfg.Limit == 0 || g.places.held < g.cfg.Limit:
		p := g.places.take(g, fn)
		g.guard.Unlock()
		seam.Go(p.work)
	case g.places.heldByCaller():
		g.queued.Push(&list.Node[groupFunc]{Value: fn})
		g.guard.Unlock()
	default:
		return g.awaitPlace(fn)
	}
	return true
}

// awaitPlace frees the guard, and sleeps until a goroutine of the group has taken fn.
func (g *Group) awaitPlace(fn groupFunc) bool {
	c := groupCallers.Get()
	c.Value = groupCaller{fn: fn, turn: g.dequeued + int64(g.queued.Len())}
	g.callers.Push(&c.Node)
	g.refused++ // counted now, because Wait may return before this call runs again
	g.guard.Unlock()
	err := wait.Await(g.ctx, &c.Node, &g.callers, &g.guard, &g.goSite)
	c.Free()
	return err == nil
}

// Wait waits until every function has returned, even if the group's context has ended,
// and then ends that context. It returns the first failure. If nothing failed but a call
// of Go reported false, it returns the cause of the context. With KeepGoing it joins all
// the failures, and that cause too if a call of Go reported false.
//
// Wait may be called again, and returns the same error. A function of the group must
// not call Wait, because it would wait for itself forever.
func (g *Group) Wait() error {
	for g.lock(); g.places.held > 0; g.lock() {
		_ = wait.Join(context.Background(), &g.waiters, &g.guard, &g.waitSite, g.guard.Unlock) // fails only if its context ends
	}
	if !g.finished {
		g.finished, g.err, g.places = true, g.outcome(), places{}
	}
	g.guard.Unlock()
	g.cancel(nil)
	return g.err
}

// work is a goroutine of the group. It holds p, and runs p's function and then whatever
// else waits for a place.
func (g *Group) work(p *place) {
	p.goroutine.Store(seam.GoroutineID())
	fn := p.fn
	defer func() {
		if fn != nil {
			g.fail(newPanicError(recover()))
			g.replace(p)
		}
	}()
	for ; fn != nil; fn = g.next(p) {
		detached.Label(g.ctx)
		if err := fn(g.ctx); err != nil {
			g.fail(err)
		}
	}
}

// fail records a failure. It ends the context before the function's place is freed,
// so that no waiting Go gets that place.
func (g *Group) fail(err error) {
	g.guard.Lock()
	kept := g.cfg.KeepGoing || len(g.failures) == 0
	if kept {
		g.failures = append(g.failures, err)
	}
	first := g.failures[0]
	g.guard.Unlock()
	if !g.cfg.KeepGoing {
		g.cancel(first)
	}
	if !kept {
		logDroppedPanics(err, first, context.Cause(g.ctx))
	}
}

// next returns the function that gets the place p, or frees p and returns nil.
func (g *Group) next(p *place) groupFunc {
	g.guard.Lock()
	fn := g.takeNext()
	if p.fn = fn; fn == nil {
		if g.places.free(p); g.places.held == 0 {
			g.waiters.CompleteAll(nil, &g.served)
		}
	}
	unlockAndWake(&g.guard, &g.served)
	return fn
}

// replace is next for a goroutine that is ending. A new one runs the next function.
func (g *Group) replace(p *place) {
	if fn := g.next(p); fn != nil {
		g.guard.Lock()
		g.places.free(p)
		p = g.places.take(g, fn)
		g.guard.Unlock()
		seam.Go(p.work)
	}
}

// The methods below need the guard.

// takeNext removes the function that has waited longest for a place, if there is one.
func (g *Group) takeNext() groupFunc {
	for n := g.callers.First(); n != nil && seam.Err(g.ctx) == nil; n = g.callers.First() {
		caller := wait.ValueOf[groupCaller](n)
		if caller.turn > g.dequeued {
			break
		}
		if g.callers.Claim(n, &g.served) {
			g.refused--
			return caller.fn
		}
	}
	n := g.queued.First()
	if n == nil {
		return nil
	}
	n.Unlink()
	g.dequeued++
	return n.Value
}

// outcome returns the error for Wait.
func (g *Group) outcome() error {
	errs := g.failures
	if g.refused > 0 {
		errs = append(errs, context.Cause(g.ctx))
	}
	if g.cfg.KeepGoing && len(g.failures) > 0 {
		return errors.Join(errs...)
	}
	return cmp.Or(errs...)
}
