package main

import (
	"cmp"
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/collections/collections/queue"
)

var selectWorkloads = []workload{
	{"select/take-any", func(a *actor) { fanIn(a, takeFromAny) }},
	{"select/channels", func(a *actor) { fanIn(a, selectFromEither) }},
	{"queue/deque-ends", bothEnds},
}

type intQueue = queue.Selectable[int]

func (a *actor) anyQueue() intQueue {
	capacity, opts := a.capacity(64), a.options()
	return pick(a,
		func() intQueue { return queue.NewArrayBlockingQueue[int](capacity, opts...) },
		func() intQueue { return queue.NewRingQueue[int](capacity, opts...) },
		func() intQueue { return queue.NewBlockingDeque[int](capacity, opts...) },
		func() intQueue { return queue.NewSynchronousQueue[int](opts...) },
		func() intQueue { return queue.NewPriorityBlockingQueue(capacity, cmp.Compare[int], opts...) },
		func() intQueue {
			return queue.NewDelayQueue(capacity, func(int) time.Time { return time.Now().Add(a.upTo(50 * time.Microsecond)) }, opts...)
		},
	)()
}

// arrivals counts each of a number of elements as it comes out of a queue.
type arrivals struct {
	counts  []atomic.Int32
	pending atomic.Int64
	all     chan struct{} // closed once as many have come as there are
}

func newArrivals(n int) *arrivals {
	r := &arrivals{counts: make([]atomic.Int32, n), all: make(chan struct{})}
	r.pending.Store(int64(n))
	return r
}

func (r *arrivals) add(a *actor, v int) {
	a.check(r.counts[v].Add(1) == 1, "element %d arrived twice", v)
	if r.pending.Add(-1) == 0 {
		close(r.all)
	}
}

// fanIn has consumers take from two queues at once. The queues are closed only when
// every element has arrived, so that a close hides no lost wake-up.
func fanIn(a *actor, take func(context.Context, [2]intQueue) (int, error)) {
	qs, producers, each := [2]intQueue{a.anyQueue(), a.anyQueue()}, a.between(1, 4), a.between(1, 100)
	arrived := newArrivals(producers * each)
	produced := a.spawn(producers, func(a *actor, i int) {
		for v := i * each; v < (i+1)*each; v++ {
			a.expect(a.insist(func(ctx context.Context) error { return putSelecting(ctx, a, qs[a.IntN(2)], v) }))
		}
	})
	consumed := a.spawn(a.between(1, 4), func(a *actor, _ int) {
		for {
			var v int
			err := a.observe(func(ctx context.Context) (err error) { v, err = take(ctx, qs); return err })
			if a.expect(err, errGaveUp, queue.ErrEmpty, queue.ErrClosed) {
				arrived.add(a, v)
			} else if errors.Is(err, queue.ErrClosed) {
				return
			}
		}
	})
	<-arrived.all
	produced()
	qs[0].Close()
	qs[1].Close()
	consumed()
	for _, q := range qs {
		s := q.Stats()
		a.check(s.Puts == s.Takes && s.Len+s.WaitingPuts+s.WaitingTakes == 0, "something is left: %+v", s)
	}
}

// putSelecting is Put, sometimes by way of NotFull. Two selects never meet at a
// synchronous queue, so there it always blocks.
func putSelecting(ctx context.Context, a *actor, q intQueue, v int) error {
	for q.Cap() > 0 && a.oneIn(2) {
		select {
		case <-q.NotFull():
			if err := q.TryPut(v); !errors.Is(err, queue.ErrFull) {
				return err
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return q.Put(ctx, v)
}

func takeFromAny(ctx context.Context, qs [2]intQueue) (int, error) {
	_, v, err := queue.TakeAny(ctx, qs[:]...)
	return v, err
}

func selectFromEither(ctx context.Context, qs [2]intQueue) (int, error) {
	select {
	case <-qs[0].NotEmpty():
		return qs[0].TryTake()
	case <-qs[1].NotEmpty():
		return qs[1].TryTake()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// bothEnds checks that each element of a deque is taken at one end or evicted, once.
func bothEnds(a *actor) {
	q, producers, each := queue.NewBlockingDeque[int](a.capacity(queue.Unbounded), a.options()...), a.between(1, 4), a.between(1, 200)
	arrived := newArrivals(producers * each)
	produced := a.spawn(producers, func(a *actor, i int) {
		for v := i * each; v < (i+1)*each; v++ {
			if !a.oneIn(4) {
				a.expect(a.insist(func(ctx context.Context) error { return pick(a, q.Put, q.PutFront)(ctx, v) }))
			} else if old, evicted, err := q.PutEvict(v); a.expect(err) && evicted {
				arrived.add(a, old)
			}
		}
	})
	consumed := a.spawn(a.between(1, 4), func(a *actor, _ int) {
		for err := error(nil); !errors.Is(err, queue.ErrClosed); a.expect(err, errGaveUp, queue.ErrClosed) {
			batch, n := make([]int, 4), 0
			err = a.attempt(func(ctx context.Context) (err error) {
				if a.oneIn(4) {
					n, err = queue.TakeBatchWithin(ctx, q, batch, a.upTo(50*time.Microsecond))
					return err
				}
				batch[0], err = pick(a, q.Take, q.TakeBack)(ctx)
				n = oneIfNil(err)
				return err
			})
			for _, v := range batch[:n] {
				arrived.add(a, v)
			}
		}
	})
	<-arrived.all
	produced()
	q.Close()
	consumed()
}
