package main

import (
	"fmt"
	"slices"
)

// The conditions that every row shares.
const (
	capacity  = 1024 // of a queue
	batchSize = 64
	poolSize  = 4 // objects or permits
	crowd     = 64
	workers   = 8 // of an executor
)

// row is one comparison.
type row struct {
	name   string
	ours   side
	peers  []side  // the fastest of them counts
	target float64 // the least ratio that meets it; zero if there is none
	shape  shape
}

// shape is how both sides of a row are driven.
type shape struct {
	goroutines int  // that run each of a rig's loops
	contended  bool // calls may wait
	stride     int  // operations that belong together, as in a batch
	fixedOps   int  // if set, the size of a plain sample
}

// callers is the shape of n goroutines that make the same calls.
func callers(n int) shape { return shape{goroutines: n, contended: n > 1, stride: 1} }

// pipeline is the shape of n producers, and as many consumers.
func pipeline(n int) shape { return shape{goroutines: n, contended: true, stride: 1} }

const noTarget = 0

func versus(name string, s shape, target float64, ours side, peers ...side) row {
	return row{name: name, ours: ours, peers: peers, target: target, shape: s}
}

func allRows() []row {
	return slices.Concat(queueRows(), lockRows(), permitRows(), executorRows(), barrierRows(), inspectRows(), seamRows())
}

func queueRows() []row {
	var rows []row
	atEachShape := func(name string, stride int, target float64, ours, peer side) {
		for _, n := range []int{1, 4, 32} {
			s := pipeline(n)
			s.stride = stride
			rows = append(rows, versus(fmt.Sprintf("%s/%dx%[2]d", name, n), s, target, ours, peer))
		}
	}
	bare, selecting := bareChannel(capacity), selectChannel(capacity)
	for _, q := range []struct {
		name                    string
		ours                    side
		selecting, bare, xsyncs float64 // targets
	}{
		{name: "array", ours: arrayQueue(capacity), selecting: 3, bare: 1.1},
		{name: "ring", ours: ringQueue, bare: 3, xsyncs: 1},
		{name: "linked", ours: linkedQueue(capacity)},
		{name: "priority", ours: priorityQueue},
		{name: "delay", ours: delayQueue},
	} {
		atEachShape(q.name+"/select", 1, q.selecting, q.ours, selecting)
		atEachShape(q.name+"/chan", 1, q.bare, q.ours, bare)
		atEachShape(q.name+"/xsync", 1, q.xsyncs, q.ours, xsyncQueue)
	}
	atEachShape("priority/heap", 1, noTarget, priorityQueue, condHeap)
	atEachShape("array-batch/chan", batchSize, 8, arrayBatches, bare)
	atEachShape("ring-batch/chan", batchSize, 8, ringBatches, bare)
	atEachShape("unbounded/pump", 1, 5, unboundedQueue, slicePump(0))
	atEachShape("unbounded/bufpump", 1, noTarget, unboundedQueue, slicePump(capacity))
	atEachShape("handoff/chan", 1, noTarget, synchronousQueue, bareChannel(0))
	return append(rows,
		versus("array-cap1/select/4x4", pipeline(4), 1, arrayQueue(1), selectChannel(1)),
		versus("handoff/select/1x1", pipeline(1), noTarget, synchronousQueue, selectChannel(0)),
		versus("handoff/select/4x4", pipeline(4), 1, synchronousQueue, selectChannel(0)),
		versus("handoff/select/32x32", pipeline(32), noTarget, synchronousQueue, selectChannel(0)),
	)
}

