package queue

import (
	"cmp"
	"slices"
)

// ranked is an element in a heap. Elements are ordered by key, then by the heap's
// comparison, and then by seq.
type ranked[T any] struct {
	key   int64 // spares most comparisons, where the store can give one
	value T
	seq   uint64 // its number in the order of putting
}

// heap is a binary min-heap whose comparison may panic. Each operation makes all
// its comparisons before it moves anything, so a panic leaves the heap as it was.
type heap[T any] struct {
	compare func(a, b T) int
	items   []ranked[T]
	landed  []int // popInto's undo log, kept for reuse
}

func parent(i int) int { return (i - 1) / 2 }

// less takes compare as an argument, and not from the heap, so that it can be inlined.
func less[T any](a, b *ranked[T], compare func(a, b T) int) bool {
	if a.key != b.key {
		return a.key < b.key
	}
	c := compare(a.value, b.value)
	return c < 0 || c == 0 && a.seq < b.seq
}

func (h *heap[T]) push(item ranked[T]) {
	end := len(h.items)
	place := end
	for place > 0 && less(&item, &h.items[parent(place)], h.compare) {
		place = parent(place)
	}
	h.items = append(h.items, item)
	h.insert(item, place, end)
}

// insert puts item at index top, and moves the path from there to bottom down by one.
func (h *heap[T]) insert(item ranked[T], top, bottom int) {
	for i := bottom; i != top; i = parent(i) {
		h.items[i] = h.items[parent(i)]
	}
	h.items[top] = item
}

func (h *heap[T]) pop() ranked[T] {
	least := h.items[0]
	h.retire()
	h.release(1)
	return least
}

// popInto pops len(dst) elements, or none if a comparison fails on the way.
func (h *heap[T]) popInto(dst []T) {
	defer func() {
		for _, landed := range slices.Backward(h.landed) {
			h.unretire(landed)
		}
		h.landed = h.landed[:0]
	}()
	for i := range dst {
		dst[i] = h.items[0].value
		h.landed = append(h.landed, h.retire())
	}
	h.landed = h.landed[:0]
	h.release(len(dst))
}

// retire moves the least item to just past the end of items, and sinks the one
// that was last from the root. It returns where that one landed.
func (h *heap[T]) retire() (landed int) {
	end := len(h.items) - 1
	moving := h.items[end]
	// It came from the bottom, and mostly belongs there. So going all the way down and
	// then back up takes half the comparisons of testing it at each level.
	for child := 1; child < end; child = 2*landed + 1 {
		if child+1 < end && less(&h.items[child+1], &h.items[child], h.compare) {
			child++
		}
		landed = child
	}
	for landed > 0 && less(&moving, &h.items[landed], h.compare) {
		landed = parent(landed)
	}
	for i := landed; i > 0; i = parent(i) {
		h.items[i], moving = moving, h.items[i]
	}
	h.items[0], h.items[end] = moving, h.items[0]
	h.items = h.items[:end]
	return landed
}

// unretire undoes the last retire, without comparing.
func (h *heap[T]) unretire(landed int) {
	end := len(h.items)
	h.items = h.items[:end+1]
	least := h.items[end]
	h.items[end] = h.items[landed]
	h.insert(least, 0, landed)
}

// release forgets the last n retired items, and gives back memory that is mostly unused.
func (h *heap[T]) release(n int) {
	const smallest = 1024
	end := len(h.items)
	clear(h.items[end : end+n])
	if cap(h.items) > smallest && end < cap(h.items)/4 {
		h.items, h.landed = append(make([]ranked[T], 0, 2*end), h.items...), nil
	}
}

// sorted returns a copy of the items, least first.
func (h *heap[T]) sorted() []ranked[T] {
	items := slices.Clone(h.items)
	slices.SortFunc(items, func(a, b ranked[T]) int {
		if c := cmp.Compare(a.key, b.key); c != 0 {
			return c
		}
		return cmp.Or(h.compare(a.value, b.value), cmp.Compare(a.seq, b.seq))
	})
	return items
}

// without returns the items of a heap of those that do not match.
func (h *heap[T]) without(match func(T) bool) []ranked[T] {
	rest := heap[T]{compare: h.compare}
	for _, item := range h.items {
		if !match(item.value) {
			rest.push(item)
		}
	}
	return rest.items
}
