package main

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/collections/collections/queue"
)

var queueWorkloads = []workload{
	{"queue/array", func(a *actor) {
		exactlyOnce(a, queue.NewArrayBlockingQueue[element](a.capacity(1024), a.options()...))
	}},
	{"queue/linked", func(a *actor) {
		exactlyOnce(a, queue.NewLinkedBlockingQueue[element](a.capacity(queue.Unbounded), a.options()...))
	}},
	{"queue/deque", func(a *actor) {
		exactlyOnce(a, queue.NewBlockingDeque[element](a.capacity(queue.Unbounded), a.options()...))
	}},
	{"queue/priority", func(a *actor) {
		// Each producer has a priority of its own, so its elements keep their order.
		byProducer := func(x, y element) int { return cmp.Compare(x.producer, y.producer) }
		exactlyOnce(a, queue.NewPriorityBlockingQueue(a.capacity(queue.Unbounded), byProducer, a.options()...))
	}},
	{"queue/priority-failing", failingComparison},
	{"queue/delay", func(a *actor) {
		due := func(e element) time.Time { return e.due }
		exactlyOnce(a, queue.NewDelayQueue(a.capacity(queue.Unbounded), due, a.options()...))
	}},
	{"queue/synchronous", func(a *actor) { exactlyOnce(a, queue.NewSynchronousQueue[element](a.options()...)) }},
	{"queue/ring", func(a *actor) { exactlyOnce(a, queue.NewRingQueue[element](a.capacity(1024), a.options()...)) }},
}

func (a *actor) capacity(largest int) int { return pick(a, 1, 2, 3, 16, largest) }

type element struct {
	producer, serial int // serials begin at 1, so a cleared slot is no valid element
	due              time.Time
}

// traffic is one round on a queue, and the record of what went through it.
type traffic struct {
	queue.Selectable[element]
	delayed  bool
	accepted []int            // for each producer, the last serial that went in
	received [][]atomic.Int32 // by producer and serial
	pending  atomic.Int64     // elements yet to be received, if every put succeeds
	emptied  chan struct{}    // closed when pending gets to zero
}

// exactlyOnce checks that what was put arrives once, in each producer's order, and nothing else does.
func exactlyOnce(a *actor, q queue.Selectable[element]) {
	producers, each := a.between(1, 6), a.between(1, 200)
	t := &traffic{Selectable: q, accepted: make([]int, producers), emptied: make(chan struct{})}
	_, t.delayed = q.(*queue.DelayQueue[element])
	for range producers {
		t.received = append(t.received, make([]atomic.Int32, each+1))
	}
	t.pending.Store(int64(producers * each))

	produced := a.spawn(producers, func(a *actor, i int) { t.produce(a, i, each) })
	consumed := a.spawn(a.between(1, 6), func(a *actor, _ int) { t.consume(a) })
	meddled := a.spawn(a.IntN(2), func(a *actor, _ int) { a.repeat(20, func() { t.meddle(a) }) })
	if a.oneIn(2) {
		a.linger()
	} else {
		<-t.emptied // Close wakes everybody, which would hide a lost wake-up
	}
	a.spawn(2, func(_ *actor, i int) { q.CloseWithError([]error{errInjected, errors.New("other")}[i]) })()
	produced()
	consumed()
	meddled()

	a.check(q.Len() == 0, "%d elements are left", q.Len())
	for producer, counts := range t.received {
		for serial := range counts {
			n, put := counts[serial].Load(), 0 < serial && serial <= t.accepted[producer]
			a.check(put && n == 1 || !put && n == 0,
				"element %d of producer %d arrived %d times; its put succeeded: %v", serial, producer, n, put)
		}
	}
}

func (t *traffic) produce(a *actor, producer, count int) {
	rest := make([]element, count)
	due := time.Now()
	for i := range rest {
		due = due.Add(a.upTo(30 * time.Microsecond))
		rest[i] = element{producer, i + 1, due}
	}
	for len(rest) > 0 {
		n, err := t.putSome(a, rest)
		t.accepted[producer] += n
		rest = rest[n:]
		if a.expect(err, errGaveUp, queue.ErrFull, queue.ErrClosed); errors.Is(err, queue.ErrClosed) {
			return
		}
		a.dawdle()
	}
}

func (t *traffic) putSome(a *actor, es []element) (n int, err error) {
	switch a.IntN(4) {
	case 0:
		batch := es[:min(len(es), a.between(1, 8))]
		err = a.attempt(func(ctx context.Context) (err error) { n, err = t.PutAll(ctx, batch); return err })
		a.check((n == len(batch)) == (err == nil), "PutAll of %d returned %d, %v", len(batch), n, err)
		return n, err
	case 1:
		err = t.TryPut(es[0])
	default:
		err = a.attempt(func(ctx context.Context) error { return t.Put(ctx, es[0]) })
	}
	return oneIfNil(err), err
}

