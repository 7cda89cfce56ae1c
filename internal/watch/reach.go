package watch

import "github.com/collections/collections/internal/list"

// If each of n new waiters walked the whole chain ahead of it, or visited all n readers of
// its lock, recording would cost n². So the recorder remembers which locks long searches
// have reached. A lock is reached if such a search began at it, or if a holder of a reached
// lock waits for it. A waiter that holds no reached lock is in no cycle.
//
// A goroutine keeps its locks for as long as it waits for another. So a reached lock whose
// one holder does so is pinned to that wait, and is not looked at again until the wait ends
// or the lock's own waiters change. The other reached locks are the frontier, which is all
// that a new waiter has to look at. A lock stays reached until it has no waiters. That can
// cause a needless search, but does not hide a cycle.
//
// The recorder's guard protects all of this, so no wait begins or ends meanwhile.

// reach is the part of a waitedLock that says whether it has been reached.
type reach struct {
	place list.Node[*waitedLock] // in Recorder.frontier, in a Wait's pinned, or in no list
	// readersSeen is the serial number of the latest wait when the lock's readers were last
	// followed, or zero. Only a later wait can be that of a reader that was not followed.
	readersSeen uint64
}

// mayCloseCycle reports false if start is certainly in no cycle.
func (r *Recorder) mayCloseCycle(start *Wait) bool {
	r.guard.Lock()
	defer r.guard.Unlock()
	if start.ended {
		return false
	}
	r.reachLockOf(start)
	// Readers wait for the first writer in line, although that holds nothing.
	suspect := r.byLock[start.Lock].shared > 0 && start.Queue != nil && start.Queue.FirstWriter() == start.Goroutine
	for n := r.frontier.First(); n != nil; {
		c := n.Value
		suspect = suspect || holds(c.lock, start.Goroutine)
		holder := r.followHolders(c)
		if n = n.Next(); holder != nil && holder.Owned {
			holder.pinned.Push(&c.place)
		}
	}
	return suspect || start.pinned.Len() > 0
}

// followHolders reaches the locks that the holders of c wait for. If c has one exclusive
// holder and that is waiting, it returns that wait.
func (r *Recorder) followHolders(c *waitedLock) *Wait {
	if writer := c.lock.Writer(); writer != 0 {
		r.reachLockOf(r.waits[writer])
		return r.waits[writer]
	}
	rw, hasReaders := c.lock.(ReadWriteLock)
	if !hasReaders {
		return nil
	}
	if c.readersSeen == 0 || r.serial-c.readersSeen > maxShortSearch && r.serial-c.readersSeen > uint64(rw.ReadHolds()) {
		for _, reader := range rw.Readers() {
			r.reachLockOf(r.waits[reader])
		}
	} else {
		for n := r.owned.Last(); n != nil && n.Value.serial > c.readersSeen; n = n.Prev() {
			if rw.HasReader(n.Value.Goroutine) {
				r.reachLockOf(n.Value)
			}
		}
	}
	c.readersSeen = r.serial
	return nil
}

// reachLockOf adds the lock that w waits for to the frontier, unless it has been reached or
// can have no holder. w may be nil.
func (r *Recorder) reachLockOf(w *Wait) {
	if w != nil && w.Owned {
		if c := r.byLock[w.Lock]; c.place.List() == nil {
			r.frontier.Push(&c.place)
		}
	}
}

// unpinLock returns c to the frontier if it is pinned, because it may have changed hands.
func (r *Recorder) unpinLock(c *waitedLock) {
	if c.place.List() != nil {
		r.frontier.Push(&c.place)
	}
}

// unpinAll returns the locks that are pinned to w to the frontier. w may be nil.
func (r *Recorder) unpinAll(w *Wait) {
	for w != nil && w.pinned.Len() > 0 {
		r.frontier.Push(w.pinned.First())
	}
}
