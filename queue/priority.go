package queue

import "github.com/collections/collections/aqs"

// A PriorityBlockingQueue returns its least element first. Equal elements are
// returned in the order in which they were put. It is a binary heap under one lock.
// It implements [Inspectable] and [Selectable], and must be created with
// [NewPriorityBlockingQueue].
//
// A put synchronizes before the take that returns its element.
type PriorityBlockingQueue[T any] struct {
	lockedQueue[T]
}

// NewPriorityBlockingQueue returns an empty queue. The capacity is a bound, not an
// initial size: a put waits while the queue is full. Pass [Unbounded] for no bound.
// NewPriorityBlockingQueue panics if capacity is below 1 or compare is nil.
//
// Like cmp.Compare, compare returns a negative number if a comes before b, a
// positive number if it comes after, and zero if they are equal. If compare panics,
// the call that ran it takes nothing, and the queue keeps its order.
func NewPriorityBlockingQueue[T any](capacity int, compare func(a, b T) int, opts ...aqs.Option) *PriorityBlockingQueue[T] {
	if compare == nil {
		panic(pkg.Errorf("nil function given as the comparison"))
	}
	q := new(PriorityBlockingQueue[T])
	q.init("PriorityBlockingQueue", capacity, &priorityStore[T]{heap: heap[T]{compare: compare}}, opts)
	return q
}

type priorityStore[T any] struct {
	heap heap[T]
	puts uint64
}

func (s *priorityStore[T]) len() int       { return len(s.heap.items) }
func (s *priorityStore[T]) available() int { return len(s.heap.items) }
func (s *priorityStore[T]) peek() T        { return s.heap.items[0].value }
func (s *priorityStore[T]) pop() T         { return s.heap.pop().value }

// withoutCallback allows what needs no comparison: the first element in, and the last one out.
func (s *priorityStore[T]) withoutCallback() (pushes, pops int) {
	switch len(s.heap.items) {
	case 0:
		return 1, 0
	case 1:
		return 0, 1
	}
	return 0, 0
}

func (s *priorityStore[T]) push(v T) {
	s.puts++
	s.heap.push(ranked[T]{value: v, seq: s.puts})
}

func (s *priorityStore[T]) pushAll(vs []T) {
	for _, v := range vs {
		s.push(v)
	}
}

func (s *priorityStore[T]) popInto(dst []T) int {
	s.heap.popInto(dst)
	return len(dst)
}

func (s *priorityStore[T]) snapshot() []T {
	vs := make([]T, 0, len(s.heap.items))
	for _, item := range s.heap.sorted() {
		vs = append(vs, item.value)
	}
	return vs
}

func (s *priorityStore[T]) removeFunc(match func(T) bool) { s.heap.items = s.heap.without(match) }
