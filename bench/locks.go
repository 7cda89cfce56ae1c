package main

import (
	"sync"

	"github.com/puzpuzpuz/xsync/v4"
	"github.com/sasha-s/go-deadlock"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/rwlock"
)

type fairness bool

const (
	unfair fairness = false
	fair   fairness = true
)

func (f fairness) options() []aqs.Option {
	if f == fair {
		return []aqs.Option{aqs.Fair()}
	}
	return nil
}

func (f fairness) describe(name string) string {
	if f == fair {
		return "fair " + name
	}
	return name
}

// inspected is sd with aqs/inspect enabled.
func inspected(sd side) side {
	return side{sd.name + ", inspection on", func(s setting) rig {
		disable := inspect.Enable(inspect.Config{OnDeadlock: func(d inspect.Deadlock) { panic(d) }})
		r := sd.build(s)
		if r.close != nil {
			panic("inspected: the side has a close of its own")
		}
		r.close = disable
		return r
	}}
}

func reentrantLock(f fairness) side {
	return side{f.describe("ReentrantLock"), func(setting) rig {
		l := aqs.NewReentrantLock(f.options()...)
		return rig{call: func(from, to int) {
			for range to - from {
				l.Lock()
				l.Unlock()
			}
		}}
	}}
}

var reentrantLockContext = side{"ReentrantLock.LockContext", func(s setting) rig {
	l := aqs.NewReentrantLock()
	return rig{call: func(from, to int) {
		for range to - from {
			must(l.LockContext(s.ctx))
			l.Unlock()
		}
	}}
}}

var mutex = side{"Mutex", func(setting) rig {
	l := aqs.NewMutex()
	return rig{call: func(from, to int) {
		for range to - from {
			l.Lock()
			l.Unlock()
		}
	}}
}}

var syncMutex = side{"sync.Mutex", func(setting) rig {
	l := new(sync.Mutex)
	return rig{call: func(from, to int) {
		for range to - from {
			l.Lock()
			l.Unlock()
		}
	}}
}}

var deadlockMutex = side{"go-deadlock", func(setting) rig {
	l := new(deadlock.Mutex)
	return rig{call: func(from, to int) {
		for range to - from {
			l.Lock()
			l.Unlock()
		}
	}}
}}

var readLock = side{"ReadWriteLock.RLock", func(setting) rig {
	l := rwlock.New()
	return rig{call: func(from, to int) {
		for range to - from {
			l.RLock()
			l.RUnlock()
		}
	}}
}}

var readLockContext = side{"ReadWriteLock.RLockContext", func(s setting) rig {
	l := rwlock.New()
	return rig{call: func(from, to int) {
		for range to - from {
			must(l.RLockContext(s.ctx))
			l.RUnlock()
		}
	}}
}}

var syncReadLock = side{"sync.RWMutex", func(setting) rig {
	l := new(sync.RWMutex)
	return rig{call: func(from, to int) {
		for range to - from {
			l.RLock()
			l.RUnlock()
		}
	}}
}}

var xsyncReadLock = side{"xsync.RBMutex", func(setting) rig {
	l := xsync.NewRBMutex()
	return rig{call: func(from, to int) {
		for range to - from {
			l.RUnlock(l.RLock())
		}
	}}
}}

// writeEvery makes the mix nine reads to one write.
const writeEvery = 10

var mixedLock = side{"ReadWriteLock, 10% writes", func(setting) rig {
	l := rwlock.New()
	return rig{call: func(from, to int) {
		for i := from; i < to; i++ {
			if i%writeEvery == 0 {
				l.Lock()
				l.Unlock()
			} else {
				l.RLock()
				l.RUnlock()
			}
		}
	}}
}}

var syncMixedLock = side{"sync.RWMutex", func(setting) rig {
	l := new(sync.RWMutex)
	return rig{call: func(from, to int) {
		for i := from; i < to; i++ {
			if i%writeEvery == 0 {
				l.Lock()
				l.Unlock()
			} else {
				l.RLock()
				l.RUnlock()
			}
		}
	}}
}}

var xsyncMixedLock = side{"xsync.RBMutex", func(setting) rig {
	l := xsync.NewRBMutex()
	return rig{call: func(from, to int) {
		for i := from; i < to; i++ {
			if i%writeEvery == 0 {
				l.Lock()
				l.Unlock()
			} else {
				l.RUnlock(l.RLock())
			}
		}
	}}
}}
