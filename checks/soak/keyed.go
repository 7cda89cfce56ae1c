package main

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/collections/collections/queue"
)

var keyedWorkloads = []workload{
	{"queue/keyed", func(a *actor) { keyedTraffic(a, false) }},
	{"queue/keyed-merge", func(a *actor) { keyedTraffic(a, true) }},
}

// keyedItem has the numbers of the puts that were merged into it.
type keyedItem = queue.Item[int, []int]

// keyedTraffic checks that each put is finished once, by workers that fail and retry, and
// that no key has too many workers. If nothing may reorder a key's items, it checks their
// order too. The queue is closed only when all have arrived, so a close hides no lost wake-up.
func keyedTraffic(a *actor, merging bool) {
	cfg := queue.KeyedConfig[[]int]{Capacity: a.capacity(0), PerKey: a.capacity(0), ActivePerKey: a.between(1, 2)}
	if merging {
		cfg.Merge = func(older, newer []int) []int {
			a.dawdle()
			a.mishap(50)
			return slices.Concat(older, newer)
		}
	}
	q, delays := queue.NewKeyedQueue[int](cfg, a.options()...), a.oneIn(2)
	keys, producers, each := pick(a, 1, 3, 50), a.between(1, 4), a.between(1, 100)
	arrived, working := newArrivals(producers*each), make([]atomic.Int32, keys)
	last := make([]int, keys*producers) // plain, so that the race detector checks the queue's ordering

	produced := a.spawn(producers, func(a *actor, i int) {
		for v, end := i*each, (i+1)*each; v < end; {
			survive(func() {
				for ; v < end; v++ {
					a.expect(a.insist(func(ctx context.Context) error { return putKeyed(ctx, a, q, a.IntN(keys), v, delays) }))
				}
			})
		}
	})
	work := func(a *actor, it keyedItem) error {
		a.check(int(working[it.Key].Add(1)) <= cfg.ActivePerKey, "key %d has too many workers", it.Key)
		a.dawdle()
		working[it.Key].Add(-1)
		if err := a.trouble(30); err != nil {
			return err
		}
		if a.oneIn(10) {
			it.Retry(pick(a, 0, a.upTo(50*time.Microsecond)))
			return nil
		}
		for _, v := range it.Value {
			if arrived.add(a, v); cfg.ActivePerKey == 1 && !delays {
				before := &last[it.Key*producers+v/each]
				a.check(*before <= v, "key %d had %d before %d", it.Key, *before, v)
				*before = v
			}
		}
		return nil
	}
	consumed := a.spawn(a.between(1, 4), func(a *actor, _ int) {
		for ended := false; !ended; {
			survive(func() {
				ended = a.expect(a.attempt(func(ctx context.Context) error {
					return q.Serve(ctx, func(_ context.Context, it keyedItem) error { return work(a, it) })
				}), errGaveUp, errInjected)
			})
		}
	})
	produced()
	a.expect(a.insist(q.WaitIdle))
	a.check(arrived.pending.Load() == 0, "the queue is idle with %d puts unfinished", arrived.pending.Load())
	q.Close()
	consumed()
	s := q.Stats()
	a.check(s.Puts == int64(producers*each) && s.Len+s.Keys+s.Taken+s.WaitingPuts+s.WaitingTakes == 0, "the counts are off: %+v", s)
}

func putKeyed(ctx context.Context, a *actor, q *queue.KeyedQueue[int, []int], key, v int, delays bool) error {
	if delays && a.oneIn(3) {
		return q.PutAfter(ctx, key, []int{v}, a.upTo(100*time.Microsecond))
	}
	if a.oneIn(3) {
		if err := q.TryPut(key, []int{v}); !errors.Is(err, queue.ErrFull) {
			return err
		}
	}
	return q.Put(ctx, key, []int{v})
}
