package queue

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"unsafe"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// ErrSlow matches the error that ends a [Subscription] whose buffer has overflowed. That
// error also matches [ErrClosed].
var ErrSlow = errors.New("queue: the subscriber fell too far behind")

var errOverflow = *closedBy(ErrSlow)

// SubscriptionConfig describes a [Subscription]. To follow a current value, use a Buffer
// of 1 with DropOldest and FromLatest.
type SubscriptionConfig struct {
	// Buffer is the most values that may be unread, or [Unbounded]. The default is 1024.
	// Memory is allocated only for the values that are unread.
	Buffer int
	// DropOldest makes a full buffer lose its oldest value. Otherwise an overflow ends the
	// subscription, whose takes return what it has and then an error that matches [ErrSlow].
	DropOldest bool
	// FromLatest makes the subscription begin with the last value that was published, if
	// there is one. No value is missed or repeated, even if a Publish races with Subscribe.
	FromLatest bool
}

const (
	defaultBuffer = 1024
	// maxIdleBufferBytes is the largest buffer that a subscription keeps once it is empty.
	maxIdleBufferBytes = 512
)

// A Subscription is a queue of the values that a [Topic] has published. It must come from
// [Topic.Subscribe]. Several goroutines may share one, and each value then goes to one of them.
//
// Once it has ended, takes return the values that it has, and then an error that matches
// [ErrClosed]. The error also matches the reason, if there is one: [ErrSlow], the error and
// the cause of the subscription's context, or the error that the topic was closed with.
type Subscription[T any] struct {
	// guard protects this group of fields. Takes wait only while buffer is empty and closed is nil.
	guard          wait.Guard
	waiting        wait.List
	takers         side
	buffer         circularBuffer[T]
	closed         error
	takes, dropped int64
	unwatch        func() bool // stops the watch on the context

	node       list.Node[*Subscription[T]] // in the topic's subscribers, under the topic's guard
	topic      *Topic[T]
	limit      int
	dropOldest bool
	calls      *callPool[T]
}

var subscriptionKind = newKind("Subscription")

func newSubscription[T any](t *Topic[T], cfg SubscriptionConfig) *Subscription[T] {
	if cfg.Buffer < 0 {
		panic(pkg.Errorf("SubscriptionConfig.Buffer is negative: %d", cfg.Buffer))
	}
	s := &Subscription[T]{
		topic: t, limit: cmp.Or(cfg.Buffer, defaultBuffer), dropOldest: cfg.DropOldest, calls: wait.PoolOf[transfer[T]](),
	}
	s.node.Value, s.takers = s, side{List: &s.waiting, guard: &s.guard.Guard, label: &subscriptionKind.take}
	return s
}

// Take removes the oldest value, waiting for one until ctx ends, or the subscription has
// ended and is empty.
func (s *Subscription[T]) Take(ctx context.Context) (v T, err error) {
	if err := pkg.Err(ctx); err != nil {
		return v, err
	}
	s.lock()
	if s.buffer.length > 0 || s.closed != nil {
		defer s.guard.Unlock()
		return s.pop()
	}
	c := singleCall(s.calls, v)
	s.takers.Push(&c.Node)
	s.guard.Unlock()
	return awaitSingle(ctx, &s.takers, c)
}

// TryTake is like Take, but returns [ErrEmpty] instead of waiting for a value.
func (s *Subscription[T]) TryTake() (T, error) {
	s.lock()
	defer s.guard.Unlock()
	return s.pop()
}

// TakeBatch waits for a value, and then moves as many into dst as are available and fit.
// It returns either n > 0 or an error, unless dst is empty.
func (s *Subscription[T]) TakeBatch(ctx context.Context, dst []T) (n int, err error) {
	s.mustExist()
	return takeBatch(ctx, &s.takers, dst, func() progress {
		if err := seam.Err(ctx); err != nil {
			return progress{err: err}
		}
		s.guard.Lock()
		if s.buffer.length > 0 || s.closed != nil {
			defer s.guard.Unlock()
			return s.popInto(dst)
		}
		c := batchCall(s.calls, dst)
		s.takers.Push(&c.Node)
		s.guard.Unlock()
		return awaitBatch(ctx, &s.takers, c)
	})
}

