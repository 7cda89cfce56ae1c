package main

import (
	"sync"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/collections/collections/rwlock"
)

// writeEvery makes the mix nine reads to one write.
const writeEvery = 10

// readLockRows compares the read-write lock with two others.
func readLockRows() []row {
	return []row{
		{name: "rlock/1", ours: readLock, peer: syncReadLock},
		{name: "rlock/64", ours: readLock, peer: syncReadLock, goroutines: 64},
		{name: "rlock-ctx/1", ours: readLockContext, peer: syncReadLock},
		{name: "rlock/xsync/1", ours: readLock, peer: xsyncReadLock},
		{name: "rlock/xsync/64", ours: readLock, peer: xsyncReadLock, goroutines: 64},
		{name: "rwmix/8", ours: mixedLock, peer: syncMixedLock, goroutines: 8},
		{name: "rwmix/64", ours: mixedLock, peer: syncMixedLock, goroutines: 64},
		{name: "rwmix/xsync/8", ours: mixedLock, peer: xsyncMixedLock, goroutines: 8},
		{name: "rwmix/xsync/64", ours: mixedLock, peer: xsyncMixedLock, goroutines: 64},
	}
}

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

var mixedLock = side{"ReadWriteLock, 10% writes", func(e *env) rig {
	l := rwlock.New()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			if n%writeEvery == 0 {
				l.Lock()
				l.Unlock()
			} else {
				l.RLock()
				l.RUnlock()
			}
		}
		return n
	}}
}}

var syncMixedLock = side{"sync.RWMutex", func(e *env) rig {
	l := new(sync.RWMutex)
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			if n%writeEvery == 0 {
				l.Lock()
				l.Unlock()
			} else {
				l.RLock()
				l.RUnlock()
			}
		}
		return n
	}}
}}

var xsyncMixedLock = side{"xsync.RBMutex", func(e *env) rig {
	l := xsync.NewRBMutex()
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			if n%writeEvery == 0 {
				l.Lock()
				l.Unlock()
			} else {
				l.RUnlock(l.RLock())
			}
		}
		return n
	}}
}}
