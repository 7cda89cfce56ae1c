package queue

import (
	"unsafe"

	"github.com/collections/collections/internal/seam"
)

// chunk is a run of a linked queue's elements.
type chunk[T any] struct {
	slots []T // free ones are zero
	next  *chunk[T]
}

// cursor is one end of a list of chunks. It always points at a slot: a writer
// links the next chunk as it fills the last slot, before the queue's length says
// that the element is there. So the two ends never touch the same memory unordered.
type cursor[T any] struct {
	chunk *chunk[T]
	index int
}

// chunkSupply makes chunks, and keeps one used chunk so that a queue of steady
// length allocates nothing. Both ends use it.
type chunkSupply[T any] struct {
	size  int
	spare seam.Pointer[chunk[T]]
}

// chunkSize returns the number of elements in about 2 KiB, within the capacity.
func chunkSize[T any](capacity int) int {
	const chunkBytes = 2048
	var v T
	return min(capacity, max(1, chunkBytes/max(1, int(unsafe.Sizeof(v)))))
}

func (s *chunkSupply[T]) get() *chunk[T] {
	if c := s.spare.Swap(nil); c != nil {
		return c
	}
	return &chunk[T]{slots: make([]T, s.size)}
}

// write appends vs.
func (c *cursor[T]) write(vs []T, supply *chunkSupply[T]) {
	for _, v := range vs {
		c.chunk.slots[c.index] = v
		if c.index++; c.index == len(c.chunk.slots) {
			c.chunk.next = supply.get()
			*c = cursor[T]{chunk: c.chunk.next}
		}
	}
}

// read moves the next len(dst) elements out.
func (c *cursor[T]) read(dst []T, supply *chunkSupply[T]) {
	var zero T
	for i := range dst {
		dst[i], c.chunk.slots[c.index] = c.chunk.slots[c.index], zero
		if c.index++; c.index == len(c.chunk.slots) {
			used := c.chunk
			*c = cursor[T]{chunk: used.next}
			used.next = nil
			supply.spare.Store(used)
		}
	}
}

// look copies the next n elements.
func (c *cursor[T]) look(n int) []T {
	vs := make([]T, 0, n)
	for at, from := c.chunk, c.index; n > 0; at, from = at.next, 0 {
		rest := at.slots[from:]
		if n < len(rest) {
			return append(vs, rest[:n]...) // without reading at.next, which may be the writer's
		}
		vs, n = append(vs, rest...), n-len(rest)
	}
	return vs
}
