package main

import (
	"cmp"
	"container/heap"
	"sync"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/queue"
)

// priorityRows compares the priority and delay queues with those that are usually written by hand.
func priorityRows() []row {
	var rows []row
	for _, c := range []struct {
		kind queueKind
		peer side
	}{{priority, condHeap("priority", newIntHeap)}, {delay, condHeap("delay", newDueHeap)}} {
		r := row{
			name: c.kind.name + "/heap/" + pairs(4), ours: c.kind.side("", putEach, takeEach), peer: c.peer,
			goroutines: 4, uneven: true, target: target{1, 0.8}, floor: true,
		}
		withWork := r
		withWork.name, withWork.outside, withWork.uneven = r.name+"/1us", time.Microsecond, false
		rows = append(rows, r, withWork)
	}
	return rows
}

var (
	priority = queueKind{"priority", "PriorityBlockingQueue", func(n int, opts ...aqs.Option) intQueue {
		return queue.NewPriorityBlockingQueue(n, cmp.Compare[int], opts...)
	}, largeCapacity, unfair}
	delay = queueKind{"delay", "DelayQueue", func(n int, opts ...aqs.Option) intQueue {
		return queue.NewDelayQueue(n, dueTime, opts...)
	}, largeCapacity, unfair}
)

var longAgo = time.Now().Add(-time.Hour)

// dueTime is always in the past, so that the rows time the queue and not its timer.
func dueTime(v int) time.Time { return longAgo.Add(time.Duration(v)) }

// condHeap is container/heap under a sync.Mutex with two sync.Conds. It cannot be cancelled.
func condHeap(kind string, newHeap func() elementHeap) side {
	return side{kind + " queue on container/heap and sync.Cond", func(e *env) rig {
		q := &heapQueue{heap: newHeap()}
		q.notEmpty.L, q.notFull.L = &q.mu, &q.mu
		return rig{
			call:    func() int { return spread(e, 1, func(_, v int) { q.put(v) }) },
			receive: func() { gather(e, q.take) },
			finish:  q.close,
		}
	}}
}

type heapQueue struct {
	mu                sync.Mutex
	notEmpty, notFull sync.Cond
	heap              elementHeap
	closed            bool
}

// An elementHeap passes no element through heap.Push or heap.Pop, which would allocate.
type elementHeap interface {
	heap.Interface
	add(v int)
	least() int
}

func (q *heapQueue) put(v int) {
	q.mu.Lock()
	for q.heap.Len() == largeCapacity {
		q.notFull.Wait()
	}
	q.heap.add(v)
	heap.Fix(q.heap, q.heap.Len()-1)
	q.mu.Unlock()
	q.notEmpty.Signal()
}

func (q *heapQueue) take() (v int, ok bool) {
	q.mu.Lock()
	for q.heap.Len() == 0 && !q.closed {
		q.notEmpty.Wait()
	}
	if ok = q.heap.Len() > 0; ok {
		v = q.heap.least()
		heap.Pop(q.heap)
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

// sliceHeap has the methods of heap.Interface that do not depend on the order.
type sliceHeap[T any] struct{ items []T }

func (h *sliceHeap[T]) Len() int      { return len(h.items) }
func (h *sliceHeap[T]) Swap(i, j int) { h.items[i], h.items[j] = h.items[j], h.items[i] }
func (h *sliceHeap[T]) Push(any)      { panic("add and Fix instead") }

func (h *sliceHeap[T]) Pop() any {
	h.items = h.items[:len(h.items)-1]
	return nil
}

type intHeap struct{ sliceHeap[int] }

func newIntHeap() elementHeap         { return new(intHeap) }
func (h *intHeap) Less(i, j int) bool { return h.items[i] < h.items[j] }
func (h *intHeap) add(v int)          { h.items = append(h.items, v) }
func (h *intHeap) least() int         { return h.items[0] }

type dueElement struct {
	v   int
	due time.Time
}

type dueHeap struct{ sliceHeap[dueElement] }

func newDueHeap() elementHeap         { return new(dueHeap) }
func (h *dueHeap) Less(i, j int) bool { return h.items[i].due.Before(h.items[j].due) }
func (h *dueHeap) add(v int)          { h.items = append(h.items, dueElement{v, dueTime(v)}) }

// least reads the clock, as any delay queue must before it hands out an element.
func (h *dueHeap) least() int {
	if time.Until(h.items[0].due) > 0 {
		panic("an element is not due")
	}
	return h.items[0].v
}
