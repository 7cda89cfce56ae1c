package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// party is a put or a take that waits in a SynchronousQueue, or lingers in an
// ArrayBlockingQueue. It has a latch of its own, so that once it is served it needs
// the queue's lock no more.
type party[T any] struct {
	released aqs.Synchronizer // the state is 1 once it is served or dismissed

	// These are guarded by the queue's lock while it is listed, and then fixed.
	place   list.Node[*party[T]]
	matched bool
	value   T
}

func (p *party[T]) listed() bool { return p.place.List() != nil }

// poll yields a few times, and reports whether p was released meanwhile.
func (p *party[T]) poll() bool {
	for range seam.Retries(yieldsBeforeWaiting) {
		seam.Yield()
		if p.released.State() == 1 {
			return true
		}
	}
	return false
}

func (p *party[T]) await(ctx context.Context) error {
	if p.poll() {
		return nil
	}
	return p.released.AcquireShared(ctx, (*latchHooks)(&p.released), 0)
}

func (p *party[T]) release() { p.released.ReleaseShared((*latchHooks)(&p.released), 0) }

// serve unlists and releases p, whose value is final.
func (p *party[T]) serve() {
	p.place.Unlink()
	p.release()
}

type latchHooks aqs.Synchronizer

func (h *latchHooks) TryAcquireShared(int64) int64 { return (*aqs.Synchronizer)(h).State() - 1 }

func (h *latchHooks) TryReleaseShared(int64) bool {
	(*aqs.Synchronizer)(h).SetState(1)
	return true
}

// partyList is the waiting puts, or the waiting takes, in order of arrival.
type partyList[T any] struct{ parties list.List[*party[T]] }

// first returns the party that has waited longest, or nil.
func (l *partyList[T]) first() *party[T] {
	if n := l.parties.First(); n != nil {
		return n.Value
	}
	return nil
}

func (l *partyList[T]) push(p *party[T]) {
	p.place.Value = p
	l.parties.Push(&p.place)
}

// dismiss releases every party unmatched.
func (l *partyList[T]) dismiss() {
	for p := l.first(); p != nil; p = l.first() {
		p.serve()
	}
}
