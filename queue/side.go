package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// side is the puts that wait for room in a queue, or the takes that wait for elements.
//
// Invariants:
//   - guard is held for every change of List and ready, and never while the user's code runs.
//   - A call leaves List when it is claimed, or by withdraw, which needs only guard.
//   - Once a change of the queue has ended, ready is open only if nothing is left beyond what List needs.
type side struct {
	*wait.List
	guard *seam.Guard
	ready readiness
	label *label
	turn  *turn // nil if the waiting calls are always completed for them
}

// label tells inspection what a side's waits are, and records how long they last.
type label struct {
	watch.Site
	times *histogram.Shared // nil unless the queue is timed
}

// What package inspect calls the two waits.
const putVerb, takeVerb = "put into queue", "take from queue"

// kind is the labels of a type of queue, which all its values without options share.
type kind struct{ put, take label }

func newKind(name string) *kind {
	// Only a put can stall. A take that waits is an idle consumer.
	return &kind{
		put:  label{Site: watch.Site{Op: watch.Op{Verb: putVerb, Kind: name}, Resource: watch.NeedRoom}},
		take: label{Site: watch.Site{Op: watch.Op{Verb: takeVerb, Kind: name}}},
	}
}

// sides is the part that every queue has.
type sides struct{ putters, takers side }

func (q *sides) initSides(k *kind, s option.Settings, guard *seam.Guard, puts, takes *wait.List) {
	if s.Name != "" || s.Timed {
		k = new(*k)
		k.put.Name, k.take.Name = s.Name, s.Name
	}
	if s.Timed {
		k.put.times, k.take.times = new(histogram.Shared), new(histogram.Shared)
	}
	q.putters = side{List: puts, guard: guard, label: &k.put}
	q.takers = side{List: takes, guard: guard, label: &k.take}
}

// WaitTimes returns histograms of how long puts and takes have slept. Both are empty
// unless the queue was created with [aqs.Timed]. See [Selectable].
func (q *sides) WaitTimes() (put, take aqs.Histogram) {
	step.Before()
	if q.putters.label == nil {
		return put, take
	}
	return aqs.Histogram(q.putters.label.times.Load()), aqs.Histogram(q.takers.label.times.Load())
}

// await sleeps until the call of n, which is in s, is completed or ctx ends.
func (s *side) await(ctx context.Context, n *wait.Node) error {
	return n.Value.Await(ctx, s, func() (bool, error) { return s.takeTurn(ctx, n) }, func() { s.withdraw(n) })
}

// withdraw takes n out of line, if it is still there.
func (s *side) withdraw(n *wait.Node) {
	s.guard.Lock()
	if s.turn != nil {
		s.passTurnAndUnlock(n)
		return
	}
	s.Remove(n)
	s.guard.Unlock()
}

// record adds one call to the histogram of s, if it slept and the queue is timed.
func (s *side) record(slept wait.Sleep) {
	if slept.Ever && s.label.times != nil {
		s.label.times.Add(slept.Total)
	}
}

// Subject implements watch.Source.
func (s *side) Subject(ctx context.Context) watch.Subject {
	subject := s.label.Subject(ctx)
	subject.Lock = s // the label may be shared with other queues
	return subject
}

// Writer implements watch.Lock. Nobody holds a side.
func (*side) Writer() int64 { return 0 }

// readiness is the channel behind NotEmpty or NotFull. All who ask share one channel
// until it is closed, so abandoned waits do not pile up.
type readiness struct {
	pending chan struct{} // nil unless somebody has asked since it was last closed
}

// channel returns a channel that is closed now if ready, and otherwise by announce.
func (r *readiness) channel(ready bool) <-chan struct{} {
	if ready {
		return wait.Closed
	}
	if r.pending == nil {
		r.pending = make(chan struct{})
	}
	return r.pending
}

func (r *readiness) awaited() bool { return r.pending != nil }

func (r *readiness) announce() {
	if r.pending != nil {
		seam.Step("close channel")
		close(r.pending)
		r.pending = nil
	}
}
