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
// So one of the two sees the other, and serves the waiter. A caller of NotEmpty or
// NotFull does the same as a waiter, with the flag selected in place of a list.

// ringQueue is the part of a RingQueue that does not depend on the element type.
type ringQueue struct {
	ringStamps
	guard                     seam.Guard // protects the two lists, and changes to the fields below
	waitingPuts, waitingTakes wait.List  // those of putters and takers, where signal reads them directly
	selected                  seam.Bool  // the channel of NotEmpty or NotFull may be awaited
	bypassed                  int64      // elements that went straight from a put to a take
	// complete moves elements for the call of n, at a marked end whose next slot is ready.
	complete func(want slotState, n *wait.Node)
	sides
	misses [2]seam.Uint32 // for each end, the calls that found no slot since a pause last helped
}

func (q *ringQueue) waiters(want slotState) *side {
	if want == free {
		return &q.putters
	}
	return &q.takers
}

// join puts n in line, and returns the side that it must wait in. If it gives up
// there, it leaves the mark for the next call at that end to clear.
func (q *ringQueue) join(want slotState, n *wait.Node) *side {
	waiters := q.waiters(want)
	q.guard.Lock()
	waiters.Push(n)
	if end := q.end(want); end.Load()&waitersMark == 0 {
		end.Or(waitersMark)
	}
	q.serveAndUnlock()
	return waiters
}

// claimTaker claims the first taker if the ring is empty and open and no put waits, so
// that a put can bypass the ring. Otherwise it returns nil.
func (q *ringQueue) claimTaker(served *wait.Batch) (taker *wait.Node) {
	q.guard.Lock()
	if q.head.Load()&^waitersMark == q.tail.Load()&^waitersMark && q.putters.First() == nil {
		if taker = q.takers.ClaimFirst(served); taker != nil {
			q.bypassed++
		}
	}
	q.guard.Unlock()
	return taker
}

// signal follows each lock-free put and take. It looks at the caller's own end too,
// because splitting a run hides the rest of it for a moment.
func (q *ringQueue) signal() {
	if q.waitingTakes.Len()+q.waitingPuts.Len() > 0 || q.selected.Load() {
		q.guard.Lock()
		q.serveAndUnlock()
	}
}

// serveAndUnlock completes every waiting call that can be, frees the guard and wakes them.
func (q *ringQueue) serveAndUnlock() {
	var served wait.Batch
	for again := true; again; { // each end's moves make slots for the other
		if q.head.Load()&waitersMark != 0 {
			q.serve(filled, &served)
		}
		again = q.tail.Load()&waitersMark != 0 && q.serve(free, &served)
	}
	if q.selected.Load() {
		q.announce()
	}
	q.guard.Unlock()
	served.Wake()
}

// serve completes the calls that wait at one end, and reports whether it moved any elements.
func (q *ringQueue) serve(want slotState, served *wait.Batch) (moved bool) {
	waiters, end := q.waiters(want), q.end(want)
	for waiters.First() != nil {
		if q.nextIsReady(want) {
			if n := waiters.ClaimFirst(served); n != nil {
				q.complete(want, n)
				moved = true
			}
			continue
		}
		err := q.failure(want)
		if err == nil {
			return moved
		}
		waiters.CompleteAll(err, served)
	}
	end.And(^uint64(waitersMark))
	return moved
}

//nolint:unparam // it implements Selectable
func (q *ringQueue) joinTakers(_ context.Context, n *wait.Node) (*side, error) {
	if q.failure(filled) != nil {
		return nil, nil
	}
	return q.join(filled, n), nil
}

// ready is NotEmpty or NotFull.
func (q *ringQueue) ready(want slotState) <-chan struct{} {
	q.mustExist()
	// The mark, unlike the list, still shows a waiter that has been claimed but has yet to get its slot.
	// The end is read again, because a waiter may have come before the slot was stamped.
	end := q.end(want)
	if word := end.Load(); word&marks == 0 && q.run(word, want) > 0 && end.Load() == word || q.failure(want) != nil {
		return wait.Closed
	}
	q.guard.Lock()
	channel := q.waiters(want).ready.channel(false)
	q.selected.Store(true)
	q.serveAndUnlock()
	return channel
}

// isReady reports whether an end has a slot that no waiter needs, or will never have
// another. The guard is held.
func (q *ringQueue) isReady(want slotState) bool {
	return q.waiters(want).Len() == 0 && q.nextIsReady(want) || q.failure(want) != nil
}

// announce closes the channel of each end that is ready. The guard is held.
func (q *ringQueue) announce() {
	for _, want := range [...]slotState{free, filled} {
		if r := &q.waiters(want).ready; r.awaited() && q.isReady(want) {
			r.announce()
		}
	}
	if !q.putters.ready.awaited() && !q.takers.ready.awaited() {
		q.selected.Store(false)
	}
}

// try claims from 1 to limit slots, or fails with none if the ring has no such slot.
func (q *ringQueue) try(want slotState, limit int, none error) (claim, error) {
	for spinner := (seam.Spinner{}); ; {
		word := q.end(want).Load()
		if c := q.claim(want, limit, word); c.n > 0 {
			return c, nil
		}
		if n, err := q.available(want); n == 0 {
			return claim{}, cmp.Or(err, none)
		}
		if word&waitersMark != 0 {
			q.guard.Lock()
			q.serveAndUnlock()
		}
		if q.end(want).Load() == word && q.run(word&^waitersMark, want) == 0 {
			spinner.PauseOrYield() // another call has claimed the slot, and is about to stamp it
		}
	}
}
