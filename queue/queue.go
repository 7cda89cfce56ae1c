package queue

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"reflect"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/misuse"
	"github.com/collections/collections/internal/wait"
)

var (
	// ErrClosed is returned by a put on a closed queue, and by a take on a queue that
	// is closed and empty. Test for it with errors.Is, because CloseWithError wraps
	// it.
	ErrClosed = errors.New("queue: closed")
	// ErrFull is returned by TryPut when there is no room for the element.
	ErrFull = errors.New("queue: full")
	// ErrEmpty is returned by TryTake when no element is available.
	ErrEmpty = errors.New("queue: empty")
)

// Unbounded is the capacity of a queue whose puts never wait for room.
const Unbounded = math.MaxInt

// Blocking is the interface that every queue but [KeyedQueue] implements. Any value can
// be an element, including a zero value or nil.
//
// A call that returns an error has added or removed nothing, except as described
// for PutAll. A call whose context has already ended returns ctx.Err(), even if it
// would not have to wait and even if the queue is closed. So a zero timeout takes
// nothing; use TryTake or TryPut to try once without waiting.
type Blocking[T any] interface {
	// Put adds v, waiting for room until ctx ends or the queue is closed.
	Put(ctx context.Context, v T) error
	// Take removes the next element, waiting for one until ctx ends or the queue
	// is closed and empty.
	Take(ctx context.Context) (T, error)
	// TryPut is like Put, but returns [ErrFull] instead of waiting for room.
	TryPut(v T) error
	// TryTake is like Take, but returns [ErrEmpty] instead of waiting for an element.
	TryTake() (T, error)
	// PutAll adds the elements of vs in order, waiting for room as needed. It returns
	// the number n that it added, so vs[:n] was added even if there is an error. The
	// elements of other puts may come between them. If vs is empty, PutAll does
	// nothing.
	PutAll(ctx context.Context, vs []T) (n int, err error)
	// TakeBatch waits until an element is available, and then moves as many elements
	// into dst as are available and fit. It returns the number moved. It returns
	// either n > 0 or an error, never both. If dst is empty, it does nothing and
	// returns 0 and nil.
	TakeBatch(ctx context.Context, dst []T) (n int, err error)
	// DrainTo moves as many elements into dst as are available and fit, without
	// waiting for more. It returns the number moved.
	DrainTo(dst []T) int
	// Consume returns an iterator that takes one element for each iteration. The loop
	// ends when the queue is closed and empty, or when ctx ends, and does not say
	// which. Use TakeEach of [Selectable] where the reason matters.
	Consume(ctx context.Context) iter.Seq[T]
	// Len returns the number of elements in the queue.
	Len() int
	// Cap returns the maximum number of elements that the queue can hold.
	Cap() int
	// Close closes the queue. Waiting and later puts fail with [ErrClosed]. Takes
	// receive the remaining elements, and then fail in the same way. Any goroutine may
	// call Close, any number of times.
	Close()
	// CloseWithError is like Close, but the error that calls then return matches err
	// as well as [ErrClosed]. If err is nil, it is the same as Close. Only the first
	// close of a queue has any effect.
	CloseWithError(err error)
	// Err returns nil while the queue is open. Once the queue is closed, it returns
	// the error with which puts fail, even if elements remain to be taken.
	Err() error
}

// Inspectable is a queue whose elements can be examined without being taken. Every
// [Blocking] queue in this package implements it, except [RingQueue] and [SynchronousQueue].
type Inspectable[T any] interface {
	Blocking[T]
	// Peek returns the element that Take would return now, without removing it. It
	// reports false if there is none.
	Peek() (T, bool)
	// Snapshot returns a copy of all the elements, in the order in which they would be
	// taken.
	Snapshot() []T
	// RemoveFunc atomically removes every element for which match returns true, and
	// returns the number removed. If match panics, no element is removed.
	RemoveFunc(match func(T) bool) int
}

