package aqstest

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"testing/synctest"
	"time"
)

const (
	// maxDrift is how far the clock may move in a run while goroutines are paused. It is a
	// little under ten seconds, so that a timeout of that round length is still a guard.
	maxDrift = 9900 * time.Millisecond
	// eternity is how long a run may sleep in all. A bubble's clock overflows after 262 years.
	eternity = 200 * 365 * 24 * time.Hour
)

// controller is the state of the goroutine that schedules a run.
type controller struct {
	picker
	maxSteps int
	members  []*member // by number
	paused   []*member // at a step, by number
	waiting  []*member // in Wait
	contexts []*event  // from Context; nil for one that has been cancelled
	finished bool      // the test has returned, and is paused in its last cleanup
	passes   int32     // those of a hurried run that no goroutine holds
	drift    time.Duration
	trace    []*event

	askIdle, idle chan bool     // to and from watchIdleness
	asked         bool          // an answer on idle is still to come
	stopped       chan struct{} // closed when the controller returns; it belongs to no bubble
}

// control schedules the run until it ends.
func (r *run) control() {
	r.askIdle, r.idle = make(chan bool, 1), make(chan bool, 1)
	go watchIdleness(r.askIdle, r.idle)
	end := r.schedule()
	if end != none {
		r.fail(end)
	}
	close(r.askIdle)
	r.relay.stop()
	if end != none && end != deadlock {
		// Its goroutines might never stop. While one is blocked on a channel from
		// outside, the bubble is not idle, and so its clock stands still.
		close(r.ended)
		<-r.stopped
	}
	if r.finished {
		r.members[0].resume <- struct{}{}
	}
	close(r.stopped)
}

// watchIdleness answers each request once the bubble is idle. The answer is false if the
// test is in synctest.Wait too, which panics for the second caller.
func watchIdleness(ask <-chan bool, idle chan<- bool) {
	defer func() {
		if recover() != nil {
			idle <- false
		}
	}()
	for range ask {
		synctest.Wait()
		idle <- true
	}
}

// schedule returns how the run has ended, or none if the test has finished.
func (r *run) schedule() failure {
	deadline := time.Now().Add(eternity)
	for {
		if end := r.settle(); end != none {
			return end
		}
		if r.t.Failed() {
			r.fail(testFailed)
		}
		switch {
		case len(r.trace) >= r.maxSteps:
			return livelock
		case len(r.paused) > 0:
			r.takeTurn()
		case len(r.waiting) > 0:
			g := r.waiting[0]
			r.waiting = r.waiting[1:]
			r.quiet.release()
			r.resume(g)
		case r.cancelAtStandstill():
		default:
			// A sleeper that the search has held up gets the time to catch up.
			if grace := time.Now().Add(maxDrift); r.finished && grace.Before(deadline) {
				deadline = grace
			}
			if end, over := r.idleUntil(deadline); over {
				return end
			}
		}
	}
}

// idleUntil lets the clock run, as synctest does when every goroutine is blocked. The run
// is over unless one of them comes to a step before the deadline.
func (r *run) idleUntil(deadline time.Time) (end failure, over bool) {
	began := time.Now()
	if !began.Before(deadline) {
		if r.finished {
			return none, true
		}
		return deadlock, true
	}
	if gaveUp := r.sleep(deadline.Sub(began)); gaveUp {
		if r.awaitsTimers() {
			return ticking, true
		}
		return stuck, true
	}
	return none, false
}

// awaitsTimers reports whether the bubble becomes idle between the timers that keep it busy.
func (r *run) awaitsTimers() bool { return r.settle() == none && !r.asked }

// settle waits until no goroutine can run, and reads their events. If the bubble does not
// become idle, settle returns as soon as there is a paused goroutine that might help it.
func (r *run) settle() failure {
	if !r.asked {
		r.asked = true
		r.askIdle <- true
	}
	for {
		select {
		case ok := <-r.idle:
			r.asked = false
			if r.collect(); !ok {
				return misused
			}
			return none
		case s := <-r.relay.stalls:
			if s.progress != r.progress.Load() {
				continue
			}
			if r.collect(); len(r.paused) > 0 {
				return none
			}
			if s.final {
				return stuck
			}
		}
	}
}

