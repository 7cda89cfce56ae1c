//go:build explore

package explore

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/seam"
)

// A run that takes fairAfter steps is scheduled in strict rotation from then
// on. If it gets to stepLimit even so, that is a livelock.
const (
	fairAfter = 2_000
	stepLimit = 10_000
)

// run is one schedule of a scenario. It is the seam's Scheduler meanwhile.
type run struct {
	chooser schedule.Chooser
	choices []int // the answers so far, which replay this run
	options []schedule.Option
	// afterWrites lets goroutines switch after each write too, and not only before operations.
	afterWrites bool

	threads []*thread
	current *thread
	next    *thread // picked by current before it suspended itself
	events  []*event
	nEvents int
	clock   time.Duration
	steps   int

	arranging bool
	aged      bool    // the clock has jumped over a threshold
	probed    bool    // the sleepers have been probed
	probing   *thread // woken without cause, to see whether it could go on
	over      bool

	failure    string
	tracing    bool
	trace      []string
	goroutines int // started by the scenario itself
}

// execute runs body once, taking each choice from c.
func execute(body func(*Scenario), c schedule.Chooser, afterWrites, tracing bool) *run {
	r := &run{chooser: c, afterWrites: afterWrites, tracing: tracing}
	defer seam.Attach(r)()
	s := &Scenario{run: r}
	for t := r.spawn(func() { body(s) }); t != nil; {
		r.next = nil
		r.resume(t)
		if t = r.next; t == nil {
			t = r.pickAfterBlock()
		}
	}
	r.reap()
	r.goroutines = len(s.started)
	return r
}

func (r *run) resume(t *thread) {
	r.current = t
	if _, suspended := t.resume(); !suspended {
		t.resume = nil
	}
}

func (r *run) fail(why string) {
	if r.failure == "" && !r.over {
		r.failure = why
	}
}

// pause comes before each of the running thread's operations, and returns when
// it is that thread's turn to do it.
func (r *run) pause(op string) {
	t := r.current
	if r.tracing {
		t.pending = describe(op, t.origin)
	}
	progress.Add(1)
	if r.steps++; r.steps > stepLimit {
		r.fail(fmt.Sprintf("livelock: no end after %d steps under a fair schedule", stepLimit))
	}
	if r.over || r.failure != "" {
		r.switchAway()
	}
	if r.probing != nil {
		if !t.enabled() {
			r.switchAway()
		}
	} else if next := r.pick(); next != t {
		r.next = next
		r.switchAway()
	}
	if r.tracing {
		r.log("g%d  %s", t.id, t.pending)
	}
}

// pickAfterBlock picks the next thread when the last one has ended or found
// nobody to hand over to. It returns nil when the run is over.
func (r *run) pickAfterBlock() *thread {
	for r.failure == "" {
		if t := r.pick(); t != nil {
			return t
		}
		if !slices.ContainsFunc(r.threads, (*thread).alive) {
			break
		}
		r.breakStandstill()
	}
	return nil
}

// pick chooses among the threads that can run, and may fire events first. It
// returns nil if no thread can.
func (r *run) pick() *thread {
	for {
		r.listThreads()
		if len(r.options) == 0 {
			return nil
		}
		if !r.arranging && r.steps < fairAfter {
			r.listEvents(1)
		}
		actor := r.options[r.choose(r.options)].Actor
		if actor < 0 {
			r.fire(actor)
			continue
		}
		chosen := r.threads[actor-1]
		for _, t := range r.threads {
			if len(t.behind) > 0 {
				t.behind = slices.DeleteFunc(t.behind, func(u *thread) bool { return u == chosen })
			}
		}
		return chosen
	}
}

// listThreads sets options to the threads that can run, in rotation from the
// current one. Leaving a thread that could go on costs a preemption.
func (r *run) listThreads() {
	r.options = r.options[:0]
	from, cost := r.current.id-1, 0
	if r.steps >= fairAfter {
		from++
	}
	for i := range r.threads {
		t := r.threads[(from+i)%len(r.threads)]
		if !t.enabled() || slices.ContainsFunc(t.behind, (*thread).enabled) {
			continue
		}
		r.options = append(r.options, schedule.Option{Actor: t.id, Cost: cost})
		if t == r.current {
			cost = 1
		}
	}
}

func (r *run) choose(options []schedule.Option) int {
	if len(options) == 1 || r.arranging || r.probing != nil || r.steps >= fairAfter {
		return 0
	}
	i := r.chooser.Choose(options)
	r.choices = append(r.choices, i)
	return i
}

// flip is a free choice between no and yes.
func (r *run) flip() bool { return r.choose([]schedule.Option{{}, {}}) == 1 }

// breakStandstill makes something happen when no thread can run, or fails.
func (r *run) breakStandstill() {
	settler := slices.IndexFunc(r.threads, func(t *thread) bool { return t.settling })
	r.options = r.options[:0]
	r.listEvents(0)
	events := slices.Clone(r.options)
	stuck := settler < 0 && len(events) == 0

	// A later event would hide a lost wake-up, so look for one now. Probing
	// disturbs the sleepers, so the search goes on both with and without it.
	if stuck || !r.probed && r.flip() {
		r.probeSleepers()
	}
	switch {
	case r.failure != "":
	case stuck:
		r.fail("deadlock: every goroutine is blocked\n" + r.blocked())
	case settler >= 0:
		r.threads[settler].settling = false
	default:
		r.fire(events[r.choose(events)].Actor)
	}
}

// probeSleepers wakes each parked thread without cause. It must go back to
// sleep on the same parker: if it gets any further, its wake-up was lost.
func (r *run) probeSleepers() {
	r.probed = true
	for _, t := range r.threads {
		tokens, where := t.tokens, t.pending
		if tokens == nil || r.failure != "" {
			continue
		}
		r.log("--  g%d is woken without cause", t.id)
		*tokens++
		r.probing = t
		r.resume(t)
		r.probing = nil
		if t.tokens != tokens {
			r.fail(fmt.Sprintf("lost wake-up: g%d sleeps although it could go on\n  g%d  %s", t.id, t.id, where))
		}
	}
}

func (r *run) blocked() string {
	var b strings.Builder
	for _, t := range r.threads {
		if t.alive() {
			fmt.Fprintf(&b, "  g%d  %s\n", t.id, t.pending)
		}
	}
	return b.String()
}

func (r *run) settle() {
	r.current.settling = true
	r.pause("settle")
}
