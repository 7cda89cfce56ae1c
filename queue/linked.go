package queue

import "github.com/collections/collections/aqs"

// A LinkedBlockingQueue is a first-in, first-out queue whose capacity may be
// [Unbounded]. It keeps its elements in a list of chunks, so its memory use grows
// and shrinks with its length. It implements [Inspectable] and [Selectable], and
// must be created with [NewLinkedBlockingQueue].
//
// A put synchronizes before the take that returns its element.
type LinkedBlockingQueue[T any] struct {
	lockedQueue[T]
}

// NewLinkedBlockingQueue returns an empty queue. It panics if capacity is below 1.
func NewLinkedBlockingQueue[T any](capacity int, opts ...aqs.Option) *LinkedBlockingQueue[T] {
	q := new(LinkedBlockingQueue[T])
	q.init("LinkedBlockingQueue", capacity, newChunkList[T](capacity), opts)
	return q
}

// PutEvict adds v without waiting for room. If the queue is full, it atomically
// removes the oldest element and adds v, ahead of any waiting put, and returns the
// removed element and true. It fails only if the queue is closed.
func (q *LinkedBlockingQueue[T]) PutEvict(v T) (old T, evicted bool, err error) { return q.putEvict(v) }
