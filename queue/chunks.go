package queue

import (
	"slices"
	"unsafe"
)

// chunkList is the store of a LinkedBlockingQueue and of a BlockingDeque. It always
// has a chunk, and no chunk is empty unless it is the only one.
type chunkList[T any] struct {
	first, last *chunk[T]
	head        int // the index in first of the front element
	tail        int // the index in last just past the back element
	length      int
	chunkSize   int
	spare       []*chunk[T]
}

// maxSpareChunks is how many empty chunks are kept, so that a queue whose length
// swings by up to a few of them allocates nothing.
const maxSpareChunks = 4

type chunk[T any] struct {
	slots      []T // free ones are zero
	prev, next *chunk[T]
}

// newChunkList returns a list whose chunks take about 2 KiB, or hold the whole capacity.
func newChunkList[T any](capacity int) *chunkList[T] {
	const chunkBytes = 2048
	var element T
	checkCapacity(capacity)
	l := &chunkList[T]{chunkSize: min(capacity, max(1, chunkBytes/max(1, int(unsafe.Sizeof(element)))))}
	l.restart()
	return l
}

// restart forgets the elements.
func (l *chunkList[T]) restart() {
	l.first = l.newChunk()
	l.last, l.head, l.tail, l.length = l.first, 0, 0, 0
}

func (l *chunkList[T]) newChunk() *chunk[T] {
	last := len(l.spare) - 1
	if last < 0 {
		return &chunk[T]{slots: make([]T, l.chunkSize)}
	}
	c := l.spare[last]
	l.spare[last], l.spare = nil, l.spare[:last]
	return c
}

func (l *chunkList[T]) recycle(c *chunk[T]) {
	if c.prev, c.next = nil, nil; len(l.spare) < maxSpareChunks {
		l.spare = append(l.spare, c)
	}
}

func (l *chunkList[T]) len() int       { return l.length }
func (l *chunkList[T]) available() int { return l.length }
func (l *chunkList[T]) peek() T        { return l.first.slots[l.head] }

func (l *chunkList[T]) push(v T) {
	if l.tail == l.chunkSize {
		c := l.newChunk()
		c.prev, l.last.next = l.last, c
		l.last, l.tail = c, 0
	}
	l.last.slots[l.tail] = v
	l.tail++
	l.length++
}

func (l *chunkList[T]) pop() (v T) {
	c := l.first
	v, c.slots[l.head] = c.slots[l.head], v
	l.head++
	if l.length--; l.length == 0 {
		l.head, l.tail = 0, 0
	} else if l.head == l.chunkSize {
		l.first, l.head, c.next.prev = c.next, 0, nil
		l.recycle(c)
	}
	return v
}

func (l *chunkList[T]) pushAll(vs []T) {
	for _, v := range vs {
		l.push(v)
	}
}

func (l *chunkList[T]) popInto(dst []T) int {
	for i := range dst {
		dst[i] = l.pop()
	}
	return len(dst)
}

func (l *chunkList[T]) snapshot() []T {
	vs := make([]T, 0, l.length)
	for c, from := l.first, l.head; c != nil; c, from = c.next, 0 {
		vs = append(vs, c.slots[from:from+min(l.chunkSize-from, l.length-len(vs))]...)
	}
	return vs
}

func (l *chunkList[T]) removeFunc(match func(T) bool) {
	kept := slices.DeleteFunc(l.snapshot(), match)
	if len(kept) < l.length {
		l.restart()
		l.pushAll(kept)
	}
}

// reversedChunks is a chunkList that pushes at the front and pops at the back.
type reversedChunks[T any] chunkList[T]

func (r *reversedChunks[T]) push(v T) {
	l := (*chunkList[T])(r)
	if l.length == 0 {
		l.head, l.tail = l.chunkSize, l.chunkSize
	} else if l.head == 0 {
		c := l.newChunk()
		c.next, l.first.prev = l.first, c
		l.first, l.head = c, l.chunkSize
	}
	l.head--
	l.first.slots[l.head] = v
	l.length++
}

func (r *reversedChunks[T]) pop() (v T) {
	l, c := (*chunkList[T])(r), r.last
	l.tail--
	v, c.slots[l.tail] = c.slots[l.tail], v
	if l.length--; l.length == 0 {
		l.head, l.tail = 0, 0
	} else if l.tail == 0 {
		l.last, l.tail, c.prev.next = c.prev, l.chunkSize, nil
		l.recycle(c)
	}
	return v
}
