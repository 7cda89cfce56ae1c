package queue

import (
	"context"

	"github.com/collections/collections/internal/wait"
)

// transfer is what a sleeping put or take shares with the goroutine that completes it.
type transfer[T any] struct {
	elements []T     // a put's source or a take's destination; never empty
	one      [1]T    // backs elements for a single put or take
	moved    int     // the result, unless the call failed
	at       ends[T] // the ends of a lockedQueue that it uses; nil means the store's own
	try      bool    // it is a Try call, which waits for those ahead of it but not for an element
}

// call is a put or a take that may sleep. All queues of one element type share a callPool.
type (
	call[T any]     = wait.Call[transfer[T]]
	callPool[T any] = wait.Pool[transfer[T]]
)

// singleCall returns a call that puts v, or that takes one element.
func singleCall[T any](pool *callPool[T], v T) *call[T] {
	c := pool.Get()
	c.Value.one[0], c.Value.elements = v, c.Value.one[:]
	return c
}

// batchCall returns a call that moves one or more elements from or into elements.
func batchCall[T any](pool *callPool[T], elements []T) *call[T] {
	c := pool.Get()
	c.Value.elements = elements
	return c
}

// awaitSingle waits for c, which is in s, and frees it. For a take, v is the element.
func awaitSingle[T any](ctx context.Context, s *side, c *call[T]) (v T, err error) {
	c.Timed = s.label.times != nil
	err = s.await(ctx, &c.Node)
	s.record(c.Slept)
	v = c.Value.one[0]
	c.Free()
	return v, err
}

// progress is the outcome of one step of a batch call.
type progress struct {
	moved int // at least one, unless err is set
	slept wait.Sleep
	err   error
}

// awaitBatch waits for c, which is in s, and frees it. The caller records the sleep.
func awaitBatch[T any](ctx context.Context, s *side, c *call[T]) progress {
	c.Timed = s.label.times != nil
	err := s.await(ctx, &c.Node)
	p := progress{c.Value.moved, c.Slept, err}
	c.Free()
	return p
}

func transferOf[T any](n *wait.Node) *transfer[T] { return wait.ValueOf[transfer[T]](n) }

// sendTo completes a take that has been claimed, by giving it v.
func sendTo[T any](taker *wait.Node, v T) {
	t := transferOf[T](taker)
	t.elements[0], t.moved = v, 1
}

// receiveFrom completes a put that has been claimed, by taking its first element.
func receiveFrom[T any](putter *wait.Node) T {
	t := transferOf[T](putter)
	t.moved = 1
	return t.elements[0]
}
