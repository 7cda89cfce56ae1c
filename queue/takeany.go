package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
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
	step.Before()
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
			switch v, err := q.poll(ctx); {
			case err == nil:
				return i, v, nil
			case err == ErrEmpty: //nolint:errorlint // the cause of a close may match ErrEmpty
				open = true
			case !errors.Is(err, ErrClosed):
				return -1, v, err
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

// errPollAgain completes a TakeAny that was claimed for a partner who then proved to be gone.
var errPollAgain = pkg.Errorf("poll again")

// selection is the places of one TakeAny, by the index of their queues.
type selection struct{ places []place }

type place struct {
	node   wait.Node
	takers *side // nil if the call is not in this line
}

var selections = seam.PoolOf[selection]()

// awaitAny waits in line at each of qs that is open. It returns -1 with no error if
// one was closed meanwhile, and the caller must poll all of them again.
func awaitAny[T any](ctx context.Context, qs []Selectable[T]) (i int, v T, err error) {
	c, s := singleCall(wait.PoolOf[transfer[T]](), v), selections.Get()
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
		p.node.Value = &c.Waiter
		if p.takers, err = qs[i].joinTakers(ctx, &p.node); p.takers != nil {
			joined, c.Timed = true, c.Timed || p.takers.label.times != nil
		}
	}
	if !joined {
		return -1, v, err
	}
	// If a join has failed, ctx has ended, and Await settles whether an element came first.
	err = c.Await(ctx, s, func() (bool, error) { return s.takeTurn(ctx) }, func() { /* s.end withdraws */ })
	switch {
	case c.Err != nil:
		return -1, v, nil
	case err != nil:
		return -1, v, err
	}
	for &s.places[i].node != c.ClaimedAt {
		i++
	}
	return i, c.Value.one[0], nil
}

// takeTurn takes a turn at each queue that offers one, and waits for no other queue's lock.
func (s *selection) takeTurn(ctx context.Context) (completed bool, err error) {
	for i := 0; i < len(s.places) && !completed && err == nil; i++ {
		if p := &s.places[i]; p.takers != nil && p.takers.offersTurnTo(&p.node) {
			completed, err = p.takers.takeTurn(ctx, &p.node)
		}
	}
	return completed, err
}

// end leaves every line, and frees s.
func (s *selection) end(slept wait.Sleep) {
	for i := range s.places {
		if p := &s.places[i]; p.takers != nil {
			p.takers.withdraw(&p.node)
			p.takers.record(slept)
		}
	}
	clear(s.places)
	s.places = s.places[:0]
	selections.Put(s)
}

// Subject implements watch.Source.
func (s *selection) Subject(ctx context.Context) (subject watch.Subject) {
	var names []string
	for i := range s.places {
		if takers := s.places[i].takers; takers != nil {
			subject = takers.Subject(ctx)
			names = append(names, cmp.Or(subject.Name, fmt.Sprintf("%s %p", subject.Op.Kind, takers)))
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
