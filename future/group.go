package future

import (
	"context"
	"time"

	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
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
	cfg    GroupConfig
	ctx    context.Context
	cancel context.CancelCauseFunc
	joined bool // whoever calls Go is sure to call Wait

	// guard protects the rest. A function is queued only while Limit functions are running.
	// A goroutine whose function ends goes on with the first of those.
	guard    wait.Guard
	running  list.List[*groupCall]
	queued   list.List[*groupCall]
	callers  wait.List // the calls of Go that wait for their functions to leave queued
	waiters  wait.List // calls of Wait
	depth    int64     // the least depth of the scopes of its functions
	refused  int       // calls of Go that have reported false, or still wait
	failures []error
	echoed   bool // the only failure says no more than that the context has ended
	finished bool // Wait has decided on err
	err      error
	moved    time.Time // when a queued function last started; kept only for inspection
}

// A groupCall is one function of a group.
type groupCall struct {
	scope
	node      list.Node[*groupCall] // in running or queued
	fn        func(context.Context) error
	caller    *wait.Node // set while it is queued and its Go waits
	goroutine seam.Int64 // for inspection; set only if the group has a limit
	work      func()     // c.run, kept so that starting a goroutine allocates nothing
}

var groupCalls = seam.PoolOf[groupCall]()

func newGroupCall(g *Group, fn func(context.Context) error) *groupCall {
	c := groupCalls.Get()
	if c == nil {
		c = new(groupCall)
		c.work = c.run
	}
	c.group, c.fn, c.node.Value = g, fn, c
	c.begin(g.joined)
	return c
}

// free ends the use of c, which has finished and is in no list.
func (c *groupCall) free() {
	if c.fn = nil; !c.shared.Load() {
		*c = groupCall{work: c.work}
		groupCalls.Put(c)
	}
}

// NewGroup returns a group and its context, which is a child of ctx. It panics if
// cfg.Limit is negative. Always call Wait, which also releases the context.
func NewGroup(ctx context.Context, cfg GroupConfig) (*Group, context.Context) {
	pkg.Context(ctx)
	if cfg.Limit < 0 {
		panic(pkg.Errorf("GroupConfig.Limit is negative: %d", cfg.Limit))
	}
	g := &Group{cfg: cfg}
	g.ctx, g.cancel = detached.Child(ctx)
	return g, g.ctx
}

func (g *Group) lock() {
	if g.guard.Lock(); g.ctx == nil {
		g.ctx, g.cancel = detached.Child(context.Background())
	}
}

// Go runs fn on another goroutine, after waiting until fewer than Limit functions are
// running. It reports false, and fn never runs, if the group's context has ended or
// ends during that wait. Once Go has reported true, fn runs whatever happens.
//
// A call from inside one of the group's own functions never waits: at the limit, fn is
// queued instead. Otherwise the group would deadlock if all its functions called Go. That
// includes a call from anything that the function has started through this package, such as
// a [Map]. Functions start in the order in which Go was called.
//
// Go panics if Wait has returned.
func (g *Group) Go(fn func(context.Context) error) bool { return g.add(fn, true) }

// TryGo is like [Group.Go], but reports false at once if Limit functions are running.
// Wait does not count that as a failure.
func (g *Group) TryGo(fn func(context.Context) error) bool { return g.add(fn, false) }

func (g *Group) add(fn func(context.Context) error, mayQueue bool) (added bool) {
	step.Before()
	if fn == nil {
		panic(errNilFunction)
	}
	c := newGroupCall(g, fn)
	g.lock()
	if g.running.Len() == 0 || c.depth < g.depth {
		g.depth = c.depth
	}
	switch {
	case g.finished:
		g.guard.Unlock()
		panic(pkg.Errorf("Go was called on a Group after Wait had returned"))
	case seam.Err(g.ctx) != nil:
		g.refused++
	case g.cfg.Limit == 0 || g.running.Len() < g.cfg.Limit:
		g.running.Push(&c.node)
		g.guard.Unlock()
		seam.Go(c.work)
		step.After()
		return true
	case !mayQueue:
	case currentScope().inGroup(g):
		g.queued.Push(&c.node)
		added = true
	default:
		return g.unlockAndAwaitPlace(c)
	}
	g.guard.Unlock()
	return added
}

// unlockAndAwaitPlace sleeps until a goroutine of the group has taken c. The guard is held.
func (g *Group) unlockAndAwaitPlace(c *groupCall) bool {
	call, s := plainCalls.Get(), sleeper{worker: currentThread().worker}
	c.caller = &call.Node
	g.callers.Push(c.caller)
	g.queued.Push(&c.node)
	g.refused++ // counted now, because Wait may return before this call runs again
	g.guard.Unlock()
	err := s.await(g.ctx, &call.Node, &g.callers, &g.guard, (*groupPlaces)(g))
	if err != nil {
		g.guard.Lock()
		c.node.Unlink()
		g.guard.Unlock()
	}
	call.Free()
	return err == nil
}

