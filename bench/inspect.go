package main

import "github.com/collections/collections/aqs/inspect"

// inspectRows compares the same calls with inspection on and off.
func inspectRows() []row {
	onAndOff := func(name string, goroutines int, off side) row {
		return row{name: "inspect/" + name, ours: inspected(off), peer: side{"inspection off", off.build}, goroutines: goroutines}
	}
	return []row{
		onAndOff("lock/1", 1, reentrantLock),
		onAndOff("lock/64", 64, reentrantLock),
		onAndOff("rlock/1", 1, readLock),
		onAndOff("sem/1", 1, aqsSemaphore(4, unfair)),
		onAndOff("array/4x4", 4, array.of(largeCapacity).side("", putEach, takeEach)),
	}
}

// inspected returns sd with aqs/inspect enabled.
func inspected(sd side) side {
	return side{sd.name + ", inspection on", func(e *env) rig {
		disable := inspect.Enable(inspect.Config{OnDeadlock: func(d inspect.Deadlock) { panic(d) }})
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
