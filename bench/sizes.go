package main

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// A sizeRow is a value that a server may keep for each connection or request.
type sizeRow struct {
	name   string
	target float64 // in bytes; zero if it has none
	make   func() any
}

func sizeRows() []sizeRow {
	topic := new(queue.Topic[int])
	return []sizeRow{
		{"A channel of 8 ints", 0, func() any { return make(chan int, 8) }},
		{"An array queue of 8 ints", 600, func() any { return queue.NewArrayBlockingQueue[int](8) }},
		{"A ring queue of 8 ints", 0, func() any { return queue.NewRingQueue[int](8) }},
		{"An empty linked queue", 800, func() any { return queue.NewLinkedBlockingQueue[int](queue.Unbounded) }},
		{"An empty priority queue", 0, func() any { return queue.NewPriorityBlockingQueue(queue.Unbounded, cmp.Compare[int]) }},
		{"An empty delay queue", 0, func() any { return queue.NewDelayQueue(queue.Unbounded, func(t time.Time) time.Time { return t }) }},
		{"A synchronous queue", 0, func() any { return queue.NewSynchronousQueue[int]() }},
		{"An idle subscription", 1024, func() any { return topic.Subscribe(context.Background(), queue.SubscriptionConfig{}) }},
		{"A promise of an int", 208, func() any { return new(future.Promise[int]) }},
		{"A mutex", 0, func() any { return aqs.NewMutex() }},
		{"A reentrant read-write lock", 0, func() any { return rwlock.New() }},
	}
}

var sizeTable = table{{"Value", -28}, {"Heap, bytes", 11}, {"Target", 6}}

// sizes measures the live heap of each row. It depends on the platform, but not on the load.
func sizes() string {
	text := sizeTable.head()
	for _, r := range sizeRows() {
		values := make([]any, 2000)
		before := liveHeap()
		for i := range values {
			values[i] = r.make()
		}
		text += sizeTable.line(r.name, fmt.Sprintf("%.0f", (liveHeap()-before)/float64(len(values))), limitText(r.target))
		runtime.KeepAlive(values)
	}
	return text
}

func liveHeap() float64 {
	runtime.GC()
	runtime.GC() // the second empties the pools
	return float64(memory().HeapAlloc)
}

// shortLivedRows make a queue, put four elements, close it and read them.
func shortLivedRows() []row {
	return []row{{name: "array-short-lived/1", ours: shortLivedArray, peer: shortLivedChannel, target: target{0.8, 0.6}}}
}

var shortLivedArray = side{"a new ArrayBlockingQueue of 8", func(e *env) rig {
	return requests(e, func() (sum int, _ error) {
		q := queue.NewArrayBlockingQueue[int](8)
		for v := range 4 {
			must(q.Put(e.ctx, v))
		}
		q.Close()
		for v := range q.Consume(e.ctx) {
			sum += v
		}
		return sum / 6, nil
	})
}}

var shortLivedChannel = side{"a new channel of 8, with select", func(e *env) rig {
	return requests(e, func() (sum int, _ error) {
		c := make(chan int, 8)
		for v := range 4 {
			select {
			case c <- v:
			case <-e.ctx.Done():
			}
		}
		for close(c); ; {
			select {
			case v, ok := <-c:
				if !ok {
					return sum / 6, nil
				}
				sum += v
			case <-e.ctx.Done():
				return 0, e.ctx.Err()
			}
		}
	})
}}
