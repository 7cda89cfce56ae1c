package main

import (
	"sync"
	"time"

	"github.com/collections/collections/aqs"
)

// lockRows compares the exclusive locks with sync.Mutex.
func lockRows() []row {
	withWork := func(name string, ours side) row {
		return row{
			name: name, ours: ours, peer: syncMutex,
			goroutines: 8, held: 100 * time.Nanosecond, outside: 400 * time.Nanosecond,
			target: target{0.95, 0.8}, floor: true,
		}
	}
	return []row{
		withWork("mutex-ctx/8/100ns", mutexContext),
		withWork("lock-ctx/8/100ns", reentrantLockContext),
		{name: "mutex/1", ours: mutex, peer: syncMutex, floor: true},
		{name: "mutex/64", ours: mutex, peer: syncMutex, goroutines: 64, uneven: true, target: target{loaded: 0.7}, floor: true},
		{name: "lock/1", ours: reentrantLock, peer: syncMutex, floor: true},
		{name: "lock/64", ours: reentrantLock, peer: syncMutex, goroutines: 64, uneven: true, target: target{loaded: 0.7}, floor: true},
		{name: "lock-ctx/1", ours: reentrantLockContext, peer: syncMutex, floor: true},
	}
}

var mutex = side{"Mutex.Lock", func(e *env) rig {
	l := aqs.NewMutex()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.Lock()
			e.held.do()
			l.Unlock()
			e.outside.do()
		}
		return n
	}}
}}

var mutexContext = side{"Mutex.LockContext", func(e *env) rig {
	l := aqs.NewMutex()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			must(l.LockContext(e.ctx))
			e.held.do()
			l.Unlock()
			e.outside.do()
		}
		return n
	}}
}}

var reentrantLock = side{"ReentrantLock.Lock", func(e *env) rig {
	l := aqs.NewReentrantLock()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.Lock()
			e.held.do()
			l.Unlock()
			e.outside.do()
		}
		return n
	}}
}}

var reentrantLockContext = side{"ReentrantLock.LockContext", func(e *env) rig {
	l := aqs.NewReentrantLock()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			must(l.LockContext(e.ctx))
			e.held.do()
			l.Unlock()
			e.outside.do()
		}
		return n
	}}
}}

var syncMutex = side{"sync.Mutex", func(e *env) rig {
	l := new(sync.Mutex)
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.Lock()
			e.held.do()
			l.Unlock()
			e.outside.do()
		}
		return n
	}}
}}
