package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/vikstrous/dataloadgen"

	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

const (
	// burstLength is how many values are published before the publisher lets its subscribers
	// catch up. So neither side loses a value or waits for room.
	burstLength = 64
	queryLength = 100 * time.Microsecond
)

// broadcastRows count a value that has reached every subscriber, or one lookup, as an operation.
func broadcastRows() (rows []row) {
	for _, n := range []int{1, 16, 1000} {
		rows = append(rows, row{name: fmt.Sprint("topic/", n), ours: ourTopic(n), peer: channelHub(n), target: target{1, 0.75}})
	}
	return append(rows,
		row{name: "batcher/256", ours: ourBatcher, peer: dataLoader, goroutines: 256, target: target{1, 0.75}},
		row{name: "batcher/256/100us", ours: ourBatcher, peer: dataLoader, goroutines: 256, held: queryLength},
	)
}

// broadcasting publishes bursts to subscribers, each of which is a function that takes one value.
func broadcasting(e *env, publish func(int), subscribers []func() (int, bool), closeAll func()) rig {
	var reading, caughtUp sync.WaitGroup
	for _, take := range subscribers {
		reading.Go(func() {
			var arrived checksum
			for v, ok := take(); ok; v, ok = take() {
				if arrived = arrived.with(v); v == burstLength-1 {
					caughtUp.Done()
				}
			}
			e.arrived.add(arrived)
		})
	}
	return rig{
		call: func() (n int) {
			var sent checksum
			for ; e.running(); n += burstLength {
				caughtUp.Add(len(subscribers))
				for v := range burstLength {
					publish(v)
					sent = sent.with(v)
				}
				caughtUp.Wait()
			}
			e.sent.add(sent * checksum(len(subscribers)))
			return n
		},
		finish: func() { closeAll(); reading.Wait() },
	}
}

func ourTopic(n int) side {
	return side{"Topic", func(e *env) rig {
		topic, subscribers := new(queue.Topic[int]), make([]func() (int, bool), n)
		for i := range subscribers {
			s := topic.Subscribe(e.ctx, queue.SubscriptionConfig{})
			subscribers[i] = func() (int, bool) {
				v, err := s.Take(e.ctx)
				return v, err == nil
			}
		}
		return broadcasting(e, func(v int) { must(topic.Publish(v)) }, subscribers, topic.Close)
	}}
}

func channelHub(n int) side {
	return side{"a mutex and a channel for each", func(e *env) rig {
		var mu sync.Mutex
		channels, subscribers := make([]chan int, n), make([]func() (int, bool), n)
		for i := range subscribers {
			c := make(chan int, largeCapacity)
			channels[i], subscribers[i] = c, func() (v int, ok bool) {
				select {
				case v, ok = <-c: // trying first is faster than a select with two cases
					return v, ok
				default:
				}
				select {
				case v, ok = <-c:
				case <-e.ctx.Done():
				}
				return v, ok
			}
		}
		publish := func(v int) {
			mu.Lock()
			defer mu.Unlock()
			for _, c := range channels {
				select {
				case c <- v:
				default:
					panic("a subscriber has overflowed")
				}
			}
		}
		return broadcasting(e, publish, subscribers, func() {
			for _, c := range channels {
				close(c)
			}
		})
	}}
}

// lookingUp has each goroutine ask for keys of its own.
func lookingUp(e *env, load func(context.Context, int) (int, error)) rig {
	return rig{call: func() (n int) {
		var sent, arrived checksum
		for key := e.firstElement(); e.running(); key, n = key+1, n+1 {
			v, err := load(e.ctx, key)
			must(err)
			sent, arrived = sent.with(key), arrived.with(v)
		}
		e.sent.add(sent)
		e.arrived.add(arrived)
		return n
	}}
}

var ourBatcher = side{"Batcher", func(e *env) rig {
	return lookingUp(e, future.NewBatcher(future.BatcherConfig{}, func(_ context.Context, keys []int) (map[int]int, error) {
		return query(e, keys), nil
	}).Do)
}}

// query waits, as for a database, unless the row has work for it to do.
func query(e *env, keys []int) map[int]int {
	if e.held == 0 {
		time.Sleep(queryLength)
	}
	e.held.do()
	values := make(map[int]int, len(keys))
	for _, key := range keys {
		values[key] = key
	}
	return values
}

// The loader's callers cannot give up. It has the batcher's size of 100. Its default wait of 16 ms would hold up each
// batch that is not full, so it waits only as long as a call takes.
var dataLoader = side{"dataloadgen without its cache", func(e *env) rig {
	return lookingUp(e, dataloadgen.NewMappedLoader(func(_ context.Context, keys []int) (map[int]int, error) {
		return query(e, keys), nil
	}, dataloadgen.WithBatchCapacity(100), dataloadgen.WithWait(queryLength), dataloadgen.WithoutCache()).Load)
}}
