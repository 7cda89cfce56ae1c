package main

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/collections/collections/queue"
)

func arrayQueue(size int) side {
	return side{sized("ArrayBlockingQueue", size), func(s setting) rig {
		q := queue.NewArrayBlockingQueue[int](size)
		return rig{
			call: func(from, to int) {
				for v := from; v < to; v++ {
					must(q.Put(s.ctx, v))
				}
			},
			receive: func(n int) (sum checksum) {
				for range n {
					v, err := q.Take(s.ctx)
					must(err)
					sum += square(v)
				}
				return sum
			},
		}
	}}
}

func linkedQueue(size int) side {
	return side{sized("LinkedBlockingQueue", size), func(s setting) rig {
		q := queue.NewLinkedBlockingQueue[int](size)
		return rig{
			call: func(from, to int) {
				for v := from; v < to; v++ {
					must(q.Put(s.ctx, v))
				}
			},
			receive: func(n int) (sum checksum) {
				for range n {
					v, err := q.Take(s.ctx)
					must(err)
					sum += square(v)
				}
				return sum
			},
		}
	}}
}

var unboundedQueue = linkedQueue(queue.Unbounded)

var ringQueue = side{"RingQueue", func(s setting) rig {
	q := queue.NewRingQueue[int](capacity)
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				must(q.Put(s.ctx, v))
			}
		},
		receive: func(n int) (sum checksum) {
			for range n {
				v, err := q.Take(s.ctx)
				must(err)
				sum += square(v)
			}
			return sum
		},
	}
}}

var synchronousQueue = side{"SynchronousQueue", func(s setting) rig {
	q := queue.NewSynchronousQueue[int]()
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				must(q.Put(s.ctx, v))
			}
		},
		receive: func(n int) (sum checksum) {
			for range n {
				v, err := q.Take(s.ctx)
				must(err)
				sum += square(v)
			}
			return sum
		},
	}
}}

var priorityQueue = side{"PriorityBlockingQueue", func(s setting) rig {
	q := queue.NewPriorityBlockingQueue(capacity, cmp.Compare[int])
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				must(q.Put(s.ctx, v))
			}
		},
		receive: func(n int) (sum checksum) {
			for range n {
				v, err := q.Take(s.ctx)
				must(err)
				sum += square(v)
			}
			return sum
		},
	}
}}

var delayQueue = side{"DelayQueue, all due", func(s setting) rig {
	past := time.Now().Add(-time.Hour)
	q := queue.NewDelayQueue(capacity, func(v int) time.Time { return past.Add(time.Duration(v)) })
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				must(q.Put(s.ctx, v))
			}
		},
		receive: func(n int) (sum checksum) {
			for range n {
				v, err := q.Take(s.ctx)
				must(err)
				sum += square(v)
			}
			return sum
		},
	}
}}

var arrayBatches = side{"ArrayBlockingQueue, batches of 64", func(s setting) rig {
	return batches(s.ctx, queue.NewArrayBlockingQueue[int](capacity))
}}

var ringBatches = side{"RingQueue, batches of 64", func(s setting) rig {
	return batches(s.ctx, queue.NewRingQueue[int](capacity))
}}

// batches can afford the interface: one call moves many elements.
func batches(ctx context.Context, q queue.Blocking[int]) rig {
	buffers := sync.Pool{New: func() any { return new([batchSize]int) }}
	return rig{
		call: func(from, to int) {
			buf := buffers.Get().(*[batchSize]int)
			defer buffers.Put(buf)
			for first := from; first < to; first += batchSize {
				for i := range buf {
					buf[i] = first + i
				}
				_, err := q.PutAll(ctx, buf[:])
				must(err)
			}
		},
		receive: func(n int) (sum checksum) {
			buf := buffers.Get().(*[batchSize]int)
			defer buffers.Put(buf)
			for n > 0 {
				got, err := q.TakeBatch(ctx, buf[:min(n, batchSize)])
				must(err)
				for _, v := range buf[:got] {
					sum += square(v)
				}
				n -= got
			}
			return sum
		},
	}
}

// sized adds a capacity to a name, unless it is the usual one.
func sized(name string, size int) string {
	switch size {
	case capacity:
		return name
	case queue.Unbounded:
		return "unbounded " + name
	}
	return fmt.Sprintf("%s of %d", name, size)
}
