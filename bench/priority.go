package main

import (
	"cmp"
	"container/heap"
	"sort"
	"sync"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/queue"
)

// priorityRows compares the priority queue with the one that is usually written by hand.
func priorityRows() []row {
	var rows []row
	ours := priority.side("", putEach, takeEach)
	for _, n := range []int{1, 4, 32} {
		rows = append(rows, row{name: "priority/heap/" + pairs(n), ours: ours, peer: condHeap, goroutines: n, floor: true})
	}
	return rows
}

var priority = queueKind{"priority", "PriorityBlockingQueue", func(n int, opts ...aqs.Option) intQueue {
	return queue.NewPriorityBlockingQueue(n, cmp.Compare[int], opts...)
}, largeCapacity, unfair}

// condHeap cannot be cancelled.
var condHeap = side{"container/heap with sync.Cond", func(e *env) rig {
	q := new(heapQueue)
	q.notEmpty.L, q.notFull.L = &q.mu, &q.mu
	return rig{
		call: func() (n int) {
			var sum checksum
			for first := e.firstElement(); e.running(); n++ {
				q.put(first + n)
				sum = sum.with(first + n)
			}
			e.sent.add(sum)
			return n
		},
		receive: func() {
			var sum checksum
			for v, ok := q.take(); ok; v, ok = q.take() {
				sum = sum.with(v)
			}
			e.arrived.add(sum)
		},
		finish: q.close,
	}
}}

type heapQueue struct {
	mu                sync.Mutex
	notEmpty, notFull sync.Cond
	heap              intHeap
	closed            bool
}

func (q *heapQueue) put(v int) {
	q.mu.Lock()
	for q.heap.Len() == priority.capacity {
		q.notFull.Wait()
	}
	q.heap.IntSlice = append(q.heap.IntSlice, v)
	heap.Fix(&q.heap, q.heap.Len()-1)
	q.mu.Unlock()
	q.notEmpty.Signal()
}

func (q *heapQueue) take() (v int, ok bool) {
	q.mu.Lock()
	for q.heap.Len() == 0 && !q.closed {
		q.notEmpty.Wait()
	}
	if ok = q.heap.Len() > 0; ok {
		v = q.heap.IntSlice[0]
		heap.Pop(&q.heap)
	}
	q.mu.Unlock()
	q.notFull.Signal()
	return v, ok
}

func (q *heapQueue) close() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.notEmpty.Broadcast()
}

// intHeap passes no element through an interface, which would allocate.
type intHeap struct{ sort.IntSlice }

func (h *intHeap) Push(any) { panic("append and Fix instead") }

func (h *intHeap) Pop() any {
	h.IntSlice = h.IntSlice[:h.Len()-1]
	return nil
}