func (t *traffic) consume(a *actor) {
	last := make([]int, len(t.accepted))
	var buffer [8]element
	for {
		n, err := t.takeSome(a, buffer[:a.between(1, len(buffer))])
		for _, e := range buffer[:n] {
			a.check(e.serial > last[e.producer], "element %d came after %d", e.serial, last[e.producer])
			a.check(!t.delayed || !time.Now().Before(e.due), "an element came before it was due")
			last[e.producer] = e.serial
			t.receive(e)
		}
		if a.expect(err, errGaveUp, queue.ErrEmpty, queue.ErrClosed); errors.Is(err, queue.ErrClosed) {
			a.check(errors.Is(err, errInjected) == errors.Is(t.Err(), errInjected), "two closes won: %v and %v", err, t.Err())
			return
		}
		a.dawdle()
	}
}

func (t *traffic) takeSome(a *actor, dst []element) (n int, err error) {
	switch a.IntN(8) {
	case 0:
		return t.DrainTo(dst), nil
	case 1:
		err = a.attempt(func(ctx context.Context) (err error) { n, err = t.TakeBatch(ctx, dst); return err })
		a.check((n > 0) == (err == nil), "TakeBatch returned %d, %v", n, err)
		return n, err
	case 2:
		err = a.observe(func(ctx context.Context) error {
			for e := range t.Consume(ctx) {
				dst[0], n = e, 1
				break // which must lose nothing
			}
			return nil
		})
		return n, err
	case 3:
		dst[0], err = t.TryTake()
	case 4:
		err = a.attempt(func(ctx context.Context) error {
			for e, err := range t.TakeEach(ctx) {
				if err != nil {
					return err
				}
				dst[0], n = e, 1
				break // waiting for more would hide this one from the count
			}
			a.check(n == 1, "TakeEach ended in silence, although the queue is closed with an error")
			return nil
		})
		return n, err
	default:
		err = a.attempt(func(ctx context.Context) (err error) { dst[0], err = t.Take(ctx); return err })
	}
	return oneIfNil(err), err
}

func oneIfNil(err error) int {
	if err != nil {
		return 0
	}
	return 1
}

func (t *traffic) receive(e element) {
	t.received[e.producer][e.serial].Add(1)
	if t.pending.Add(-1) == 0 {
		close(t.emptied)
	}
}

// meddle looks into the queue, and removes from its middle.
func (t *traffic) meddle(a *actor) {
	a.dawdle()
	n := t.Len()
	a.check(0 <= n && n <= t.Cap(), "the length is %d, and the capacity %d", n, t.Cap())
	q, ok := t.Selectable.(queue.Inspectable[element])
	if !ok {
		return
	}
	e, found := q.Peek()
	a.check(!found || e.serial > 0, "Peek saw a cleared slot")
	last := make([]int, len(t.accepted))
	for _, e := range q.Snapshot() {
		a.check(e.serial > last[e.producer], "a snapshot has element %d after %d", e.serial, last[e.producer])
		last[e.producer] = e.serial
	}

	matched := 0
	removed := q.RemoveFunc(func(e element) bool {
		if matched == 0 {
			a.mishap(50)
		}
		if !a.oneIn(4) {
			return false
		}
		matched++
		t.receive(e)
		return true
	})
	a.check(removed == matched, "RemoveFunc matched %d elements and removed %d", matched, removed)
}

// failingComparison checks that a call which a comparison ends has had no effect.
func failingComparison(a *actor) {
	var calm atomic.Bool
	q := queue.NewPriorityBlockingQueue(queue.Unbounded, func(x, y uint64) int {
		if !calm.Load() {
			a.mishap(40)
		}
		return cmp.Compare(x, y)
	}, a.options()...)
	var sum atomic.Uint64 // of what is inside
	a.crowd(func(a *actor) {
		v := a.Uint64()
		if a.try(func(ctx context.Context) error { return q.Put(ctx, v) }) {
			sum.Add(v)
		}
		if v, err := q.TryTake(); a.expect(err, queue.ErrEmpty) {
			sum.Add(-v)
		}
	})()

	calm.Store(true)
	q.Close()
	var last uint64
	for v, err := range q.TakeEach(context.Background()) {
		a.expect(err)
		a.check(v >= last, "the order is broken")
		last = v
		sum.Add(-v)
	}
	a.check(sum.Load() == 0, "an element was lost or doubled")
}