// sleep lets the clock run for d, or until a goroutine comes to a step. It reports whether
// the watchdog has given up first.
func (r *run) sleep(d time.Duration) (gaveUp bool) {
	select {
	case <-r.arrival: // the bubble is idle, so it is for an event that has been read
	default:
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	for r.progress.Add(1); ; {
		select {
		case <-timer.C:
			return false
		case <-r.arrival:
			return false
		case s := <-r.relay.stalls:
			if s.progress == r.progress.Load() && (s.final || len(r.paused) > 0) {
				return s.final
			}
		}
	}
}

// collect reads the inbox. Goroutines post in any order, so it sorts them first.
func (r *run) collect() {
	var events []*event
	r.passes += r.last.passes.Swap(0) // its turn is over
	latest := r.inbox.Swap(nil)
	r.posted.acquire()
	for e := latest; e != nil; e = e.next {
		events = append(events, e)
	}
	slices.Reverse(events)
	slices.SortStableFunc(events, r.compare)
	for _, e := range events {
		g := e.member
		if g.number == 0 {
			r.admit(g)
			g.first = e
		}
		if e.hurried {
			r.record(e)
			continue
		}
		switch e.kind {
		case panicked:
			if r.failure == none {
				r.panicked = e
			}
			r.fail(panics)
			continue
		case finished:
			r.finished = true
		case awaitsIdle:
			r.waiting = append(r.waiting, g)
		case madeContext:
			r.contexts = append(r.contexts, e)
			fallthrough
		default:
			i, _ := slices.BinarySearchFunc(r.paused, g.number, byNumber)
			r.paused = slices.Insert(r.paused, i, g)
		}
		g.at, g.passed = e, 0
	}
}

func byNumber(g *member, number int) int { return g.number - number }

func (r *run) admit(g *member) {
	r.members = append(r.members, g)
	g.number, g.patience = len(r.members), r.fullPatience()
}

// compare orders events by their goroutines, in a way that is the same in each run. The ids
// of goroutines come last, because each processor hands them out from a range of its own.
// They are in order only among those that one goroutine has started without a pause.
func (r *run) compare(a, b *event) int {
	g, h := a.member, b.member
	if g == h || g.number != 0 || h.number != 0 {
		return cmp.Compare(uint(g.number-1), uint(h.number-1)) // newcomers come last
	}
	return cmp.Or(
		cmp.Compare(r.numberOf(g.parent), r.numberOf(h.parent)),
		cmp.Compare(g.creator.File, h.creator.File),
		cmp.Compare(g.creator.Line, h.creator.Line),
		cmp.Compare(g.rank, h.rank),
		compareFromRoot(a.stack, b.stack),
		cmp.Compare(g.parent, h.parent),
		cmp.Compare(g.id, h.id))
}

// numberOf returns the number of the goroutine with an id, or zero if it has taken no step.
func (r *run) numberOf(id int64) int {
	return slices.IndexFunc(r.members, func(g *member) bool { return g.id == id }) + 1
}

// resume lets g go on from its step.
func (r *run) resume(g *member) {
	r.record(g.at)
	g.at, r.last = nil, g
	hideFromRace()
	defer showToRace()
	g.passes.Store(r.passes)
	r.passes = 0
	g.resume <- struct{}{}
}

// moveClock lets up to d pass while goroutines are paused.
func (r *run) moveClock(d time.Duration) {
	began := time.Now()
	r.sleep(min(d, maxDrift-r.drift))
	moved := time.Since(began)
	r.drift += moved
	r.record(&event{kind: clockMoved, text: moved.String()})
}

func (r *run) cancel(i int) {
	made := r.contexts[i]
	r.contexts[i] = nil
	r.record(&event{kind: canceled, stack: made.stack})
	made.cancel()
}

func (r *run) record(e *event) {
	r.progress.Add(1)
	r.trace = append(r.trace, e)
	if r.live {
		fmt.Fprintf(os.Stderr, "aqstest: %s, step %d: %s\n", r.t.Name(), len(r.trace), describe(e))
	}
}
