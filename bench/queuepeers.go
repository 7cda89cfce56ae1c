package main

import (
	"container/heap"
	"runtime"
	"sort"
	"sync"

	"github.com/puzpuzpuz/xsync/v4"
)

func bareChannel(size int) side {
	return side{sized("channel", size), func(setting) rig {
		ch := make(chan int, size)
		return channelEnds(ch, ch)
	}}
}

func channelEnds(in chan<- int, out <-chan int) rig {
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				in <- v
			}
		},
		receive: func(n int) (sum checksum) {
			for range n {
				sum += square(<-out)
			}
			return sum
		},
	}
}

func selectChannel(size int) side {
	return side{sized("channel", size) + " with select", func(s setting) rig {
		ch, done := make(chan int, size), s.ctx.Done()
		return rig{
			call: func(from, to int) {
				for v := from; v < to; v++ {
					select {
					case ch <- v:
					case <-done:
						panic(s.ctx.Err())
					}
				}
			},
			receive: func(n int) (sum checksum) {
				for range n {
					select {
					case v := <-ch:
						sum += square(v)
					case <-done:
						panic(s.ctx.Err())
					}
				}
				return sum
			},
		}
	}}
}

var xsyncQueue = side{"xsync.MPMCQueue, yielding", func(setting) rig {
	q := xsync.NewMPMCQueue[int](capacity)
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				for !q.TryEnqueue(v) {
					runtime.Gosched()
				}
			}
		},
		receive: func(n int) (sum checksum) {
			for n > 0 {
				if v, ok := q.TryDequeue(); ok {
					sum += square(v)
					n--
				} else {
					runtime.Gosched()
				}
			}
			return sum
		},
	}
}}

// slicePump is the usual unbounded queue: a goroutine with a slice between two
// channels, each of the given size.
func slicePump(size int) side {
	name := "slice between channels"
	if size > 0 {
		name = "slice between buffered channels"
	}
	return side{name, func(setting) rig {
		in, out := make(chan int, size), make(chan int, size)
		var running sync.WaitGroup
		running.Go(func() { pump(in, out) })
		r := channelEnds(in, out)
		r.close = func() {
			close(in)
			running.Wait()
		}
		return r
	}}
}

// pump runs until in is closed, which happens only once everything has arrived.
func pump(in <-chan int, out chan<- int) {
	var held []int
	for first := range in {
		for held = append(held, first); len(held) > 0; {
			select {
			case v := <-in:
				held = append(held, v)
			case out <- held[0]:
				held = held[1:]
			}
		}
	}
}

// condHeap is the usual blocking priority queue. It cannot be cancelled.
var condHeap = side{"container/heap with sync.Cond", func(setting) rig {
	q := new(heapQueue)
	q.notEmpty.L, q.notFull.L = &q.mu, &q.mu
	return rig{
		call: func(from, to int) {
			for v := from; v < to; v++ {
				q.put(v)
			}
		},
		receive: func(n int) (sum checksum) {
			for range n {
				sum += square(q.take())
			}
			return sum
		},
	}
}}

type heapQueue struct {
	mu                sync.Mutex
	notEmpty, notFull sync.Cond
	heap              intHeap
}

func (q *heapQueue) put(v int) {
	q.mu.Lock()
	for q.heap.Len() == capacity {
		q.notFull.Wait()
	}
	q.heap.IntSlice = append(q.heap.IntSlice, v)
	heap.Fix(&q.heap, q.heap.Len()-1)
	q.mu.Unlock()
	q.notEmpty.Signal()
}

func (q *heapQueue) take() int {
	q.mu.Lock()
	for q.heap.Len() == 0 {
		q.notEmpty.Wait()
	}
	v := q.heap.IntSlice[0]
	heap.Pop(&q.heap)
	q.mu.Unlock()
	q.notFull.Signal()
	return v
}

// intHeap passes no element through an interface, which would allocate.
type intHeap struct{ sort.IntSlice }

func (h *intHeap) Push(any) { panic("append and Fix instead") }

func (h *intHeap) Pop() any {
	h.IntSlice = h.IntSlice[:h.Len()-1]
	return nil
}
