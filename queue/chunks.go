package queue

import (
	"slices"
	"unsafe"
)

// chunkList is the store of a LinkedBlockingQueue.
type chunkList[T any] struct {
	first, last *chunk[T]
	head        int // the index in first of the next element to take
	tail        int // the index in last just past the newest element
	length      int
	chunkSize   int
	spare       []*chunk[T]
}

// maxSpareChunks is how many empty chunks are kept, so that a queue whose length
// swings by up to a few of them allocates nothing.
const maxSpareChunks = 4

type chunk[T any] struct {
	slots []T // free ones are zero
	next  *chunk[T]
}

// newChunkList returns a list whose chunks take about 2 KiB, or hold the whole capacity.
func newChunkList[T any](capacity int) *chunkList[T] {
	const chunkBytes = 2048
	var element T
	return &chunkList[T]{chunkSize: min(capacity, max(1, chunkBytes/max(1, int(unsafe.Sizeof(element)))))}
}

func (l *chunkList[T]) len() int       { return l.length }
func (l *chunkList[T]) available() int { return l.length }
func (l *chunkList[T]) peek() T        { return l.first.slots[l.head] }

func (l *chunkList[T]) push(v T) {
	if l.last == nil || l.tail == l.chunkSize {
		l.grow()
	}
	l.last.slots[l.tail] = v
	l.tail++
	l.length++
}

func (l *chunkList[T]) grow() {
	var c *chunk[T]
	if last := len(l.spare) - 1; last >= 0 {
		c = l.spare[last]
		l.spare = slices.Delete(l.spare, last, last+1)
	} else {
		c = &chunk[T]{slots: make([]T, l.chunkSize)}
	}
	if l.last == nil {
		l.first = c
	} else {
		l.last.next = c
	}
	l.last, l.tail = c, 0
}

func (l *chunkList[T]) pop() (v T) {
	c := l.first
	v, c.slots[l.head] = c.slots[l.head], v
	l.head++
	if l.length--; l.length == 0 {
		l.head, l.tail = 0, 0 // the only chunk starts again
	} else if l.head == l.chunkSize {
		l.first, l.head = c.next, 0
		if c.next = nil; len(l.spare) < maxSpareChunks {
			l.spare = append(l.spare, c)
		}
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
		vs = append(vs, c.slots[from:min(l.chunkSize, from+l.length-len(vs))]...)
	}
	return vs
}

func (l *chunkList[T]) removeFunc(match func(T) bool) {
	kept := slices.DeleteFunc(l.snapshot(), match)
	*l = chunkList[T]{chunkSize: l.chunkSize, spare: l.spare}
	l.pushAll(kept)
}
