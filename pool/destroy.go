package pool

import "github.com/collections/collections/internal/seam"

// discard destroys an object that is in use.
func (p *Pool[T]) discard(o *object[T]) {
	p.guard.Lock()
	p.unlockAndDestroy(o)
}

// unlockAndDestroy is discard for a caller that holds the guard. Counting o as
// destroying in that same section keeps two returns from both taking themselves
// for a surplus of one.
func (p *Pool[T]) unlockAndDestroy(o *object[T]) {
	p.inUse--
	p.destroying++
	p.guard.Unlock()
	p.destroy(o)
}

// destroyLater has o destroyed on another goroutine. The guard is held, o is
// neither idle nor in use, and a commit follows.
func (p *Pool[T]) destroyLater(o *object[T]) {
	p.destroying++
	if p.cfg.Destroy == nil {
		p.countDestroyed()
		return
	}
	seam.Go(func() { p.destroy(o) })
}

// destroyOldestLater is destroyLater for the n objects that have been idle longest.
func (p *Pool[T]) destroyOldestLater(n int) {
	for _, o := range p.takeOldest(n) {
		p.destroyLater(o)
	}
}

// destroyAll destroys objects that are counted as destroying.
func (p *Pool[T]) destroyAll(objects []*object[T]) {
	for _, o := range objects {
		defer p.destroy(o) // deferred, so that a Goexit in one does not skip the rest
	}
}

// destroy runs Config.Destroy on an object that is counted as destroying, and
// then frees its slot.
func (p *Pool[T]) destroy(o *object[T]) {
	protect("Destroy", func() {
		if p.cfg.Destroy != nil {
			p.cfg.Destroy(o.value)
		}
	}, func(crash error) {
		p.guard.Lock()
		p.countDestroyed()
		p.report(crash)
		p.commit()
	})
}

func (p *Pool[T]) countDestroyed() {
	p.destroying--
	p.size--
	p.totals.destroyed++
}
