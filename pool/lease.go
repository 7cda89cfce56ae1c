package pool

import (
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
)

// Lease is one loan of an object. It is a small value that may be copied and
// passed to other goroutines.
//
// The first Release, Discard or Detach on any copy ends the loan. Later ones do
// nothing, even when the object has been lent again, so a deferred Release is
// safe beside a Discard. The zero Lease has ended.
//
// The Release that ends a loan synchronizes before the next loan of that object.
// It, or a Discard, also synchronizes before the object's Destroy.
type Lease[T any] struct {
	object *object[T]
	loan   uint64
}

func (o *object[T]) lease() Lease[T] { return Lease[T]{o, o.loan.Load()} }

// Value returns the object. It panics if the loan has ended.
func (l Lease[T]) Value() T {
	if !l.holds() {
		panic(errLeaseEnded)
	}
	return l.object.value
}

// Age returns the time since Config.New returned the object. It panics if the loan
// has ended.
func (l Lease[T]) Age() time.Duration {
	if !l.holds() {
		panic(errLeaseEnded)
	}
	return seam.Clock() - l.object.born
}

// Release gives the object back, after Config.Reset. The object is destroyed
// instead if Reset fails or the pool no longer wants it.
func (l Lease[T]) Release() {
	step.Before()
	if !l.end() {
		return
	}
	o, p := l.object, l.object.pool
	if p.cfg.Reset != nil && !p.reset(o) {
		step.After()
		return
	}
	if p.timed {
		o.idleSince = seam.Clock()
	}
	p.guard.Lock()
	p.inUse--
	switch {
	case !p.shouldKeep(o):
		p.destroying++ // in this section, or two returns could both take themselves for a surplus of one
		p.guard.Unlock()
		p.destroy(o, nil)
	case p.queued == 0 && p.waitingForNew == 0 && !p.timed: // nobody to wake, and no alarm to set
		p.idle.insert(o)
		p.guard.Guard.Unlock()
	default:
		p.offer(o, false)
		p.unlockAndWake() // a return makes no call of New possible
	}
	step.After()
}

// Discard destroys the object, for example because it is broken, and then frees
// its slot.
func (l Lease[T]) Discard() {
	step.Before()
	defer step.After()
	if l.end() {
		l.object.pool.discard(l.object, false)
	}
}

// Detach frees the object's slot and returns the object, which is the caller's
// from now on: the pool will not destroy it. If the loan has already ended, Detach
// returns the zero T.
func (l Lease[T]) Detach() (value T) {
	step.Before()
	defer step.After()
	if !l.end() {
		return value
	}
	p := l.object.pool
	p.guard.Lock()
	p.inUse--
	p.size--
	p.due.Remove(&l.object.due)
	p.releaseContext(l.object, true)
	p.unlock()
	return l.object.value
}

func (l Lease[T]) holds() bool { return l.object != nil && l.object.loan.Load() == l.loan }

// end reports whether this call is the one that ends the loan.
func (l Lease[T]) end() bool {
	o := l.object
	if o == nil || !o.loan.CompareAndSwap(l.loan, l.loan+1) {
		return false
	}
	if o.hold != nil {
		o.hold.End()
		o.hold = nil
	}
	if o.stopLeakTimer != nil {
		o.stopLeakTimer()
		o.stopLeakTimer = nil
	}
	return true
}

// reset runs Config.Reset, and discards o unless that returns nil.
func (p *Pool[T]) reset(o *object[T]) (ok bool) {
	defer func() {
		if !ok {
			p.discard(o, true)
		}
	}()
	return p.cfg.Reset(o.value) == nil
}
