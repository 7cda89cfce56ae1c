package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/queue"
)

const (
	usualCapacity = 128
	largeCapacity = 1024
)

// queueRows moves single elements from producers to consumers.
func queueRows() []row {
	var rows []row
	withWork := func(k queueKind, t target) {
		for _, n := range []int{1, 4, 32} {
			for _, w := range []struct {
				name string
				time time.Duration
			}{{"300ns", 300 * time.Nanosecond}, {"1us", time.Microsecond}} {
				r := k.row(n, t)
				r.name, r.outside = r.name+"/"+w.name, w.time
				rows = append(rows, r)
			}
		}
	}
	for _, k := range []queueKind{array, ring, linked} {
		withWork(k, target{1, 0.8})
	}
	withWork(array.of(1), target{0.85, 0.8})
	withWork(synchronous, target{0.85, 0.8})
	withWork(array.inFairMode(), target{0.85, 0.7})
	for _, k := range []queueKind{array, linked} {
		r := k.row(3, target{1, 0.8})
		r.name, r.outside, r.farTarget = r.name+"/300ns", 300*time.Nanosecond, 1
		rows = append(rows, r)
	}
	largeRing := ring.of(largeCapacity).row(4, target{2, 0.7})
	largeRing.farTarget = 5
	return append(rows,
		array.of(largeCapacity).row(4, target{2, 1.5}),
		largeRing,
		ring.of(1).row(4, target{}),
		linked.of(1).row(4, target{}),
	)
}

type intQueue = queue.Blocking[int]

// A queueKind is one of our queues with a capacity and a mode.
type queueKind struct {
	name, typeName string
	construct      func(capacity int, opts ...aqs.Option) intQueue
	capacity       int
	mode           fairness
}

var (
	array = queueKind{"array", "ArrayBlockingQueue", func(n int, opts ...aqs.Option) intQueue {
		return queue.NewArrayBlockingQueue[int](n, opts...)
	}, usualCapacity, unfair}
	ring = queueKind{"ring", "RingQueue", func(n int, opts ...aqs.Option) intQueue {
		return queue.NewRingQueue[int](n, opts...)
	}, usualCapacity, unfair}
	linked = queueKind{"linked", "LinkedBlockingQueue", func(n int, opts ...aqs.Option) intQueue {
		return queue.NewLinkedBlockingQueue[int](n, opts...)
	}, usualCapacity, unfair}
	synchronous = queueKind{"synchronous", "SynchronousQueue", func(_ int, opts ...aqs.Option) intQueue {
		return queue.NewSynchronousQueue[int](opts...)
	}, 0, unfair}
)

func (k queueKind) of(capacity int) queueKind {
	k.name, k.capacity = fmt.Sprint(k.name, "-cap", capacity), capacity
	return k
}

func (k queueKind) inFairMode() queueKind {
	k.name, k.mode = k.name+"-fair", fair
	return k
}

func (k queueKind) newQueue() intQueue { return k.construct(k.capacity, k.mode.options()...) }

func (k queueKind) String() string {
	switch k.capacity {
	case 0:
		return k.mode.describe(k.typeName)
	case queue.Unbounded:
		return k.mode.describe("unbounded " + k.typeName)
	default:
		return k.mode.describe(fmt.Sprint(k.typeName, " of ", k.capacity))
	}
}

// row compares the queue with a channel of its capacity, between n producers and n consumers.
func (k queueKind) row(n int, t target) row {
	return row{
		name: k.name + "/" + pairs(n), ours: k.side("", putEach, takeEach), peer: channel(k.capacity),
		goroutines: n, uneven: k.capacity == 1 && n > 1, target: t, floor: k.mode == unfair,
	}
}

func (k queueKind) side(detail string, produce func(*env, intQueue) int, consume func(*env, intQueue)) side {
	return side{k.String() + detail, func(e *env) rig {
		q := k.newQueue()
		return rig{
			call:    func() int { return produce(e, q) },
			receive: func() { consume(e, q) },
			finish:  q.Close,
		}
	}}
}

func putEach(e *env, q intQueue) (n int) {
	var sum checksum
	for first := e.firstElement(); e.running(); n++ {
		must(q.Put(e.ctx, first+n))
		sum = sum.with(first + n)
		e.outside.do()
	}
	e.sent.add(sum)
	return n
}

func takeEach(e *env, q intQueue) {
	var sum checksum
	for {
		v, err := q.Take(e.ctx)
		if err != nil {
			mustBeClosed(err)
			e.arrived.add(sum)
			return
		}
		sum = sum.with(v)
		e.outside.do()
	}
}

func mustBeClosed(err error) {
	if !errors.Is(err, queue.ErrClosed) {
		panic(err)
	}
}
