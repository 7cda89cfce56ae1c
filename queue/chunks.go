package queue

import (
	"slices"
	"unsafe"
)

// chunkList is the store of a LinkedBlockingQueue and of a BlockingDeque.
//
// Invariants:
//   - There is always a chunk, and no chunk is empty unless it is the only one.
//   - No chunk is longer than chunkSize, and one that is shorter is not kept once it is empty.
type chunkList[T any] struct {
	first, last *chunk[T]
	head        int // the index in first of the front element
	tail        int // the index in last just past the back element
	length      int

	chunkSize, maxChunkSize int
	unused                  []*chunk[T]
}

// Chunks begin small, so that a queue for each connection is cheap, and double as the
// queue fills them. A few empty ones are kept, so that a length that swings allocates nothing.
const (
	firstChunkSize  = 8
	maxChunkBytes   = 2048
	maxUnusedChunks = 4
)

type chunk[T any] struct {
	slots      []T // free ones are zero
	prev, next *chunk[T]
}

func (l *chunkList[T]) init(capacity int) {
	var element T
	l.maxChunkSize = min(capacity, max(1, maxChunkBytes/max(1, int(unsafe.Sizeof(element)))))
	l.chunkSize = min(firstChunkSize, l.maxChunkSize)
	l.restart()
}

// restart forgets the elements.
func (l *chunkList[T]) restart() {
	l.head, l.tail, l.length = 0, 0, 0
	l.first = l.newChunk()
	l.last = l.first
}

func (l *chunkList[T]) newChunk() *chunk[T] {
	if l.length >= l.chunkSize && l.chunkSize < l.maxChunkSize {
		l.chunkSize = min(2*l.chunkSize, l.maxChunkSize)
	}
	last := len(l.unused) - 1
	if last < 0 {
		return &chunk[T]{slots: make([]T, l.chunkSize)}
	}
	c := l.unused[last]
	l.unused[last], l.unused = nil, l.unused[:last]
	return c
}

func (l *chunkList[T]) recycle(c *chunk[T]) {
	c.prev, c.next = nil, nil
	if len(c.slots) == l.chunkSize && len(l.unused) < maxUnusedChunks {
		l.unused = append(l.unused, c)
	}
}

func (l *chunkList[T]) len() int       { return l.length }
func (l *chunkList[T]) available() int { return l.length }
func (l *chunkList[T]) peek() T        { return l.first.slots[l.head] }

func (l *chunkList[T]) push(v T) {
	if l.tail == len(l.last.slots) {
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
	} else if l.head == len(c.slots) {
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
		vs = append(vs, c.slots[from:from+min(len(c.slots)-from, l.length-len(vs))]...)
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

func (l *chunkList[T]) reversed() *reversedChunks[T] { return (*reversedChunks[T])(l) }

func (r *reversedChunks[T]) push(v T) {
	l := (*chunkList[T])(r)
	if l.length == 0 {
		l.head, l.tail = len(l.first.slots), len(l.first.slots)
	} else if l.head == 0 {
		c := l.newChunk()
		c.next, l.first.prev = l.first, c
		l.first, l.head = c, len(c.slots)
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
		l.last, l.tail, c.prev.next = c.prev, len(c.prev.slots), nil
		l.recycle(c)
	}
	return v
}
