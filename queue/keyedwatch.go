package queue

import (
	"time"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// This file tells package inspect which items of a KeyedQueue are taken and not finished.

// unfinishedItems is the items that were taken while inspection was on. It has a guard of
// its own, because a report must not wait for a callback that holds the queue's lock.
type unfinishedItems[K comparable] struct {
	guard seam.QuietGuard
	items list.List[*unfinishedItem[K]] // the oldest first
}

type unfinishedItem[K comparable] struct {
	key     K
	since   time.Time
	owner   *keyWatch
	reports watch.Reports
	place   list.Node[*unfinishedItem[K]]
}

// keyWatch is what inspection knows of one key.
type keyWatch struct {
	records int            // its unfinishedItems; the queue's lock guards this
	stuck   seam.QuietBool // it has items that must wait until a taken one is finished
}

func (w *keyWatch) update(stuck bool) {
	if w.records > 0 {
		w.stuck.Store(stuck)
	}
}

// add records a take. It returns nil if inspection is off.
func (u *unfinishedItems[K]) add(key K, owner *keyWatch) *unfinishedItem[K] {
	if !watch.Recording(watch.Waits) {
		return nil
	}
	item := &unfinishedItem[K]{key: key, since: seam.Now(), owner: owner}
	item.place.Value = item
	owner.records++
	u.guard.Lock()
	defer u.guard.Unlock()
	u.items.Push(&item.place)
	return item
}

// remove ends a record, unless that is nil.
func (u *unfinishedItems[K]) remove(item *unfinishedItem[K]) {
	if item != nil {
		item.owner.records--
		u.guard.Lock()
		item.place.Unlink()
		u.guard.Unlock()
	}
}

// status lists the unfinished items that hold up a wait, or else the others. An item does
// so if items of its key are stuck behind it, or if the wait is for all items.
func (u *unfinishedItems[K]) status(waitsForAll bool) watch.Status {
	u.guard.Lock()
	defer u.guard.Unlock()
	var inTheWay, others []watch.Item
	for n := u.items.First(); n != nil; n = n.Next() {
		item := watch.Item{Key: n.Value.key, Taken: n.Value.since, Reports: &n.Value.reports}
		if waitsForAll || n.Value.owner.stuck.Load() {
			inTheWay = append(inTheWay, item)
		} else {
			others = append(others, item)
		}
	}
	if len(inTheWay) > 0 {
		return watch.Status{Need: watch.NeedDone, Unfinished: inTheWay, HeldUp: true}
	}
	return watch.Status{Need: watch.NeedDone, Unfinished: others}
}

// statusFunc is a watch.Resource.
type statusFunc func() watch.Status

func (f statusFunc) Status() watch.Status { return f() }

func (q *keyedCore[K, V]) statusOfTakes() watch.Status {
	return q.store.unfinished.status(q.Err() != nil)
}

func (q *keyedCore[K, V]) statusOfIdlers() watch.Status { return q.store.unfinished.status(true) }

func (q *keyedCore[K, V]) statusOfPuts() watch.Status {
	if status := q.store.unfinished.status(false); status.HeldUp {
		return status
	}
	return watch.NeedRoom.Status()
}
