package queue

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/misuse"
)

var (
	// ErrClosed is the failure of a put after Close, and of a take once a closed
	// queue is empty.
	ErrClosed = errors.New("queue: closed")
	// ErrFull means that TryPut would have had to wait.
	ErrFull = errors.New("queue: full")
	// ErrEmpty means that TryTake would have had to wait.
	ErrEmpty = errors.New("queue: empty")
)

// Unbounded is the capacity of a queue whose puts never wait for room.
const Unbounded = math.MaxInt

// Blocking is what every queue offers. Any value is an element, zero and nil too.
//
// A call that fails has put or taken nothing, except as PutAll says. A context
// that has already ended fails a call even if it need not wait, and its error
// comes before ErrClosed.
type Blocking[T any] interface {
	// Put adds v, waiting for room until ctx ends or the queue is closed.
	Put(ctx context.Context, v T) error
	// Take removes the next element, waiting for one until ctx ends or the queue
	// is closed and empty.
	Take(ctx context.Context) (T, error)
	// TryPut is Put that fails with ErrFull in place of waiting for room.
	TryPut(v T) error
	// TryTake is Take that fails with ErrEmpty in place of waiting for an element.
	TryTake() (T, error)
	// PutAll puts vs in order, as room appears; other puts may come in between.
	// vs[:n] went in, also on an error. With no elements it does nothing.
	PutAll(ctx context.Context, vs []T) (n int, err error)
	// TakeBatch waits for one element, and moves as many as are there into dst.
	// It returns n > 0 or an error, never both. With an empty dst it does nothing.
	TakeBatch(ctx context.Context, dst []T) (n int, err error)
	// DrainTo moves the elements that can be taken now into dst, as far as they
	// fit, and returns their number.
	DrainTo(dst []T) int
	// Consume takes one element for each turn of the loop, until the queue is
	// closed and empty or ctx ends. Err and ctx.Err tell which it was.
	Consume(ctx context.Context) iter.Seq[T]
	// Len returns the number of elements.
	Len() int
	// Cap returns the most elements that the queue can hold.
	Cap() int
	// Close fails all puts from now on, waiting ones too. Takes get what is left,
	// and then fail. Anybody may call it, any number of times.
	Close()
	// CloseWithError is Close whose failures match err as well as ErrClosed.
	// Only the first close counts. With a nil err it is Close.
	CloseWithError(err error)
	// Err returns nil while the queue is open, and then the failure of its calls.
	Err() error
}

// Inspectable is a queue whose elements can be seen without being taken.
type Inspectable[T any] interface {
	Blocking[T]
	// Peek returns the element that a take would get now, if there is one.
	Peek() (T, bool)
	// Snapshot returns a copy of the elements, in the order of taking.
	Snapshot() []T
	// RemoveFunc removes every element that matches, in one step, and returns
	// their number. If match panics, it removes none.
	RemoveFunc(match func(T) bool) int
}

// Selectable is a queue that can be waited on together with other things, in a select
// statement or by [TakeAny]. Every queue of this package is one. The interface has
// unexported methods, so another type can implement it only by embedding a queue.
type Selectable[T any] interface {
	Blocking[T]
	source[T]

	// NotEmpty returns a channel for a select statement. The channel is closed, already
	// or later, once TryTake would not return ErrEmpty: there is an element to take, or
	// the queue is closed and empty.
	//
	// It is a hint that is good for one wait, since another goroutine may be quicker.
	// Call TryTake next, and ask for a channel again before the next wait. Asking takes
	// nothing, and a channel may be abandoned at no cost.
	//
	// Takes that wait, TakeAny among them, are served first, and an element that is kept
	// for one does not count. So enough of them can starve a select.
	NotEmpty() <-chan struct{}
	// NotFull is the same as NotEmpty, for TryPut and ErrFull.
	NotFull() <-chan struct{}

	// Stats returns the queue's present figures.
	Stats() Stats
	// WaitTimes returns how long the calls that had to wait for room or for an element
	// have slept. Both histograms are empty unless the queue was made with aqs.Timed.
	WaitTimes() (put, take aqs.Histogram)
}

const pkg misuse.Package = "queue"

var (
	errNoConstructor   = pkg.Errorf("this kind of queue needs its constructor")
	errNilQueue        = pkg.Errorf("nil queue")
	errCallbackChanges = pkg.Errorf("a callback tried to change its own queue")
)

// settings is what a queue's options ask for.
type settings struct {
	name        string
	fair, timed bool
}

func settingsOf(opts []aqs.Option) settings {
	var s aqs.Synchronizer
	s.Configure(opts...)
	return settings{name: s.Snapshot().Name, fair: s.IsFair(), timed: slices.Contains(opts, aqs.Timed())}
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
