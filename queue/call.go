package queue

import (
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// transfer is what a sleeping put or take shares with the goroutine that completes it.
type transfer[T any] struct {
	elements []T  // a put's source or a take's destination; never empty
	one      [1]T // backs elements for a single put or take
	try      bool // it is a Try call, which waits for those ahead of it but not for an element

	// The result: some elements were moved, or the call failed.
	moved int
	err   error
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

// finish frees c, whose wait ended with waitErr. It returns a single take's element,
// the number of elements that were moved, and the call's error.
func finish[T any](c *call[T], waitErr error) (v T, moved int, err error) {
	if v, moved, err = c.Value.one[0], c.Value.moved, c.Value.err; waitErr != nil {
		err = waitErr
	}
	c.Free()
	return v, moved, err
}

func transferOf[T any](n *wait.Node) *transfer[T] { return wait.ValueOf[transfer[T]](n) }

// failAll completes every call in l with err. The guard of l is held.
func failAll[T any](l *wait.List, err error, served *wait.Batch) {
	for n := l.ClaimFirst(served); n != nil; n = l.ClaimFirst(served) {
		transferOf[T](n).err = err
	}
}

// What package inspect calls the two waits.
const (
	putVerb  = "put into queue"
	takeVerb = "take from queue"
)

func newSite(verb, kind, name string) watch.Site {
	return watch.Site{Op: watch.Op{Verb: verb, Kind: kind}, Name: name}
}
