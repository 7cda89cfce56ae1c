package future

import (
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// This file tells package aqs/inspect when a wait is one for an executor's workers.

func (*futureHooks[T]) WatchedOp() watch.Op {
	return watch.Op{Verb: "get result of future", Kind: "Future"}
}

func (h *futureHooks[T]) AddDetails(s watch.Subject) watch.Subject {
	s.Task = h
	return s
}

// QueuedIn implements watch.Task.
func (h *futureHooks[T]) QueuedIn() (executor *watch.Site, due time.Time) {
	t := (*Future[T])(h).record()
	if t == nil {
		return nil, due
	}
	e := t.executor
	e.guard.Lock()
	defer e.guard.Unlock()
	if t.node.List() != &e.queue {
		return nil, due
	}
	if t.delay > 0 {
		due = seam.Now().Add(t.due.At() - seam.Clock())
	}
	return &e.submitSite, due
}

// watchedExecutor is an Executor as a watch.Resource.
type watchedExecutor Executor

func (e *watchedExecutor) Status() watch.Status {
	e.guard.Lock()
	defer e.guard.Unlock()
	status := watch.Status{Need: watch.NeedWorker, Progress: e.moved}
	if e.queue.Len() == 0 {
		return status // what takes up the room is not due, so no worker is in the way
	}
	for goroutine, w := range e.runners {
		if w != nil {
			status.Workers = append(status.Workers, goroutine)
		}
	}
	return status
}