// TakeEach returns an iterator that yields each value taken. After a plain Close of the
// subscription or its topic, the loop ends once it is empty. Any other error of Take is
// yielded, and ends the loop.
func (s *Subscription[T]) TakeEach(ctx context.Context) iter.Seq2[T, error] { return takeEach(ctx, s) }

// NotEmpty returns a channel that is closed once TryTake would not return [ErrEmpty]. See [Selectable].
func (s *Subscription[T]) NotEmpty() <-chan struct{} {
	s.lock()
	defer s.guard.Unlock()
	return s.takers.ready.channel(s.buffer.length > 0 || s.closed != nil)
}

// Len returns the number of unread values.
func (s *Subscription[T]) Len() int {
	s.lock()
	defer s.guard.Unlock()
	return s.buffer.length
}

// Dropped returns the number of values that were lost to [SubscriptionConfig.DropOldest].
func (s *Subscription[T]) Dropped() int64 {
	s.lock()
	defer s.guard.Unlock()
	return s.dropped
}

// Close ends the subscription. Takes return the values that it has, and then fail with
// [ErrClosed]. It may be called repeatedly.
func (s *Subscription[T]) Close() {
	s.mustExist()
	s.end(ErrClosed)
}

func (s *Subscription[T]) mustExist() {
	if s == nil || s.topic == nil {
		panic(pkg.Errorf("a Subscription must come from Subscribe"))
	}
}

func (s *Subscription[T]) lock() {
	s.mustExist()
	s.guard.Lock()
}

// end ends s, unless it has ended already.
func (s *Subscription[T]) end(failure error) {
	if s.topic.lock(); s.node.List() == nil {
		s.topic.guard.Unlock()
		return
	}
	s.topic.endAndUnlock(failure, s)
}

// keepWatch has unwatch called when s ends.
func (s *Subscription[T]) keepWatch(unwatch func() bool) {
	s.guard.Lock()
	open := s.closed == nil
	if open {
		s.unwatch = unwatch
	}
	s.guard.Unlock()
	if !open {
		unwatch()
	}
}

// deliver gives v to the first waiting take, or else to the buffer. It reports false if
// that overflows. The topic's guard is held.
func (s *Subscription[T]) deliver(v T) (ok bool) {
	s.guard.Lock()
	defer s.guard.Unlock()
	if taker := s.takers.ClaimFirst(&s.guard.Served); taker != nil {
		sendTo(taker, v)
		s.takes++
		return true
	}
	switch b := &s.buffer; {
	case b.length == s.limit && !s.dropOldest:
		return false
	case b.length == s.limit:
		b.pop()
		s.dropped++
	case b.length == len(b.slots):
		slots := make([]T, min(max(2*b.length, 1), s.limit))
		copy(slots[copy(slots, b.slots[b.head:]):], b.slots[:b.head])
		b.slots, b.head = slots, 0
	}
	s.buffer.push(v)
	s.takers.ready.announce()
	return true
}

// The methods below need the guard.

// pop removes the oldest value, or says why there is none.
func (s *Subscription[T]) pop() (v T, err error) {
	if s.buffer.length == 0 {
		return v, cmp.Or(s.closed, ErrEmpty)
	}
	v = s.buffer.pop()
	s.took(1)
	return v, nil
}

// popInto moves the oldest values into dst. There is one, or s has ended.
func (s *Subscription[T]) popInto(dst []T) progress {
	if s.buffer.length == 0 {
		return progress{err: s.closed}
	}
	n := s.buffer.popInto(dst[:min(len(dst), s.buffer.length)])
	s.took(n)
	return progress{moved: n}
}

// took counts n values that have left the buffer, and frees a large buffer that is empty.
func (s *Subscription[T]) took(n int) {
	s.takes += int64(n)
	if b := &s.buffer; b.length == 0 && uintptr(len(b.slots))*unsafe.Sizeof(b.slots[0]) > maxIdleBufferBytes {
		*b = circularBuffer[T]{}
	}
}
