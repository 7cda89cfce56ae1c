package pool

import "github.com/collections/collections/internal/seam"

// discard destroys an object that is in use. If invalid is set, Reset has refused it.
func (p *Pool[T]) discard(o *object[T], invalid bool) {
	p.guard.Lock()
	p.inUse--
	p.destroying++
	if invalid {
		p.totals.Invalid++
	}
	p.guard.Unlock()
	p.destroy(o, nil)
}

// destroyLater has o destroyed on another goroutine. The guard is held, o is
// neither idle nor in use, and the section ends with p.unlock.
func (p *Pool[T]) destroyLater(o *object[T]) {
	p.destroying++
	p.startDestroy(o)
}

// destroyIdleLater is destroyLater for every idle object. The cause is for evict.
func (p *Pool[T]) destroyIdleLater(cause error) {
	for _, o := range p.evictOldest(p.idle.len, cause) {
		p.startDestroy(o)
	}
}

// startDestroy is destroyLater for an object that is counted as destroying already.
func (p *Pool[T]) startDestroy(o *object[T]) {
	if p.cfg.Destroy == nil {
		p.countDestroyed(o)
		return
	}
	goUnlabeled(func() { p.destroy(o, nil) })
}

// destroyAll destroys objects that are counted as destroying.
func (p *Pool[T]) destroyAll(objects []*object[T]) {
	for _, o := range objects {
		defer p.destroy(o, objects) // deferred, so that a Goexit in one does not skip the rest
	}
}

// destroy runs Config.Destroy on an object that is counted as destroying, and then
// frees its slot. If that hangs, it is reported, and the rest of the batch that the
// caller was working through is destroyed on other goroutines.
func (p *Pool[T]) destroy(o *object[T], batch []*object[T]) {
	p.guard.Lock()
	switch {
	case o.destroyBegun:
		p.guard.Unlock()
		return
	case p.cfg.Destroy == nil:
		p.countDestroyed(o)
		p.unlock()
		return
	}
	o.destroyBegun = true
	p.totals.Destroying++
	p.guard.Unlock()

	ended := false // under the guard
	stop := seam.AfterFunc(hangAfter, func() {
		p.guard.Lock()
		defer p.guard.Unlock()
		if ended {
			return
		}
		p.report(pkg.Errorf("Destroy has not returned after %v, and keeps its slot", hangAfter))
		for _, other := range batch {
			if !other.destroyBegun {
				p.startDestroy(other)
			}
		}
	})
	p.protect("Destroy", func() { p.cfg.Destroy(o.value) }, func(crash error) {
		stop()
		ended = true
		p.totals.Destroying--
		p.countDestroyed(o)
		p.report(crash)
	})
}

func (p *Pool[T]) countDestroyed(o *object[T]) {
	p.due.Remove(&o.due)
	p.releaseContext(o, false)
	p.destroying--
	p.size--
	p.totals.Destroyed++
}
