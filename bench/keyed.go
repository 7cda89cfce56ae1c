package main

import (
	"context"
	"time"

	"k8s.io/client-go/util/workqueue"

	"github.com/collections/collections/queue"
)

const (
	usualKeys   = 1000
	delayedKeys = 100_000
)

// keyedRows compares the keyed queue with the work queue of Kubernetes controllers.
//
// Both merge a put with a waiting one for the same key. In the 4x4 rows an operation is a
// put, so it may need no take of its own. In the others it is a put, a take and a Done.
func keyedRows() []row {
	ours, peer := "KeyedQueue with Merge", "client-go's workqueue"
	events := row{
		name: "keyed/" + pairs(4), ours: side{ours, keyedEvents}, peer: side{peer, workqueueEvents},
		goroutines: 4, target: target{1.5, 1.5},
	}
	withWork := events
	withWork.name, withWork.outside, withWork.target = events.name+"/1us", time.Microsecond, target{1, 1}
	return []row{
		events, withWork,
		{name: "keyed-cycle/4", ours: side{ours, keyedCycle}, peer: side{peer, workqueueCycle}, goroutines: 4},
		{
			name: "keyed-delayed/1", target: target{1, 1},
			ours: side{ours + ", 100,000 delayed keys", keyedDelays}, peer: side{"client-go's delaying queue", workqueueDelays},
		},
	}
}

type nothing = struct{}

func newKeyedQueue() *queue.KeyedQueue[int, nothing] {
	return queue.NewKeyedQueue[int](queue.KeyedConfig[nothing]{Merge: func(_, newer nothing) nothing { return newer }})
}

// firstKey spreads the producers evenly over the keys.
func (e *env) firstKey() int { return e.nextID() * usualKeys / e.goroutines }

func keyedEvents(e *env) rig {
	q := newKeyedQueue()
	return rig{
		call: func() (n int) {
			for first := e.firstKey(); e.running(); n++ {
				must(q.Put(e.ctx, (first+n)%usualKeys, nothing{}))
				e.outside.do()
			}
			return n
		},
		receive: func() {
			must(q.Serve(e.ctx, func(context.Context, queue.Item[int, nothing]) error { e.outside.do(); return nil }))
		},
		finish: q.Close,
	}
}

func workqueueEvents(e *env) rig {
	q := workqueue.NewTyped[int]()
	return rig{
		call: func() (n int) {
			for first := e.firstKey(); e.running(); n++ {
				q.Add((first + n) % usualKeys)
				e.outside.do()
			}
			return n
		},
		receive: func() {
			for key, ended := q.Get(); !ended; key, ended = q.Get() {
				e.outside.do()
				q.Done(key)
			}
		},
		finish: q.ShutDown,
	}
}

// keyedCycle has each goroutine take a key, finish it and put it again.
func keyedCycle(e *env) rig {
	q := newKeyedQueue()
	for key := range usualKeys {
		must(q.TryPut(key, nothing{}))
	}
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			it, err := q.Take(e.ctx)
			must(err)
			it.Done()
			must(q.Put(e.ctx, it.Key, nothing{}))
		}
		return n
	}}
}

func workqueueCycle(e *env) rig {
	q := workqueue.NewTyped[int]()
	for key := range usualKeys {
		q.Add(key)
	}
	return rig{close: q.ShutDown, call: func() (n int) {
		for ; e.running(); n++ {
			key, _ := q.Get()
			q.Done(key)
			q.Add(key)
		}
		return n
	}}
}

// delayRounds puts every key with a delay, and then takes and finishes them all. The delays
// are scattered over 20 ms, which is short enough for a round to be mostly work.
func delayRounds(e *env, put func(key int, delay time.Duration), take func() (key int)) (n int) {
	var sent, arrived checksum
	for ; n == 0 || e.running(); n += delayedKeys {
		for key := range delayedKeys {
			put(key, time.Duration(1+key*7919%20_000)*time.Microsecond)
			sent = sent.with(key)
		}
		for range delayedKeys {
			arrived = arrived.with(take())
		}
	}
	e.sent.add(sent)
	e.arrived.add(arrived)
	return n
}

func keyedDelays(e *env) rig {
	q := newKeyedQueue()
	return rig{call: func() int {
		return delayRounds(e, func(key int, delay time.Duration) { must(q.PutAfter(e.ctx, key, nothing{}, delay)) }, func() int {
			it, err := q.Take(e.ctx)
			must(err)
			it.Done()
			return it.Key
		})
	}}
}

func workqueueDelays(e *env) rig {
	q := workqueue.NewTypedDelayingQueue[int]()
	return rig{close: q.ShutDown, call: func() int {
		return delayRounds(e, q.AddAfter, func() int {
			key, _ := q.Get()
			q.Done(key)
			return key
		})
	}}
}
