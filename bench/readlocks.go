package main

import (
	"fmt"
	"sync"
	"time"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/collections/collections/rwlock"
)

// The mixed rows write once in this many operations.
const (
	oftenWritten  = 10
	seldomWritten = 10_000
)

// readLockRows compares the two read-write locks with sync.RWMutex and xsync.RBMutex.
func readLockRows() []row {
	mixed := func(name string, ours side, goal target) row {
		return row{
			name: name, ours: ours, peer: syncMixedLock(oftenWritten),
			goroutines: 8, held: 100 * time.Nanosecond, outside: 400 * time.Nanosecond, target: goal,
		}
	}
	rows := []row{
		{name: "rlock/1", ours: readLock, peer: syncReadLock, target: fourFifthsLoaded(0.65)},
		{name: "rlock-ctx/1", ours: readLockContext, peer: syncReadLock},
		{name: "rlock/xsync/1", ours: readLock, peer: xsyncReadLock},
		mixed("rwmix/8/100ns", mixedLock(oftenWritten), fourFifthsLoaded(0.9)),
		{name: "rwmutex/1", ours: mutexReadLock, peer: syncReadLock, target: fourFifthsLoaded(0.8)},
		mixed("rwmutex-mix/8/100ns", mixedMutex(oftenWritten), fourFifthsLoaded(0.8)),
	}
	for _, n := range []int{8, 64} {
		add := func(name string, ours, peer side, goal target) {
			rows = append(rows, row{name: fmt.Sprintf("%s/%d", name, n), ours: ours, peer: peer, goroutines: n, target: goal})
		}
		add("rlock", readLock, syncReadLock, fourFifthsLoaded(2))
		add("rlock/xsync", readLock, xsyncReadLock, fourFifthsLoaded(1))
		add("rwmix-rare", mixedLock(seldomWritten), syncMixedLock(seldomWritten), fourFifthsLoaded(1.5))
		add("rwmix", mixedLock(oftenWritten), syncMixedLock(oftenWritten), target{})
		rows = append(rows, row{
			name: fmt.Sprintf("rwmix/%d/200ns", n), ours: mixedLock(oftenWritten), peer: syncMixedLock(oftenWritten),
			goroutines: n, outside: 200 * time.Nanosecond, target: target{0.7, 0.7},
		}, row{
			name: fmt.Sprintf("rwmutex-mix/%d/200ns", n), ours: mixedMutex(oftenWritten), peer: syncMixedLock(oftenWritten),
			goroutines: n, outside: 200 * time.Nanosecond, target: target{0.7, 0.7},
		})
		add("rwmix/xsync", mixedLock(oftenWritten), xsyncMixedLock(oftenWritten), target{})
		add("rwmutex", mutexReadLock, syncReadLock, fourFifthsLoaded(0.8))
		add("rwmutex-rare", mixedMutex(seldomWritten), syncMixedLock(seldomWritten), fourFifthsLoaded(0.8))
	}
	return rows
}

// fourFifthsLoaded returns a target that asks for four fifths of the idle ratio under load.
func fourFifthsLoaded(idle float64) target { return target{idle, idle * 4 / 5} }

var readLock = side{"ReadWriteLock.RLock", func(e *env) rig {
	l := rwlock.New()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.RLock()
			l.RUnlock()
		}
		return n
	}}
}}

var readLockContext = side{"ReadWriteLock.RLockContext", func(e *env) rig {
	l := rwlock.New()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			must(l.RLockContext(e.ctx))
			l.RUnlock()
		}
		return n
	}}
}}

var syncReadLock = side{"sync.RWMutex", func(e *env) rig {
	l := new(sync.RWMutex)
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.RLock()
			l.RUnlock()
		}
		return n
	}}
}}

var xsyncReadLock = side{"xsync.RBMutex", func(e *env) rig {
	l := xsync.NewRBMutex()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.RUnlock(l.RLock())
		}
		return n
	}}
}}

var mutexReadLock = side{"RWMutex.RLock", func(e *env) rig {
	l := rwlock.NewRWMutex()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			l.RLock()
			l.RUnlock()
		}
		return n
	}}
}}

func mixedLock(period int) side {
	return side{fmt.Sprintf("ReadWriteLock, 1 write in %d", period), func(e *env) rig {
		l := rwlock.New()
		return rig{call: func() (n int) {
			for nextWrite := 0; e.running(); n++ {
				if n == nextWrite {
					nextWrite += period
					l.Lock()
					e.held.do()
					l.Unlock()
				} else {
					l.RLock()
					e.held.do()
					l.RUnlock()
				}
				e.outside.do()
			}
			return n
		}}
	}}
}

func mixedMutex(period int) side {
	return side{fmt.Sprintf("RWMutex, 1 write in %d", period), func(e *env) rig {
		l := rwlock.NewRWMutex()
		return rig{call: func() (n int) {
			for nextWrite := 0; e.running(); n++ {
				if n == nextWrite {
					nextWrite += period
					l.Lock()
					e.held.do()
					l.Unlock()
				} else {
					l.RLock()
					e.held.do()
					l.RUnlock()
				}
				e.outside.do()
			}
			return n
		}}
	}}
}

func syncMixedLock(period int) side {
	return side{"sync.RWMutex", func(e *env) rig {
		l := new(sync.RWMutex)
		return rig{call: func() (n int) {
			for nextWrite := 0; e.running(); n++ {
				if n == nextWrite {
					nextWrite += period
					l.Lock()
					e.held.do()
					l.Unlock()
				} else {
					l.RLock()
					e.held.do()
					l.RUnlock()
				}
				e.outside.do()
			}
			return n
		}}
	}}
}

func xsyncMixedLock(period int) side {
	return side{"xsync.RBMutex", func(e *env) rig {
		l := xsync.NewRBMutex()
		return rig{call: func() (n int) {
			for nextWrite := 0; e.running(); n++ {
				if n == nextWrite {
					nextWrite += period
					l.Lock()
					e.held.do()
					l.Unlock()
				} else {
					token := l.RLock()
					e.held.do()
					l.RUnlock(token)
				}
				e.outside.do()
			}
			return n
		}}
	}}
}
