package queue

import "github.com/collections/collections/aqs"

// LinkedBlockingQueue is a first-in, first-out queue that may be [Unbounded]. It
// keeps its elements in a list of chunks, so its memory follows its length, down as
// well as up. It is [Inspectable] and [Selectable], and needs its constructor.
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

// PutEvict adds v without waiting. If the queue is full, it removes the oldest element
// in the same step, ahead of any waiting put, and returns that. It fails only if the
// queue is closed.
func (q *LinkedBlockingQueue[T]) PutEvict(v T) (old T, evicted bool, err error) { return q.putEvict(v) }