func lockRows() []row {
	tenTimes100k := callers(10)
	tenTimes100k.fixedOps = 10 * 100_000
	return []row{
		versus("lock/1", callers(1), 0.67, reentrantLock(unfair), syncMutex),
		versus("lock/64", callers(crowd), 2, reentrantLock(unfair), syncMutex),
		versus("lock-ctx/1", callers(1), 0.67, reentrantLockContext, syncMutex),
		versus("lock-ctx/64", callers(crowd), 2, reentrantLockContext, syncMutex),
		versus("lock/fair/10", tenTimes100k, noTarget, reentrantLock(unfair), reentrantLock(fair)),
		versus("mutex/1", callers(1), noTarget, mutex, syncMutex),
		versus("mutex/64", callers(crowd), noTarget, mutex, syncMutex),

		versus("rlock/1", callers(1), 0.4, readLock, syncReadLock),
		versus("rlock/64", callers(crowd), noTarget, readLock, syncReadLock),
		versus("rlock-ctx/1", callers(1), 0.4, readLockContext, syncReadLock),
		versus("rlock/xsync/1", callers(1), noTarget, readLock, xsyncReadLock),
		versus("rlock/xsync/64", callers(crowd), noTarget, readLock, xsyncReadLock),
		versus("rwmix/8", callers(8), noTarget, mixedLock, syncMixedLock),
		versus("rwmix/64", callers(crowd), noTarget, mixedLock, syncMixedLock),
		versus("rwmix/xsync/8", callers(8), noTarget, mixedLock, xsyncMixedLock),
		versus("rwmix/xsync/64", callers(crowd), noTarget, mixedLock, xsyncMixedLock),
	}
}

func permitRows() []row {
	return []row{
		versus("sem/1", callers(1), 2, aqsSemaphore(poolSize, unfair), weighted(poolSize)),
		versus("sem/64", callers(crowd), 10, aqsSemaphore(poolSize, unfair), weighted(poolSize)),
		versus("sem-fair/64", callers(crowd), 1.2, aqsSemaphore(poolSize, fair), weighted(poolSize)),
		// With more permits than cores a queue may never form. With one it must.
		versus("sem-of1/64", callers(crowd), noTarget, aqsSemaphore(1, unfair), weighted(1)),
		versus("sem-of1-fair/64", callers(crowd), noTarget, aqsSemaphore(1, fair), weighted(1)),

		versus("pool/1", callers(1), 3, objectPool(unfair), puddlePool),
		versus("pool/64", callers(crowd), 10, objectPool(unfair), puddlePool),
		versus("pool-fair/1", callers(1), noTarget, objectPool(fair), puddlePool),
		versus("pool-fair/64", callers(crowd), 1.2, objectPool(fair), puddlePool),
		versus("pool/chan/1", callers(1), noTarget, objectPool(unfair), channelPool),
		versus("pool/chan/64", callers(crowd), noTarget, objectPool(unfair), channelPool),
		versus("pool-fair/chan/64", callers(crowd), noTarget, objectPool(fair), channelPool),
	}
}

func executorRows() []row {
	return []row{
		versus("exec/best", pipeline(1), 1.5, executor, pondPool, antsPool),
		versus("exec/pond", pipeline(1), noTarget, executor, pondPool),
		versus("exec/ants", pipeline(1), noTarget, executor, antsPool),
		versus("exec/errgroup", pipeline(1), noTarget, executor, limitedGroup),
	}
}

func barrierRows() []row {
	return []row{
		versus("latch/1", callers(1), noTarget, latchCountDown, waitGroupDone),
		versus("latch/64", callers(crowd), noTarget, latchCountDown, waitGroupDone),
		versus("latch-join/4", pipeline(1), noTarget, latchJoin, waitGroupJoin),
		versus("barrier/4", callers(4), noTarget, cyclicBarrier, condBarrier),
		versus("barrier/64", callers(crowd), noTarget, cyclicBarrier, condBarrier),
	}
}

func inspectRows() []row {
	const atMostAFifthSlower = 1 / 1.2
	onAndOff := func(name string, s shape, target float64, off side) row {
		return versus("inspect/"+name, s, target, inspected(off), side{"inspection off", off.build})
	}
	lock := reentrantLock(unfair)
	return []row{
		onAndOff("lock/1", callers(1), atMostAFifthSlower, lock),
		onAndOff("rlock/1", callers(1), atMostAFifthSlower, readLock),
		onAndOff("sem/1", callers(1), atMostAFifthSlower, aqsSemaphore(poolSize, unfair)),
		onAndOff("lock/64", callers(crowd), noTarget, lock),
		onAndOff("array/4x4", pipeline(4), noTarget, arrayQueue(capacity)),
		versus("inspect/deadlock/1", callers(1), noTarget, inspected(lock), deadlockMutex),
		versus("inspect/deadlock/64", callers(crowd), noTarget, inspected(lock), deadlockMutex),
	}
}
