package queue

import (
	"cmp"
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// How the calls of a RingQueue wait.
//
// A call that finds no slot for it joins a list, and sets waitersMark in its end of
// the ring. The mark fails every lock-free claim at that end. So newcomers line up
// too, and the holder of the guard can claim a waiter and then its slots, with nobody
// taking those in between.
//
// A waiter and a lock-free call do the same two things in opposite order:
//
//	waiter:          join the list, then read the stamps (serveAndUnlock)
//	lock-free call:  write the stamps, then read the lists' lengths (signal)
//
// So one of the two sees the other, and serves the waiter.

func (q *RingQueue[T]) waiters(want slotState) *waitingSide {
	if want == free {
		return &q.putters
	}
	return &q.takers
}

// await sleeps until the call is completed or ctx ends. Its results are those of finish.
func (q *RingQueue[T]) await(ctx context.Context, want slotState, c *call[T]) (T, int, error) {
	waiters := q.waiters(want)
	q.guard.Lock()
	waiters.Push(&c.Node)
	if end := q.buffer.end(want); end.Load()&waitersMark == 0 {
		end.Or(waitersMark)
	}
	q.serveAndUnlock()
	// A waiter that gives up leaves the mark, for the next call at this end to clear.
	return finish(c, c.Await(ctx, &waiters.List, &q.guard, &waiters.site))
}

// signal follows each lock-free put and take. It looks at the caller's own end too,
// because splitting a run hides the rest of it for a moment.
func (q *RingQueue[T]) signal() {
	if q.takers.Len()+q.putters.Len() > 0 {
		q.guard.Lock()
		q.serveAndUnlock()
	}
}

// serveAndUnlock completes every waiting call that can be, frees the guard and wakes them.
func (q *RingQueue[T]) serveAndUnlock() {
	var served wait.Batch
	q.serve(filled, &served)
	for q.serve(free, &served) && q.serve(filled, &served) { //nolint:revive // each end's moves make slots for the other
	}
	q.guard.Unlock()
	served.Wake()
}

// serve completes the calls that wait at one end, and reports whether it moved any elements.
func (q *RingQueue[T]) serve(want slotState, served *wait.Batch) (moved bool) {
	r, waiters := &q.buffer, q.waiters(want)
	end := r.end(want)
	for word := end.Load(); word&waitersMark != 0; word = end.Load() {
		switch {
		case waiters.First() == nil:
			end.Store(word &^ waitersMark)
		case word&closedMark == 0 && r.run(word&^waitersMark, want) > 0:
			if n := waiters.ClaimFirst(served); n != nil {
				t := transferOf[T](n)
				c := r.grab(want, len(t.elements), word)
				r.move(want, c, t.elements)
				t.moved, moved = c.n, true
			}
		default:
			if r.closed.err() == nil {
				return moved
			}
			if _, err := r.units(want); err != nil {
				failAll[T](&waiters.List, err, served)
				continue
			}
			return moved // a put that began before the close has yet to stamp its slot
		}
	}
	return moved
}

// try claims from 1 to limit slots, or fails with none if the ring has no such slot.
func (q *RingQueue[T]) try(want slotState, limit int, none error) (claim, error) {
	r := &q.buffer
	for spinner := (seam.Spinner{}); ; {
		word := r.end(want).Load()
		if c := r.claim(want, limit, word); c.n > 0 {
			return c, nil
		}
		if n, err := r.units(want); n == 0 {
			return claim{}, cmp.Or(err, none)
		}
		if word&waitersMark != 0 {
			q.guard.Lock()
			q.serveAndUnlock()
		}
		if r.end(want).Load() == word && r.run(word&^waitersMark, want) == 0 {
			spinner.PauseOrYield() // another call has claimed the slot, and is about to stamp it
		}
	}
}
