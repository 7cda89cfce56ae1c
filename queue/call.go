package queue

import (
	"context"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// transfer is what a sleeping put or take shares with the goroutine that completes it.
type transfer[T any] struct {
	elements []T  // a put's source or a take's destination; never empty
	one      [1]T // backs elements for a single put or take
	moved    int  // the result, unless the call failed
	try      bool // it is a Try call, which waits for those ahead of it but not for an element
}

// call is a put or a take that may sleep. All queues of one element type share them.
type call[T any] = wait.Call[transfer[T]]

type callPool[T any] = wait.Pool[transfer[T]]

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

// finish frees c, and returns a single take's element and the number of elements that were moved.
func finish[T any](c *call[T]) (v T, moved int) {
	v, moved = c.Value.one[0], c.Value.moved
	c.Free()
	return v, moved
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

// What package inspect calls the two waits.
const (
	putVerb  = "put into queue"
	takeVerb = "take from queue"
)

func newSite(verb, kind, name string) watch.Site {
	return watch.Site{Op: watch.Op{Verb: verb, Kind: kind}, Name: name}
}

// waitingSide is the puts or the takes that sleep in a queue that has no lock.
type waitingSide struct {
	wait.List
	guard *seam.Guard
	site  watch.Site
}

func (s *waitingSide) init(guard *seam.Guard, verb, kind, name string) {
	s.guard, s.site = guard, newSite(verb, kind, name)
}

// await sleeps until the call of n, which is in s, is completed or ctx ends.
func (s *waitingSide) await(ctx context.Context, n *wait.Node) error {
	return wait.Await(ctx, n, &s.List, s.guard, &s.site)
}
