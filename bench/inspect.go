package main

import (
	"sync"

	"github.com/sasha-s/go-deadlock"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
)

// inspectRows compares the same calls with inspection on and off, and the check of
// lock order with that of go-deadlock.
func inspectRows() []row {
	onAndOff := func(name string, goroutines int, off side) row {
		return row{name: "inspect/" + name, ours: inspected(off, inspect.Config{}), peer: side{"inspection off", off.build}, goroutines: goroutines}
	}
	inOrder := func(name string, depth int) row {
		ours := nestedLocks("Mutex.Lock", depth, func() sync.Locker { return new(aqs.Mutex) })
		return row{
			name:   "inspect/" + name,
			ours:   inspected(ours, inspect.Config{OnInversion: func(i inspect.Inversion) { panic(i) }}),
			peer:   nestedLocks("go-deadlock", depth, func() sync.Locker { return new(deadlock.Mutex) }),
			target: target{1, 0.8},
		}
	}
	contended := onAndOff("lock/64", 64, reentrantLock)
	contended.target = target{0.8, 0.6}
	return []row{
		inOrder("mutex-order/go-deadlock/1", 1),
		inOrder("mutex-nested/go-deadlock/1", 2),
		onAndOff("lock/1", 1, reentrantLock),
		contended,
		onAndOff("rlock/1", 1, readLock),
		onAndOff("sem/1", 1, aqsSemaphore(4, unfair)),
		onAndOff("array/4x4", 4, array.of(largeCapacity).side("", putEach, takeEach)),
	}
}

// nestedLocks takes depth locks, each under those before it, and releases them.
func nestedLocks(name string, depth int, newLock func() sync.Locker) side {
	return side{name, func(e *env) rig {
		locks := make([]sync.Locker, depth)
		for i := range locks {
			locks[i] = newLock()
		}
		return rig{call: func() (n int) {
			for ; e.running(); n++ {
				for _, l := range locks {
					l.Lock()
				}
				for i := range locks {
					locks[depth-1-i].Unlock()
				}
			}
			return n
		}}
	}}
}

// inspected returns sd with aqs/inspect enabled.
func inspected(sd side, cfg inspect.Config) side {
	cfg.OnDeadlock = func(d inspect.Deadlock) { panic(d) }
	return side{sd.name + ", inspection on", func(e *env) rig {
		disable := inspect.Enable(cfg)
		r := sd.build(e)
		closeSide := r.close
		r.close = func() {
			if closeSide != nil {
				closeSide()
			}
			disable()
		}
		return r
	}}
}
