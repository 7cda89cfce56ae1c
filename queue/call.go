package queue

import (
	"context"

	"github.com/collections/collections/internal/histogram"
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
	reversed bool // it is for the other end of a deque
}

// call is a put or a take that may sleep. All queues of one element type share them.
type call[T any] = wait.Call[transfer[T]]

// calls makes and ends the calls of one queue.
type calls[T any] struct {
	pool  *wait.Pool[transfer[T]]
	times waitTimes
}

func (cs *calls[T]) init(s settings) {
	cs.pool = wait.PoolOf[transfer[T]]()
	if s.timed {
		cs.times = waitTimes{new(histogram.Shared), new(histogram.Shared)}
	}
}

// single returns a call that puts v, or that takes one element.
func (cs *calls[T]) single(v T) *call[T] {
	c := cs.pool.Get()
	c.Value.one[0], c.Value.elements, c.Timed = v, c.Value.one[:], cs.times.put != nil
	return c
}

// batch returns a call that moves one or more elements from or into elements.
func (cs *calls[T]) batch(elements []T) *call[T] {
	c := cs.pool.Get()
	c.Value.elements, c.Timed = elements, cs.times.put != nil
	return c
}

// endPut frees a single put.
func (cs *calls[T]) endPut(c *call[T]) {
	record(cs.times.put, c.Slept)
	c.Free()
}

// endTake frees a single take, and returns its element.
func (cs *calls[T]) endTake(c *call[T]) T {
	record(cs.times.take, c.Slept)
	v := c.Value.one[0]
	c.Free()
	return v
}

// progress is the outcome of one step of a batch call.
type progress struct {
	moved int // at least one, unless err is set
	slept wait.Sleep
	err   error
}

// endBatch frees a call whose wait ended with err.
func endBatch[T any](c *call[T], err error) progress {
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

// What package inspect calls the two waits.
const (
	putVerb  = "put into queue"
	takeVerb = "take from queue"
)

func newSite(verb, kind, name string) watch.Site {
	site := watch.Site{Op: watch.Op{Verb: verb, Kind: kind}, Name: name}
	if verb == putVerb { // a take that waits is an idle consumer, and no stall
		site.Resource = watch.NeedRoom
	}
	return site
}

// waitingSide is the puts or the takes that sleep in a queue that has no lock.
type waitingSide struct {
	wait.List
	ready readiness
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

// withdraw takes n out of line, if it is still there.
func (s *waitingSide) withdraw(n *wait.Node) {
	s.guard.Lock()
	defer s.guard.Unlock()
	s.Remove(n)
}

// takeOfferedTurn does nothing, because the calls of such a queue are always completed for them.
func (*waitingSide) takeOfferedTurn(context.Context, *wait.Node) (completed bool, err error) {
	return false, nil
}

func (s *waitingSide) describe() *watch.Site { return &s.site }
