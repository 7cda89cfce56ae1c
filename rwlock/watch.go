package rwlock

import (
	"github.com/collections/collections/aqs"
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

func (l *watchedLock) Writer() int64   { return int64(l.sync.Owner()) }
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