// Selectable is a queue that can be waited on together with other things, in a
// select statement or with [TakeAny]. Every [Blocking] queue in this package implements it.
// The interface has unexported methods, so another type can implement it only by
// embedding a queue.
type Selectable[T any] interface {
	Blocking[T]

	// TakeEach returns an iterator that takes one element for each iteration, and yields
	// it with a nil error. After a plain Close, the loop ends once the queue is empty. If
	// ctx ends, or the queue was closed with an error and is empty, the iterator yields
	// the zero value with the error that Take returns, and then ends.
	//
	// No element is taken ahead of the loop, so breaking out of it loses none. The method
	// value q.TakeEach can be the input of future.Stream.
	TakeEach(ctx context.Context) iter.Seq2[T, error]

	// NotEmpty returns a channel for use in a select statement. The channel is closed
	// once TryTake would not return ErrEmpty, that is, once an element is available or
	// the queue is closed and empty. It may already be closed when it is returned.
	//
	// The channel is only a hint, because another goroutine may take the element
	// first. After receiving from it, call TryTake, and call NotEmpty again before the
	// next wait. NotEmpty does not take or reserve an element, and the channel may be
	// abandoned at no cost.
	//
	// Waiting takes, including TakeAny, are served first, and an element that is
	// reserved for one of them does not close the channel. A steady supply of waiting
	// takes can therefore starve a select.
	NotEmpty() <-chan struct{}
	// NotFull is like NotEmpty, but its channel is closed once TryPut would not return
	// ErrFull.
	NotFull() <-chan struct{}

	// Stats returns the queue's current statistics.
	Stats() Stats
	// WaitTimes returns histograms of how long puts have slept waiting for room and
	// takes have slept waiting for an element. Calls that did not sleep are not
	// counted. Both histograms are empty unless the queue was created with
	// [aqs.Timed].
	WaitTimes() (put, take aqs.Histogram)

	// poll is TryTake that leaves what is reserved for waiters. It may also fail with ctx.Err().
	poll(ctx context.Context) (T, error)
	// joinTakers puts n in line, where it may be completed at once, and returns that side.
	// It returns nil if the queue is closed and empty, or with ctx.Err().
	joinTakers(ctx context.Context, n *wait.Node) (*side, error)
}

// Stats holds a queue's state at one moment, and its totals since it was created.
// While no call is in progress, Len equals Puts + Retries - Takes - Evicted - Removed - Merges.
type Stats struct {
	Len, Cap int
	// WaitingPuts and WaitingTakes count the calls that are waiting for room and for
	// an element. A waiting [TakeAny] is counted by each of its queues.
	WaitingPuts, WaitingTakes int
	// Puts and Takes count the elements that were added and taken. Evicted counts the
	// elements that PutEvict removed, and Removed those that RemoveFunc removed.
	Puts, Takes, Evicted, Removed int64

	// Subscribers is the number of a [Topic]'s subscriptions, and Overflows counts those that
	// ended with [ErrSlow]. Both are zero for a queue.
	Subscribers int
	Overflows   int64

	// The remaining fields are zero except in a [KeyedQueue].

	// Keys counts the keys that have a waiting or a taken item. Taken counts the items
	// that are taken and not finished, and Delayed the waiting ones that are not yet due.
	Keys, Taken, Delayed int
	// Merges counts the times that two items became one. Retries counts the items that
	// were put back, by Retry or by a Serve that failed.
	Merges, Retries int64
}

const pkg misuse.Package = "queue"

var (
	errNoConstructor   = pkg.Errorf("this kind of queue needs its constructor")
	errNilQueue        = pkg.Errorf("nil queue")
	errCallbackChanges = pkg.Errorf("a callback tried to change its own queue")
)

// closedBy returns the failure of a queue that was closed with cause. It calls the
// user's Error method, so it comes before any lock is taken.
func closedBy(cause error) *error {
	if cause == nil {
		return &ErrClosed
	}
	return new(fmt.Errorf("%w: %w", ErrClosed, cause))
}

func errorAt(failure *error) error {
	if failure == nil {
		return nil
	}
	return *failure
}

// checkQueue panics if q, an interface value, is nil or holds a nil pointer.
func checkQueue[Q any](q Q) {
	if v := reflect.ValueOf(q); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		panic(errNilQueue)
	}
}

func checkCapacity(capacity int) {
	if capacity < 1 {
		panic(pkg.Errorf("capacity %d is below 1", capacity))
	}
}

// maxBytes is the most memory that the slots of an array or a ring may take. Go
// cannot recover from an allocation that fails, so an absurd size is refused before.
const maxBytes uint64 = min(1<<40-1, math.MaxUint)

// checkFixedCapacity is for a queue that allocates all its slots at the start.
func checkFixedCapacity(capacity int, slotSize uintptr) {
	checkCapacity(capacity)
	if capacity == Unbounded {
		panic(pkg.Errorf("the capacity of an array or a ring cannot be Unbounded"))
	}
	if slotSize > 0 && uint64(capacity) > maxBytes/uint64(slotSize) {
		panic(pkg.Errorf("capacity %d at %d bytes a slot passes the limit of %d bytes", capacity, slotSize, maxBytes))
	}
}
