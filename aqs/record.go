package aqs

import "github.com/collections/collections/internal/watch"

// recordSleep comes before each park, and tells package inspect about it. While
// that is off, it is one load.
func (s *Synchronizer) recordSleep(w *waiter, r request) {
	recorder := watch.Active()
	if recorder == nil {
		return
	}
	var hooks any = r.exclusive
	if w.shared {
		hooks = r.shared
	}
	w.record = recorder.Sleep(w.record, watch.Subject{
		Goroutine:   int64(w.goroutine),
		Queue:       (*watchedQueue)(s),
		Hooks:       hooks,
		Shared:      w.shared,
		OnCondition: &w.onCondition,
	})
}

// watchedQueue is a Synchronizer as package watch sees it.
type watchedQueue Synchronizer

func (q *watchedQueue) Name() string  { return q.name }
func (q *watchedQueue) Writer() int64 { return q.owner.Load() }

func (q *watchedQueue) FirstWriter() int64 {
	if w := q.queue.first.Load(); w != nil && !w.shared {
		return int64(w.goroutine)
	}
	return 0
}
