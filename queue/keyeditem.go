package queue

import (
	"context"
	"time"

	"github.com/collections/collections/internal/seam"
)

// An Item is a value that was taken from a [KeyedQueue], and must be finished with Done
// or Retry. Only the first such call counts, on any copy of the Item and on any
// goroutine. Both do nothing on the zero Item, which a failed take returns.
type Item[K comparable, V any] struct {
	Key   K
	Value V
	// Retries is the number of times that Retry has put the item back.
	Retries int

	queue  *keyedCore[K, V]
	entry  *keyedEntry[K, V]
	serial uint64 // equal to the entry's until the item is finished
}

// Done finishes the item, so that the next item of its key can be taken.
func (it Item[K, V]) Done() {
	if it.queue != nil {
		it.queue.done(it.entry, it.serial)
	}
}

// Retry finishes the item by putting it.Value back at the front of its key's line, to
// be taken again once the delay has passed. The key's other items wait behind it. If the
// queue has a Merge function and an item of the key is waiting, the two are merged, with
// this one as the older value.
//
// Retry never waits for room and never fails, even if the queue is full or closed.
func (it Item[K, V]) Retry(after time.Duration) {
	if it.queue != nil {
		it.queue.putBack("call Retry", it, dueAfter(after), 1)
	}
}

const (
	firstBackoff = 5 * time.Millisecond
	maxBackoff   = 5 * time.Minute
)

// Backoff returns a delay for Retry. It starts at 5 ms and doubles with each retry, up
// to 5 minutes. Up to a fifth is then taken off at random, so that items which failed
// together are not retried together.
func (it Item[K, V]) Backoff() time.Duration {
	d := firstBackoff
	for i := 0; i < it.Retries && d < maxBackoff; i++ {
		d = min(2*d, maxBackoff)
	}
	return d - time.Duration(seam.Random(int(d/5/time.Microsecond)))*time.Microsecond
}

// process calls fn, and finishes the item however fn ends.
func (it Item[K, V]) process(ctx context.Context, fn func(context.Context, Item[K, V]) error) error {
	succeeded := false
	defer func() {
		if succeeded {
			it.Done()
		} else {
			it.queue.putBack("call Serve", it, atOnce, 0)
		}
	}()
	err := fn(ctx, it)
	succeeded = err == nil
	return err
}
