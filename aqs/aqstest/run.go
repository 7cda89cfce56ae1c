package aqstest

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/watch"
)

// A run is one execution of the test's function, in a bubble of its own. Besides the
// test's goroutines, the bubble has three of this package's:
//
//   - control picks the goroutine that goes on, whenever the bubble is idle;
//   - watchIdleness tells it when that is;
//   - relayStalls tells it when the watchdog has seen that the bubble will not become idle.
//
// The watchdog is the goroutine that called Explore. It is outside the bubble, on the real clock.
type run struct {
	// These are set before the test's function starts.
	t       *testing.T // the one that the function is given
	bubble  int64
	arrival chan struct{} // tells that the inbox has changed
	relay   relay
	live    bool // each step is printed as it is taken

	inbox    atomic.Pointer[event] // the events that the controller has yet to read, the latest first
	posted   raceEdge              // from each event to the controller
	quiet    raceEdge              // from the controller to the return of Wait
	progress atomic.Int64          // rises whenever the controller has let something happen
	started  atomic.Bool           // the watchdog may read the first group of fields
	ended    chan struct{}         // closed when the outcome is final; it belongs to no bubble

	// The rest belongs to the controller until ended is closed.
	controller
	outcome
}

// An outcome is how a run has ended.
type outcome struct {
	failure  failure // the first, if there are several
	panicked *event
	shown    int // the length of the trace at the time of the failure
	skipped  bool
	output   string       // what the test has logged
	waits    []watch.View // of all goroutines in the library, if they were being recorded
}

type failure uint8

const (
	none       failure = iota
	testFailed         // through its T
	dataRace           // the race detector has reported one
	panics
	deadlock
	leak     // goroutines have outlived the test
	livelock // too many steps
	ticking  // no steps, but timers that fire for ever
	stuck    // the bubble does not become idle, and no goroutine is paused
	misused  // the test has called synctest.Wait
)

// oneRun makes the searches of parallel tests take turns. Their code may share a global lock,
// which a paused goroutine would hold against another bubble.
var oneRun sync.Mutex

// execute runs f once, and takes each choice from c.
func (s *search) execute(c schedule.Chooser) *run {
	oneRun.Lock()
	defer oneRun.Unlock()
	r := &run{ended: make(chan struct{}), live: s.live}
	r.chooser, r.maxSteps = c, s.Steps
	parent := newQuietT(s.t)
	go r.enterBubble(parent.T, s.f)
	s.watchdog.await(r)

	runs.Delete(r.bubble)
	for _, g := range r.members {
		members.Delete(g.id)
	}
	if r.output = parent.logged(); r.failure == testFailed && strings.Contains(r.output, "race detected during") {
		r.failure = dataRace
	}
	if recorder := watch.Active(); recorder != nil && r.failure != none {
		r.waits = recorder.Snapshot().Waits
	}
	return r
}

// enterBubble returns once the bubble has no goroutines left that can run. It does not
// return if the controller freezes the bubble.
func (r *run) enterBubble(parent *testing.T, f func(*testing.T)) {
	defer func() { // synctest.Test panics if goroutines remain, and calls FailNow if the test fails
		v := recover()
		if v != nil && !strings.HasPrefix(fmt.Sprint(v), "deadlock: ") {
			panic(v)
		}
		<-r.stopped
		if r.skipped = r.t.Skipped(); r.t.Failed() {
			r.fail(testFailed)
		} else if v != nil && !r.skipped {
			r.fail(leak)
		}
		close(r.ended)
	}()
	r.stopped = make(chan struct{})
	synctest.Test(parent, func(t *testing.T) { r.test(t, f) })
}

// test is the first function in the bubble.
func (r *run) test(t *testing.T, f func(*testing.T)) {
	self := identifySelf()
	r.t, r.bubble, r.arrival = t, self.bubble, make(chan struct{}, 1)
	g := r.join(self)
	r.admit(g)
	r.last = g
	r.choosePace()
	r.relay.start()
	store(&runs, r.bubble, r)
	r.started.Store(true)
	go r.control()

	// The first cleanup runs last. It keeps t usable until the other goroutines are done.
	t.Cleanup(func() { g.pause(&event{kind: finished}) })
	defer g.reportPanic()
	f(t)
}

// fail records why the run has failed, unless it has failed already.
func (r *run) fail(why failure) {
	if r.failure == none {
		r.failure, r.shown = why, len(r.trace)
	}
}
