package aqstest

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/collections/collections/internal/goroutine"
	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
)

// This file is the part that runs on the test's goroutines. They tell the controller of
// their run about events, and get nothing back but the signal to go on.

const pkg = misuse.Package("aqstest")

func init() { step.Install(scheduler{}) }

var (
	runs      sync.Map // from a bubble's id to its *run
	members   sync.Map // from a goroutine's id to its *member
	strangers sync.Map // the ids of goroutines in other bubbles
)

// A member is a goroutine of a run that has come to a step.
type member struct {
	identity
	run    *run
	resume chan struct{}
	origin stack // the call that had the library start it, or nil
	starts int   // how many goroutines it has had the library start
	rank   int   // its place among those of its parent

	passes atomic.Int32 // how many steps it may take without a pause, in a hurried run

	// The rest belongs to the controller.
	number   int    // its name in a report; the test's own goroutine is 1
	first    *event // its first step
	at       *event // the step at which it is paused, or nil
	passed   int    // how often others have been picked since it paused
	patience int    // how often that may happen
}

type eventKind uint8

// The first kinds are those of package step.
const (
	calling   = eventKind(step.KindBefore)
	returning = eventKind(step.KindAfter)
	woken     = eventKind(step.KindWoken)
	nextTask  = eventKind(step.KindTask)
)

const (
	starting    = nextTask + 1 + iota // a goroutine of the library's
	madeContext                       // in Context
	awaitsIdle                        // in Wait
	finished                          // the test and its cleanups have returned
	panicked                          // the goroutine does not pause for this one
	canceled                          // the controller has cancelled a context
	clockMoved                        // the controller has moved the clock
)

// An event is something that happens in a run. It does not change once it has been posted.
type event struct {
	kind    eventKind
	member  *member
	stack   stack
	cancel  context.CancelFunc // for madeContext
	text    string             // for panicked and clockMoved
	hurried bool               // the goroutine has not paused for it
	next    *event             // in the inbox
}

// current returns the calling goroutine, or nil if it belongs to no run.
func current() *member {
	if !step.On() || seam.OutsideBubble() {
		return nil
	}
	id := goroutine.ID()
	if g, ok := load(&members, id); ok {
		return g.(*member)
	}
	if _, ok := load(&strangers, id); ok {
		return nil
	}
	self := identifySelf()
	r, ok := load(&runs, self.bubble)
	if !ok {
		store(&strangers, id, nil)
		return nil
	}
	return r.(*run).join(self)
}

func (r *run) join(self identity) *member {
	g := &member{identity: self, run: r, resume: make(chan struct{}, 1)}
	store(&members, self.id, g)
	return g
}

func load(m *sync.Map, key any) (value any, ok bool) {
	hideFromRace()
	defer showToRace()
	return m.Load(key)
}

func store(m *sync.Map, key, value any) {
	hideFromRace()
	defer showToRace()
	m.Store(key, value)
}

// post hands e to the controller.
func (g *member) post(e *event) {
	r := g.run
	e.member = g
	for posted := false; !posted; {
		hideFromRace()
		e.next = r.inbox.Load()
		showToRace()
		r.posted.release()
		hideFromRace()
		posted = r.inbox.CompareAndSwap(e.next, e)
		showToRace()
	}
	hideFromRace()
	defer showToRace()
	select {
	case r.arrival <- struct{}{}:
	default:
	}
}

// pause posts e, and returns when it is g's turn.
func (g *member) pause(e *event) {
	g.post(e)
	hideFromRace()
	defer showToRace()
	<-g.resume
}

// awaitIdle has the memory order of synctest.Wait.
func (g *member) awaitIdle() {
	g.pause(&event{kind: awaitsIdle, stack: callers()})
	g.run.quiet.acquire()
}

// offerContext lets the controller call cancel.
func (g *member) offerContext(cancel context.CancelFunc) {
	g.pause(&event{kind: madeContext, stack: callers(), cancel: cancel})
}

// reportPanic is deferred. It turns a panic into the failure of the run.
func (g *member) reportPanic() {
	if v := recover(); v != nil {
		g.post(&event{kind: panicked, text: fmt.Sprintf("%v\n%s", v, framesOfPanic(debug.Stack()))})
	}
}

// scheduler implements step.Scheduler for all runs.
type scheduler struct{}

func (scheduler) Scheduled() bool { return current() != nil }

func (scheduler) Step(k step.Kind) {
	g := current()
	if g == nil {
		return
	}
	e := &event{kind: eventKind(k), stack: callers()}
	if e.kind == woken || e.kind == nextTask || !e.stack.isNested() && !g.pass(e) {
		g.pause(e)
	}
}

func (scheduler) Starting(f func()) func() {
	parent := current()
	if parent == nil {
		return f
	}
	parent.starts++
	origin, rank := callers(), parent.starts
	if !origin.reachesUser() {
		origin = parent.origin
	}
	return func() {
		if seam.OutsideBubble() { // a context from outside the test has ended
			f()
			return
		}
		g := parent.run.join(identity{id: goroutine.ID(), parent: parent.id, bubble: parent.bubble})
		g.origin, g.rank = origin, rank
		defer g.reportPanic()
		g.pause(&event{kind: starting, stack: origin})
		f()
	}
}
