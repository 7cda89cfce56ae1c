package rwlock

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/watch"
)

// watchedLock is a ReadWriteLock as package aqs/inspect sees it. Readers, writers
// and the upgrader all wait for this one lock, whichever queue they are in.
type watchedLock ReadWriteLock

func (h *readHooks) Watched() watch.ReadWriteLock    { return (*watchedLock)(h) }
func (h *writeHooks) Watched() watch.ReadWriteLock   { return (*watchedLock)(h) }
func (h *upgradeHooks) Watched() watch.ReadWriteLock { return (*watchedLock)(h) }

func (*readHooks) WatchedOp() watch.Op    { return watchedOp("read lock") }
func (*writeHooks) WatchedOp() watch.Op   { return watchedOp("write lock") }
func (*upgradeHooks) WatchedOp() watch.Op { return watchedOp("upgrade to write lock") }
func (*giveWayHooks) WatchedOp() watch.Op { return watchedOp("upgrade to write lock") }

func (*mutexReadHooks) WatchedOp() watch.Op  { return watch.Op{Verb: "read lock", Kind: "RWMutex"} }
func (*mutexWriteHooks) WatchedOp() watch.Op { return watch.Op{Verb: "write lock", Kind: "RWMutex"} }

func watchedOp(verb string) watch.Op { return watch.Op{Verb: verb, Kind: "ReadWriteLock"} }

func (l *watchedLock) Writer() int64   { return (*ReadWriteLock)(l).words().Owner.Load() }
func (l *watchedLock) Upgrader() int64 { return int64((*ReadWriteLock)(l).upgraderID()) }
func (l *watchedLock) ReadHolds() int  { return (*ReadWriteLock)(l).Readers() }

// HasReader is exact for a goroutine that sleeps, since its record stands still.
func (l *watchedLock) HasReader(g int64) bool { return l.reads.count(aqs.GoroutineID(g)) > 0 }

func (l *watchedLock) Readers() []int64 {
	readers := l.reads.readers()
	ids := make([]int64, len(readers))
	for i, g := range readers {
		ids[i] = int64(g)
	}
	return ids
}

func (h *readHooks) AddDetails(s watch.Subject) watch.Subject    { return asLock(s, &h.tracker) }
func (h *writeHooks) AddDetails(s watch.Subject) watch.Subject   { return asLock(s, &h.tracker) }
func (h *upgradeHooks) AddDetails(s watch.Subject) watch.Subject { return asLock(s, &h.tracker) }

func asLock(s watch.Subject, t *watch.Tracker) watch.Subject {
	s.Resource, s.Tracker = watch.NeedLock, t
	return s
}

func (l *ReadWriteLock) identity() watch.Identity {
	return watch.Identity{Kind: "ReadWriteLock", Name: l.sync.Snapshot().Name, Lock: (*watchedLock)(l)}
}

// readTracked is read while holds are recorded. Only a goroutine's first read hold is.
func (l *ReadWriteLock) readTracked(ctx context.Context, me aqs.GoroutineID) error {
	if err := step.BeforeContext(ctx); err != nil {
		return err
	}
	var hold *watch.Hold
	switch {
	case l.reads.count(me) > 0:
	case l.isWriter(me):
		hold = l.tracker.Trying(l.identity, watch.Shared) // the writer never waits
	default:
		hold = l.tracker.Acquiring(l.identity, watch.Shared)
	}
	err := l.readSlow(ctx, me)
	if err == nil {
		hold.Acquired()
	}
	return err
}

// watchedMutex is an RWMutex as package aqs/inspect sees it. It has no owner, so it is
// in no deadlock that could be proved.
type watchedMutex RWMutex

func (*watchedMutex) Writer() int64 { return 0 }

func (h *mutexReadHooks) AddDetails(s watch.Subject) watch.Subject {
	return (*RWMutex)(h).addDetails(s)
}
func (h *mutexWriteHooks) AddDetails(s watch.Subject) watch.Subject {
	return (*RWMutex)(h).addDetails(s)
}

func (m *RWMutex) addDetails(s watch.Subject) watch.Subject {
	s.Lock = (*watchedMutex)(m)
	return asLock(s, &m.tracker)
}

func (m *RWMutex) identity() watch.Identity {
	return watch.Identity{Kind: "RWMutex", Name: m.sync.Snapshot().Name, Lock: (*watchedMutex)(m)}
}
