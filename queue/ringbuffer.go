package queue

import (
	"math/bits"

	"github.com/collections/collections/internal/seam"
)

// ringBuffer is the lock-free part of a RingQueue, after Dmitry Vyukov's bounded
// queue. A call claims positions by moving an end with one compare-and-swap, uses
// their slots, and stamps each slot for the other end.
//
// A position is a lap number above a slot's index. The index never reaches the
// capacity, so any capacity works without a division. A slot's stamp is
//
//	p      when it is free for the put at position p,
//	p + 1  when it holds that put's element,
//
// and its take makes it p + lap, free for the next time round.
type ringBuffer[T any] struct {
	slots  []ringSlot[T]
	lap    uint64 // a power of two above the capacity
	closed closure

	_    cacheLine
	tail seam.Uint64 // the next position to put at, and closedMark
	_    cacheLine
	head seam.Uint64 // the next position to take from
	_    cacheLine
}

// closedMark is in the word that puts swap, so that none lands after a close.
const closedMark = 1 << 63

type ringSlot[T any] struct {
	stamp seam.Uint64
	value T
}

// claim is n positions from first on, which its holder must fill or empty at once.
type claim struct {
	first uint64
	n     int
}

func (r *ringBuffer[T]) init(capacity int) {
	r.slots = make([]ringSlot[T], capacity)
	r.lap = 1 << bits.Len(uint(capacity))
	for i := range r.slots {
		r.slots[i].stamp.Store(uint64(i))
	}
}

func (r *ringBuffer[T]) slot(position uint64) *ringSlot[T] {
	return &r.slots[position&(r.lap-1)]
}

func (r *ringBuffer[T]) after(position uint64) uint64 {
	if position++; position&(r.lap-1) == uint64(len(r.slots)) {
		return position&^(r.lap-1) + r.lap
	}
	return position
}

// stamped counts the slots from first on, up to limit, whose stamp is their
// position plus offset. It also returns the position after them.
func (r *ringBuffer[T]) stamped(first, offset uint64, limit int) (n int, end uint64) {
	for end = first; n < limit && r.slot(end).stamp.Load() == end+offset; n++ {
		end = r.after(end)
	}
	return n, end
}

// claimSlots claims from 1 to limit free slots. It claims none if the ring is
// full, and fails if it is closed.
func (r *ringBuffer[T]) claimSlots(limit int) (claim, error) {
	for {
		tail := r.tail.Load()
		if tail&closedMark != 0 {
			return claim{}, r.closed.err()
		}
		n, end := r.stamped(tail, 0, limit)
		switch {
		case n > 0 && r.tail.CompareAndSwap(tail, end):
			return claim{tail, n}, nil
		case n > 0:
			seam.Yield() // two cores at one end are slower than one
		case r.head.Load()+r.lap == tail:
			return claim{}, nil
		case r.tail.Load() == tail:
			seam.Spin() // a take has claimed the slot, and is about to free it
		}
	}
}

// claimElements claims from 1 to limit elements. It claims none if the ring is
// empty, and then fails if it is closed.
func (r *ringBuffer[T]) claimElements(limit int) (claim, error) {
	for {
		head := r.head.Load()
		n, end := r.stamped(head, 1, limit)
		if n > 0 {
			if r.head.CompareAndSwap(head, end) {
				return claim{head, n}, nil
			}
			seam.Yield()
			continue
		}
		switch tail := r.tail.Load(); {
		case tail == head:
			return claim{}, nil
		case tail == head|closedMark:
			return claim{}, r.closed.err()
		case r.head.Load() == head:
			seam.Spin() // a put has claimed the slot, and is about to fill it
		}
	}
}

func (r *ringBuffer[T]) fill(position uint64, v T) {
	slot := r.slot(position)
	slot.value = v
	slot.stamp.Store(position + 1)
}

func (r *ringBuffer[T]) empty(position uint64) (v T) {
	slot := r.slot(position)
	v, slot.value = slot.value, v
	slot.stamp.Store(position + r.lap)
	return v
}

// length counts claimed puts as in, and claimed takes as out.
func (r *ringBuffer[T]) length() int {
	for {
		tail, head := r.tail.Load(), r.head.Load()
		if r.tail.Load() != tail {
			continue
		}
		tail &^= closedMark
		n := tail - head
		if tail^head >= r.lap { // the tail is a lap ahead
			n -= r.lap - uint64(len(r.slots))
		}
		return int(n)
	}
}

func (r *ringBuffer[T]) close(cause error) {
	r.closed.set(cause)
	r.tail.Or(closedMark)
}

func (r *ringBuffer[T]) err() error {
	if r.tail.Load()&closedMark == 0 {
		return nil
	}
	return r.closed.err()
}
