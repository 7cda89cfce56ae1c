package aqs

import (
	"context"

	"github.com/collections/collections/internal/watch"
)

// This file tells package inspect what each wait is, and who holds what.

func (*mutexHooks) WatchedOp() watch.Op     { return watch.Op{Verb: "lock", Kind: "Mutex"} }
func (*reentrantHooks) WatchedOp() watch.Op { return watch.Op{Verb: "lock", Kind: "ReentrantLock"} }
func (*semaphoreHooks) WatchedOp() watch.Op {
	return watch.Op{Verb: "acquire permits", Kind: "Semaphore"}
}

func (h *mutexHooks) AddDetails(s watch.Subject) watch.Subject {
	s.Resource, s.Tracker = watch.NeedLock, &h.tracker
	return s
}

func (h *reentrantHooks) AddDetails(s watch.Subject) watch.Subject {
	if s.Resource, s.Owned = watch.NeedLock, true; !h.sync.inner {
		s.Tracker = &h.tracker
	}
	return s
}

// AddDetails leaves out a semaphore inside another type, where it counts events.
func (h *semaphoreHooks) AddDetails(s watch.Subject) watch.Subject {
	if !s.Inner {
		s.Resource, s.Tracker = h, &h.tracker
	}
	return s
}

func (h *semaphoreHooks) Status() watch.Status {
	return watch.Status{Need: watch.NeedPermits, Permits: h.sync.state.Load()}
}

func (m *Mutex) identity() watch.Identity         { return m.sync.identity(m.hooks()) }
func (l *ReentrantLock) identity() watch.Identity { return l.sync.identity((*reentrantHooks)(l)) }
func (s *Semaphore) identity() watch.Identity     { return s.sync.identity(s.hooks()) }

func (s *Synchronizer) identity(h watch.Describer) watch.Identity {
	return watch.Identity{Kind: h.WatchedOp().Kind, Name: s.name, Lock: (*watchedQueue)(s)}
}

// track records that the caller has taken n permits.
func (s *Semaphore) track(n int64) {
	if s.lends {
		s.tracker.Trying(s.identity, watch.Borrowed).AcquiredPermits(n)
	}
}

// relocking returns the hold that Wait is about to take back, perhaps under other locks.
// It returns nil if holds are not recorded.
func (c *Condition) relocking() *watch.Hold {
	if watch.Recording(watch.Holds) {
		if s := c.sync().subject(request{exclusive: c.lock}, false); s.Tracker != nil {
			return s.Tracker.Acquiring(s.Identity, watch.Exclusive)
		}
	}
	return nil
}

// Subject implements watch.Source.
func (a *acquirer) Subject(ctx context.Context) watch.Subject {
	outerOp, inner := watch.OuterOp(ctx)
	s := a.sync.subject(a.request, inner)
	if a.condition != nil {
		s.Op.Verb, s.QueuedVerb, s.Signal = "wait on condition", "lock again after condition wait", a.watchSignal(s)
	}
	if inner {
		s.Op, s.QueuedVerb = outerOp, ""
	}
	return s
}

// watchSignal returns what tells of a's move to the lock's queue, or nil if that has happened.
func (a *acquirer) watchSignal(s watch.Subject) *watch.Signal {
	a.sync.guard.Lock()
	defer a.sync.guard.Unlock()
	if !a.onCondition.Load() {
		return nil
	}
	if a.signal == nil {
		a.signal = watch.NewSignal(s)
	}
	return a.signal
}

// subject describes a wait in the queue for r.
func (s *Synchronizer) subject(r request, inner bool) watch.Subject {
	queue := (*watchedQueue)(s)
	subject := watch.Subject{
		Op:   watch.Op{Verb: "acquire", Kind: "Synchronizer"},
		Name: s.name, Lock: queue, Queue: queue, Shared: r.shared != nil, Inner: inner,
	}
	var hooks any = r.exclusive
	if subject.Shared {
		hooks, subject.Op.Verb = r.shared, "acquire shared"
	}
	if h, ok := hooks.(watch.Describer); ok {
		subject.Op = h.WatchedOp()
	} else if subject.Owned = true; !subject.Shared || s.holder() != 0 {
		subject.Resource = watch.NeedLock // with other hooks of the user's, it may as well be a latch
	}
	if h, ok := hooks.(watch.ReadWriteHooks); ok {
		subject.Lock, subject.Owned = h.Watched(), true
	}
	if h, ok := hooks.(watch.Detailer); ok {
		return h.AddDetails(subject)
	}
	return subject
}

// watchedQueue is a Synchronizer as package watch sees it.
type watchedQueue Synchronizer

func (q *watchedQueue) Writer() int64 { return q.owner.Load() }

func (q *watchedQueue) FirstWriter() int64 {
	if first := (*Synchronizer)(q).first(); first.exclusive() {
		return int64(first.goroutine())
	}
	return 0
}
