package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// TakeAny takes one element from the first of qs that has one, and returns the
// index of that queue and the element. If no queue has an element, TakeAny waits at
// all of them, in order with their other takes, and receives exactly one element
// from whichever serves it first.
//
// TakeAny skips queues that are closed and empty. Once all of them are, it returns
// an error that matches the Err of each. If ctx ends first, it returns ctx.Err().
// With any error, i is -1 and nothing has been taken. TakeAny panics if qs is empty
// or contains a nil queue.
//
// When one of the queues closes, a waiting TakeAny moves to the back of the line at
// the others. A queue may be listed twice, and then counts two waiting takes in its
// statistics. A slow callback on any of the queues, such as the match function of
// RemoveFunc, can delay TakeAny. That also delays the takes that are waiting behind
// it in a [PriorityBlockingQueue].
func TakeAny[T any](ctx context.Context, qs ...Selectable[T]) (i int, v T, err error) {
	if len(qs) == 0 {
		panic(pkg.Errorf("no queues given to TakeAny"))
	}
	for _, q := range qs {
		checkQueue(q)
	}
	for {
		if err := pkg.Err(ctx); err != nil {
			return -1, v, err
		}
		open := false
		for i, q := range qs {
			switch v, found, err := q.poll(ctx); {
			case err != nil:
				return -1, v, err
			case found == element:
				return i, v, nil
			case found == nothingYet:
				open = true
			}
		}
		if !open {
			return -1, v, allClosed(qs)
		}
		if i, v, err = awaitAny(ctx, qs); i >= 0 || err != nil {
			return i, v, err
		}
	}
}

// finding is what a look at one queue has found.
type finding int

const (
	nothingYet finding = iota
	element
	nothingEver // the queue is closed and empty
)

// findingOf interprets the error of a TryTake.
func findingOf(err error) finding {
	if err == nil {
		return element
	}
	if err == ErrEmpty { //nolint:errorlint // the cause of a close may match ErrEmpty
		return nothingYet
	}
	return nothingEver
}

// source is the part of a Selectable that TakeAny uses.
type source[T any] interface {
	// poll takes an element if the queue has more than its waiters need. It fails only
	// with ctx.Err().
	poll(ctx context.Context) (T, finding, error)
	// joinTakers puts n in line, where it may be completed at once, and returns that line.
	// It returns nil if the queue is closed and empty, or with ctx.Err().
	joinTakers(ctx context.Context, n *wait.Node) (takerLine, error)
	shared() *calls[T]
}

// takerLine is the takers of one queue.
type takerLine interface {
	// takeOfferedTurn lets a waiter that was woken take its own element, if this line woke it.
	takeOfferedTurn(ctx context.Context, n *wait.Node) (completed bool, err error)
	withdraw(n *wait.Node)
	describe() *watch.Site
}

// errLookAgain completes a TakeAny that was claimed for a partner who then proved to be gone.
var errLookAgain = pkg.Errorf("look again")

// selection is the places of one TakeAny, by the index of their queues.
type selection struct{ places []place }

type place struct {
	node  wait.Node
	line  takerLine // nil if the call is not in this one
	times *histogram.Shared
}

var selections = seam.PoolOf[selection]()

// awaitAny waits in line at each of qs that is open. It returns -1 with no error if
// one was closed meanwhile, and the caller must look at all of them again.
func awaitAny[T any](ctx context.Context, qs []Selectable[T]) (i int, v T, err error) {
	c, s := qs[0].shared().single(v), selections.Get()
	if s == nil {
		s = new(selection)
	}
	s.places = slices.Grow(s.places, len(qs))[:len(qs)]
	defer func() { // also if a comparison panics
		s.end(c.Slept)
		c.Free()
	}()

	joined := false
	for i := 0; i < len(qs) && err == nil && !c.Decided(); i++ {
		p := &s.places[i]
		p.node.Value, p.times = &c.Waiter, qs[i].shared().times.take
		p.line, err = qs[i].joinTakers(ctx, &p.node)
		c.Timed, joined = c.Timed || p.times != nil, joined || p.line != nil
	}
	if !joined {
		return -1, v, err
	}
	if err = s.await(ctx, &c.Waiter, err); err != nil || c.Err != nil {
		return -1, v, err
	}
	for &s.places[i].node != c.ClaimedAt {
		i++
	}
	return i, c.Value.one[0], nil
}

