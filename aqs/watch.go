package aqs

import (
	"context"

	"github.com/collections/collections/internal/watch"
)

// This file tells package inspect what each wait is.

func (*mutexHooks) WatchedOp() watch.Op     { return watch.Op{Verb: "lock", Kind: "Mutex"} }
func (*reentrantHooks) WatchedOp() watch.Op { return watch.Op{Verb: "lock", Kind: "ReentrantLock"} }
func (*semaphoreHooks) WatchedOp() watch.Op {
	return watch.Op{Verb: "acquire permits", Kind: "Semaphore"}
}

// Subject implements watch.Source.
func (a *acquirer) Subject(ctx context.Context) watch.Subject {
	queue := (*watchedQueue)(a.sync)
	s := watch.Subject{
		Op:   watch.Op{Verb: "acquire", Kind: "Synchronizer"},
		Name: queue.name, Lock: queue, Queue: queue, Shared: a.shared != nil,
	}
	var hooks any = a.exclusive
	if s.Shared {
		hooks, s.Op.Verb = a.shared, "acquire shared"
	}
	if h, ok := hooks.(watch.Describer); ok {
		s.Op = h.WatchedOp()
	}
	if h, ok := hooks.(watch.ReadWriteHooks); ok {
		s.Lock = h.Watched()
	}
	if a.condition != nil {
		s.Op.Verb, s.QueuedVerb, s.OnCondition = "wait on condition", "lock again after condition wait", &a.onCondition
	}
	if op, ok := watch.OuterOp(ctx); ok {
		s.Op, s.QueuedVerb, s.Inner = op, "", true
	}
	return s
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
