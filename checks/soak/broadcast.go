package main

import (
	"context"
	"errors"
	"time"

	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

var broadcastWorkloads = []workload{
	{"topic", followTopic},
	{"batches", func(a *actor) { a.repeat(5, func() { batchInOrder(a) }) }},
	{"batcher", shareBatches},
}

// followTopic has subscribers come and go, and checks that none misses a value in silence.
func followTopic(a *actor) {
	var topic queue.Topic[int]
	values := a.between(100, 2000)
	subscribed := a.spawn(a.between(1, 6), func(a *actor, _ int) {
		for topic.Err() == nil {
			cfg := queue.SubscriptionConfig{Buffer: pick(a, 1, 8, 0), DropOldest: a.oneIn(2), FromLatest: a.oneIn(2)}
			a.expect(a.observe(func(ctx context.Context) error {
				s, last, skipped := topic.Subscribe(ctx, cfg), -1, 0
				defer s.Close()
				for v, err := range s.TakeEach(ctx) {
					if err != nil {
						a.check(errors.Is(err, queue.ErrSlow) || errors.Is(err, ctx.Err()), "a subscription ended with %v", err)
						return nil
					}
					if last >= 0 {
						skipped += v - last - 1
					}
					a.check(v > last && int64(skipped) <= s.Dropped(), "%d came after %d", v, last)
					last = v
					a.dawdle()
				}
				a.check(last == -1 || last == values-1, "a subscription ended at %d of %d", last, values)
				return nil
			}))
		}
	})
	for v := range values {
		a.expect(topic.Publish(v))
		a.dawdle()
	}
	topic.Close()
	subscribed()
}

// batchInOrder starts one loop after another on a queue, and checks that no element is lost.
func batchInOrder(a *actor) {
	q, length, next := queue.NewArrayBlockingQueue[int](a.between(1, 8)), a.IntN(200), 0
	produced := a.spawn(1, func(a *actor, _ int) {
		defer q.Close()
		for v := range length {
			a.expect(q.Put(context.Background(), v))
			a.dawdle()
		}
	})
	cfg := future.BatchConfig[int]{Size: a.between(1, 8), Linger: pick(a, 0, a.upTo(100*time.Microsecond))}
	a.expect(a.insist(func(ctx context.Context) error {
		for batch, err := range future.Batches(ctx, cfg, q.TakeEach) {
			if err != nil {
				return err
			}
			a.check(batch[0] == next && len(batch) <= cfg.Size, "the batch at %d is %v", next, batch)
			next += len(batch)
		}
		return nil
	}))
	produced()
	a.check(next == length, "Batches yielded %d of %d elements", next, length)
}

// shareBatches checks a batcher's limits, and that a caller who leaves fails no other.
func shareBatches(a *actor) {
	cfg := future.BatcherConfig{Name: a.name, Size: a.between(1, 4), Limit: a.between(1, 3), Linger: pick(a, 0, a.upTo(50*time.Microsecond))}
	running := gauge{limit: cfg.Limit}
	b := future.NewBatcher(cfg, func(ctx context.Context, keys []int) (map[int]int, error) {
		defer running.enter(a)()
		values := map[int]int{}
		for _, key := range keys {
			values[key] = -key
		}
		a.check(len(values) == len(keys) && len(keys) <= cfg.Size, "a call got the keys %v", keys)
		if a.dawdle(); ctx.Err() != nil {
			return nil, errors.New("a caller got the result of an abandoned call")
		}
		return values, a.trouble(50)
	})
	a.crowd(func(a *actor) {
		key := a.IntN(6)
		a.expect(a.attempt(func(ctx context.Context) error {
			v, err := b.Do(ctx, key)
			a.check(err != nil || v == -key, "key %d got %d", key, v)
			return err
		}), fanOutErrors...)
	})()
}
