package queue

import (
	"context"
	"slices"
	"unsafe"

	"github.com/collections/collections/aqs"
)

// An ArrayBlockingQueue is a bounded first-in, first-out queue. It is a circular
// buffer, allocated in full when the queue is created, under one
// [aqs.ReentrantLock] with the conditions notEmpty and notFull. It implements
// [Inspectable] and [Selectable], and must be created with [NewArrayBlockingQueue].
//
// A put synchronizes before the take that returns its element.
type ArrayBlockingQueue[T any] struct {
	lockedQueue[T] // lock, notEmpty and notFull
	buffer         circularBuffer[T]
}

// NewArrayBlockingQueue returns an empty queue. It panics if capacity is below 1
// or is [Unbounded], or if the slots would take 1 TiB or more (4 GiB on a 32-bit platform).
func NewArrayBlockingQueue[T any](capacity int, opts ...aqs.Option) *ArrayBlockingQueue[T] {
	var element T
	checkFixedCapacity(capacity, unsafe.Sizeof(element))
	q := &ArrayBlockingQueue[T]{buffer: circularBuffer[T]{slots: make([]T, capacity)}}
	q.init("ArrayBlockingQueue", capacity, &q.buffer, opts)
	return q
}

// Put adds v, waiting for room until ctx ends or the queue is closed.
func (q *ArrayBlockingQueue[T]) Put(ctx context.Context, v T) error {
	if err := q.enter(ctx, putVerb); err != nil { // takes q.lock
		return err
	}
	if q.buffer.length == q.capacity || q.closed.err() != nil {
		call := q.calls.single(v)
		err := q.await(ctx, q.notFull, &call.Node) // unlocks; the take that makes room pushes v
		q.calls.endPut(call)
		return err
	}
	if taker := q.claimFirst(q.notEmpty); taker != nil {
		sendTo(taker, v)
		q.takes++
	} else {
		q.buffer.push(v)
	}
	q.unlock()
	return nil
}

// Take removes the oldest element, waiting for one until ctx ends or the queue
// is closed and empty.
func (q *ArrayBlockingQueue[T]) Take(ctx context.Context) (v T, err error) {
	if err := q.enter(ctx, takeVerb); err != nil { // takes q.lock
		return v, err
	}
	if q.buffer.length == 0 {
		call := q.calls.single(v)
		err = q.await(ctx, q.notEmpty, &call.Node) // unlocks; a put hands over its element
		return q.calls.endTake(call), err
	}
	v = q.buffer.pop()
	q.takes++
	if putter := q.claimFirst(q.notFull); putter != nil {
		q.buffer.push(receiveFrom[T](putter))
	}
	q.unlock()
	return v, nil
}

// PutEvict adds v without waiting for room. If the queue is full, it atomically
// removes the oldest element and adds v, ahead of any waiting put, and returns the
// removed element and true. It fails only if the queue is closed.
func (q *ArrayBlockingQueue[T]) PutEvict(v T) (old T, evicted bool, err error) { return q.putEvict(v) }

// circularBuffer is the store of an ArrayBlockingQueue.
type circularBuffer[T any] struct {
	slots  []T // free ones are zero
	head   int // the index of the next element to take
	length int
}

func (b *circularBuffer[T]) len() int       { return b.length }
func (b *circularBuffer[T]) available() int { return b.length }
func (b *circularBuffer[T]) peek() T        { return b.slots[b.head] }
func (b *circularBuffer[T]) snapshot() []T  { return slices.Concat(span(b.slots, b.head, b.length)) }

// index returns the slot that is offset places behind the head.
func (b *circularBuffer[T]) index(offset int) int {
	if untilEnd := len(b.slots) - b.head; offset >= untilEnd {
		return offset - untilEnd
	}
	return b.head + offset
}

func (b *circularBuffer[T]) push(v T) {
	b.slots[b.index(b.length)] = v
	b.length++
}

func (b *circularBuffer[T]) pop() (v T) {
	v, b.slots[b.head] = b.slots[b.head], v
	b.head = b.index(1)
	b.length--
	return v
}

func (b *circularBuffer[T]) pushAll(vs []T) {
	copyIn(b.slots, b.index(b.length), vs)
	b.length += len(vs)
}

func (b *circularBuffer[T]) popInto(dst []T) int {
	moveOut(b.slots, b.head, dst)
	b.head = b.index(len(dst))
	b.length -= len(dst)
	return len(dst)
}

func (b *circularBuffer[T]) removeFunc(match func(T) bool) {
	kept := slices.DeleteFunc(b.snapshot(), match)
	front, back := span(b.slots, b.head, b.length)
	clear(front)
	clear(back)
	b.length = 0
	b.pushAll(kept)
}

// span returns n slots from index from on: those up to the end, and those that wrap around.
func span[T any](slots []T, from, n int) (front, back []T) {
	untilEnd := min(n, len(slots)-from)
	return slots[from : from+untilEnd], slots[:n-untilEnd]
}

// copyIn copies vs into the slots from index from on, wrapping around.
func copyIn[T any](slots []T, from int, vs []T) {
	if n := copy(slots[from:], vs); n < len(vs) {
		copy(slots, vs[n:])
	}
}

// moveOut fills dst from the slots from index from on, wrapping around, and clears those.
func moveOut[T any](slots []T, from int, dst []T) {
	front, back := span(slots, from, len(dst))
	copy(dst, front)
	clear(front)
	if len(back) > 0 {
		copy(dst[len(front):], back)
		clear(back)
	}
}
