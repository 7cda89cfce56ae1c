package queue

import "slices"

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
