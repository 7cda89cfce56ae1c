package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// party is a put or a take that waits in a SynchronousQueue, or lingers in an
// ArrayBlockingQueue. It has a latch of its own, so that once it is served it needs
// the queue's lock no more.
type party[T any] struct {
	released aqs.Synchronizer // the state is 1 once it is matched or dismissed

	// These are guarded by the queue's lock while it is listed, and then fixed.
	prev, next *party[T]
	listed     bool
	matched    bool
	value      T
}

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

type latchHooks aqs.Synchronizer

func (h *latchHooks) TryAcquireShared(int64) int64 { return (*aqs.Synchronizer)(h).State() - 1 }

func (h *latchHooks) TryReleaseShared(int64) bool {
	(*aqs.Synchronizer)(h).SetState(1)
	return true
}

// partyList is the waiting puts, or the waiting takes, in order of arrival.
type partyList[T any] struct{ first, last *party[T] }

func (l *partyList[T]) push(p *party[T]) {
	if l.last == nil {
		l.first = p
	} else {
		l.last.next = p
	}
	p.prev, p.listed, l.last = l.last, true, p
}

func (l *partyList[T]) remove(p *party[T]) {
	if p.prev == nil {
		l.first = p.next
	} else {
		p.prev.next = p.next
	}
	if p.next == nil {
		l.last = p.prev
	} else {
		p.next.prev = p.prev
	}
	p.prev, p.next, p.listed = nil, nil, false
}

// serve releases p, whose value is final.
func (l *partyList[T]) serve(p *party[T]) {
	l.remove(p)
	p.release()
}

// dismiss releases every party unmatched.
func (l *partyList[T]) dismiss() {
	for p := l.first; p != nil; p = l.first {
		l.serve(p)
	}
}