// await sleeps until one of the lines has completed w, unless err is set or ctx ends first.
func (s *selection) await(ctx context.Context, w *wait.Waiter, err error) error {
	for completed := false; !completed; {
		if err != nil {
			if w.Cancel() {
				return err
			}
			break
		}
		completed, err = w.Park(ctx, s)
		for i := 0; i < len(s.places) && !completed && err == nil; i++ {
			if p := &s.places[i]; p.line != nil {
				completed, err = p.line.takeOfferedTurn(ctx, &p.node)
			}
		}
	}
	return nil
}

// end leaves every line, and frees s.
func (s *selection) end(slept wait.Sleep) {
	for i := range s.places {
		if p := &s.places[i]; p.line != nil {
			p.line.withdraw(&p.node)
			record(p.times, slept)
		}
	}
	clear(s.places)
	s.places = s.places[:0]
	selections.Put(s)
}

// Subject implements watch.Source.
func (s *selection) Subject(ctx context.Context) watch.Subject {
	var subject watch.Subject
	var names []string
	for i := range s.places {
		if line := s.places[i].line; line != nil {
			site := line.describe()
			subject = site.Subject(ctx)
			names = append(names, cmp.Or(site.Name, fmt.Sprintf("%s %p", site.Op.Kind, site)))
		}
	}
	subject.Op.Verb, subject.Name = "take from any queue", strings.Join(names, ", ")
	return subject
}

// allClosed returns an error that matches the failure of each of qs, and names each once.
func allClosed[T any](qs []Selectable[T]) error {
	var failures []error
	for _, q := range qs {
		if err := q.Err(); !slices.Contains(failures, err) {
			failures = append(failures, err)
		}
	}
	if len(failures) == 1 {
		return failures[0]
	}
	return errors.Join(failures...)
}

// The sources of the queues that have a monitor.

func (q *lockedQueue[T]) shared() *calls[T] { return &q.calls }

func (q *lockedQueue[T]) poll(ctx context.Context) (v T, found finding, err error) {
	if err := q.enter(ctx, takeVerb); err != nil {
		return v, nothingYet, err
	}
	switch _, inLine := q.spareForTry(q.notEmpty, 0); { // it wants nothing that is kept for a waiter
	case inLine:
		dst := make([]T, 1)
		err = q.awaitTry(ctx, q.notEmpty, q.calls.batch(dst)).err
		if err != nil && err == seam.Err(ctx) { //nolint:errorlint // the cause of a close may match it too
			return v, nothingYet, err
		}
		return dst[0], findingOf(err), nil
	case q.spare(q.notEmpty) > 0:
		return q.popAndUnlock(q.store), element, nil
	}
	if q.failure(q.notEmpty, nil) != nil {
		found = nothingEver
	}
	q.unlock()
	return v, found, nil
}

func (m *monitor) joinTakers(ctx context.Context, n *wait.Node) (takerLine, error) {
	if err := m.enter(ctx, takeVerb); err != nil {
		return nil, err
	}
	if m.failure(m.notEmpty, nil) != nil {
		m.unlock()
		return nil, nil
	}
	m.push(m.notEmpty, n)
	m.leave() // an element may have come since the poll
	return (*monitorTakers)(m), nil
}

type monitorTakers monitor

func (m *monitorTakers) takeOfferedTurn(ctx context.Context, n *wait.Node) (completed bool, err error) {
	waiters := wait.Open(m.notEmpty)
	waiters.Guard.Lock()
	offered := waiters.Offered && waiters.First() == n
	waiters.Guard.Unlock()
	if !offered {
		return false, nil // another line woke the call, which need not wait for this queue's lock
	}
	return (*monitor)(m).takeTurn(ctx, m.notEmpty, n)
}

func (m *monitorTakers) withdraw(n *wait.Node) { (*monitor)(m).withdraw(m.notEmpty, n) }
func (m *monitorTakers) describe() *watch.Site { return &wait.Open(m.notEmpty).Site }
