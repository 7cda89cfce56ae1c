package pool

import (
	"context"

	"github.com/collections/collections/internal/watch"
)

var acquireOp = watch.Op{Verb: "acquire from pool", Kind: "Pool"}

// watchedPool is a Pool as package aqs/inspect sees it. Borrowers wait for this one
// thing, whether they are in the queue or wait for New.
type watchedPool[T any] Pool[T]

func (p *Pool[T]) watched() *watchedPool[T] { return (*watchedPool[T])(p) }

func (w *waiter[T]) WatchedOp() watch.Op { return acquireOp }

func (w *waiter[T]) AddDetails(watch.Subject) watch.Subject {
	return w.pool.watched().Subject(w.request.ctx)
}

func (p *watchedPool[T]) Subject(context.Context) watch.Subject {
	return watch.Subject{Op: acquireOp, Name: p.cfg.Name, Lock: p, Resource: p, Tracker: &p.tracker}
}

func (p *watchedPool[T]) Writer() int64 { return 0 }

func (p *watchedPool[T]) Status() watch.Status {
	p.guard.Lock()
	defer p.guard.Unlock()
	// A slot that is not lent counts as a hold too, since it can come free without a borrower's help.
	return watch.Status{Need: watch.NeedObject, Holds: p.size, InUse: p.inUse, Creating: p.creating, Size: p.maxSize}
}

func (p *watchedPool[T]) identity() watch.Identity {
	return watch.Identity{Kind: acquireOp.Kind, Name: p.cfg.Name, Lock: p}
}
