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

// Group runs functions on other goroutines, and waits for all of them. Unless it is
// told to keep going, the first failure cancels the rest. A failure is an error, or a
// panic or runtime.Goexit, which become a [PanicError].
//
// Every function gets the group's context. That ends at the first failure, which is
// then its cause, or when Wait returns. It does not end when a function returns, so a
// function may add others to the group and leave.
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

	// guard protects the rest. A function is queued, or a Go waits, only while running
	// is at the limit. A goroutine whose function ends goes on with the next of those.
	guard    seam.Guard
	running  int
	members  map[int64]struct{}   // the ids of the group's goroutines, if it has a limit
	queued   list.List[groupFunc] // functions that members have added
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
// cfg.Limit is negative. Call Wait in the end, which also releases the context.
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
	if cfg.Limit > 0 {
		g.members = map[int64]struct{}{}
	}
}

func (g *Group) lock() {
	if g.guard.Lock(); g.ctx == nil {
		g.init(context.Background(), GroupConfig{})
	}
}

func (g *Group) unlock() { unlockAndWake(&g.guard, &g.served) }

// Go runs fn on another goroutine, after waiting until fewer than Limit functions are
// running. It reports false, and fn never runs, if the group's context has ended or
// ends during that wait. Once Go has reported true, fn runs whatever happens.
//
// When one of the group's own functions calls Go, the call never waits, since all the
// functions might be doing the same. At the limit, fn is queued instead. That holds
// only on the function's own goroutine, and not on one that it has started, as [Map] does.
// Queued functions and waiting calls get their places in the order of arrival.
//
// Go panics if Wait has returned.
func (g *Group) Go(fn func(context.Context) error) bool {
	if fn == nil {
		panic(errNilFunction)
	}
	return g.add(fn, false)
}

// add is Go. With neverWait, it treats the caller as one of the group's functions.
func (g *Group) add(fn groupFunc, neverWait bool) bool {
	g.lock()
	switch {
	case g.finished:
		g.guard.Unlock()
		panic(pkg.Errorf("Go was called on a Group after Wait had returned"))
	case seam.Err(g.ctx) != nil:
		g.refused++
		g.guard.Unlock()
		return false
	case g.cfg.Limit == 0 || g.running < g.cfg.Limit:
		g.running++
		g.guard.Unlock()
		g.spawn(fn)
	case neverWait || g.isMember():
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
// and then ends that context. It returns the first failure. If there was none but a Go
// reported false, it returns the cause of the context. With KeepGoing it returns all
// of these, joined.
//
// Wait may be called again, and returns the same. A function of the group that calls
// it waits for itself.
func (g *Group) Wait() error {
	for g.lock(); g.running > 0; g.lock() {
		_ = sleep(context.Background(), &g.waiters, &g.guard, &g.waitSite, g.guard.Unlock) // fails only if its context ends
	}
	if !g.finished {
		g.finished, g.err = true, g.outcome()
	}
	g.guard.Unlock()
	g.cancel(nil)
	return g.err
}

func (g *Group) spawn(fn groupFunc) { seam.Go(func() { g.work(fn) }) }

// work is a goroutine of the group. It holds one place, and runs fn and then whatever
// else waits for a place.
func (g *Group) work(fn groupFunc) {
	if g.members != nil {
		g.guard.Lock()
		g.members[seam.GoroutineID()] = struct{}{}
		g.guard.Unlock()
	}
	defer func() {
		if fn == nil {
			return
		}
		g.fail(newPanicError(recover()))
		if next := g.next(true); next != nil {
			g.spawn(next)
		}
	}()
	for ; fn != nil; fn = g.next(false) {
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
		logDroppedPanic(err, first)
	}
}

// next returns the function that gets the calling goroutine's place, or frees the
// place and returns nil. exiting says that the goroutine ends in either case.
func (g *Group) next(exiting bool) groupFunc {
	g.guard.Lock()
	fn := g.takeNext()
	if (fn == nil || exiting) && g.members != nil {
		delete(g.members, seam.GoroutineID())
	}
	if fn == nil {
		if g.running--; g.running == 0 {
			g.waiters.CompleteAll(nil, &g.served)
		}
	}
	g.unlock()
	return fn
}

// The methods below need the guard.

func (g *Group) isMember() bool {
	_, ok := g.members[seam.GoroutineID()]
	return ok
}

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