// Wait waits until every function has returned, even if the group's context has ended,
// and then ends that context. It returns the first failure. If that one merely reports that
// the context had ended, Wait joins it with the first failure that says more. If nothing
// failed but a call of Go reported false, it returns the cause of the context. With KeepGoing
// it joins all the failures, and that cause too if a call of Go reported false.
//
// Wait may be called again, and returns the same error. If a function of the group calls
// it, it returns [ErrDeadlock] at once.
func (g *Group) Wait() error {
	step.Before()
	if waitsForCaller(func(s *scope) bool { return s.group == g }) {
		return ErrDeadlock
	}
	return g.wait()
}

func (g *Group) wait() error {
	for g.lock(); g.running.Len() > 0; g.lock() {
		sleepToEnd(&g.waiters, &g.guard, (*groupEnd)(g), g.guard.Unlock)
	}
	if !g.finished {
		g.finished, g.err = true, g.outcome()
	}
	g.guard.Unlock()
	g.cancel(nil)
	return g.err
}

// run is a goroutine of the group. It runs c, and then whatever else is queued.
func (c *groupCall) run() {
	for g := c.group; c != nil; {
		me := enterThread(thread{scope: &c.scope})
		if g.cfg.Limit > 0 {
			c.goroutine.Store(me)
		}
		detached.Label(g.ctx)
		var err error
		crashed := false
		catch.Run(func() { err = c.fn(g.ctx) }, func(crash *catch.Crash) {
			leaveThread(me)
			if crashed = crash != nil; crashed { // this goroutine may be ending, so a new one goes on
				if next := g.finish(c, newPanicError(crash)); next != nil {
					seam.Go(next.work)
				}
			}
		})
		if crashed {
			return
		}
		if c = g.finish(c, err); c != nil {
			step.Task()
		}
	}
}

// finish records the end of c, and returns the function that gets its place, or nil.
func (g *Group) finish(c *groupCall, err error) (next *groupCall) {
	if err != nil {
		g.fail(err)
	}
	if c.shared.Load() {
		c.end()
	}
	g.guard.Lock()
	defer g.guard.Unlock()
	c.node.Unlink()
	c.free()
	if next = g.takeNext(); next != nil {
		if g.running.Push(&next.node); watch.Recording(watch.Waits) {
			g.moved = seam.Now()
		}
	} else if g.running.Len() == 0 {
		g.waiters.CompleteAll(nil, &g.guard.Served)
	}
	return next
}

// fail records a failure. It ends the context before the function's place is freed,
// so that no waiting Go gets that place.
func (g *Group) fail(err error) {
	echo := !g.cfg.KeepGoing && echoes(g.ctx, err)
	g.guard.Lock()
	kept := g.cfg.KeepGoing || len(g.failures) == 0 || g.echoed && !echo
	if kept {
		g.failures, g.echoed = append(g.failures, err), echo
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

// The methods below need the guard.

// takeNext removes the function that has waited longest for a place, if there is one.
func (g *Group) takeNext() *groupCall {
	for n := g.queued.First(); n != nil; n = g.queued.First() {
		c := n.Value
		if n.Unlink(); c.caller == nil {
			return c
		}
		if seam.Err(g.ctx) == nil && g.callers.Claim(c.caller, &g.guard.Served) {
			g.refused--
			c.caller = nil
			return c
		}
	}
	return nil
}

// outcome returns the error for Wait.
func (g *Group) outcome() error {
	errs := g.failures
	if g.refused > 0 && (g.cfg.KeepGoing || len(errs) == 0) {
		errs = append(errs, context.Cause(g.ctx))
	}
	switch {
	case len(errs) == 0:
		return nil
	case len(errs) == 1 && (!g.cfg.KeepGoing || len(g.failures) == 0):
		return errs[0]
	}
	return failure.Join(errs...)
}

// groupPlaces and groupEnd describe the waits of Go and Wait to package aqs/inspect.
type (
	groupPlaces Group
	groupEnd    Group
)

func (g *groupPlaces) Subject(context.Context) watch.Subject {
	return watch.Subject{Op: watch.Op{Verb: "start function in group", Kind: "Group"}, Name: g.cfg.Name, Lock: g, Resource: g}
}

func (g *groupPlaces) Status() watch.Status {
	g.guard.Lock()
	defer g.guard.Unlock()
	status := watch.Status{Need: watch.NeedPlace, Progress: g.moved}
	for n := g.running.First(); n != nil; n = n.Next() {
		status.Workers = append(status.Workers, n.Value.goroutine.Load())
	}
	return status
}

func (g *groupEnd) Subject(context.Context) watch.Subject {
	return watch.Subject{Op: watch.Op{Verb: "wait for group", Kind: "Group"}, Name: g.cfg.Name, Lock: g}
}

func (*groupPlaces) Writer() int64 { return 0 }
func (*groupEnd) Writer() int64    { return 0 }
