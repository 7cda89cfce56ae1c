package pool

// unlockAndDestroy destroys an object that is in use. The guard is held. Counting o
// as destroying in that same section keeps two returns from both taking themselves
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
	goUnlabeled(func() { p.destroy(o) })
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
		p.countDestroyed(o)
		p.report(crash)
		p.commit()
	})
}

func (p *Pool[T]) countDestroyed(o *object[T]) {
	p.due.Remove(&o.due)
	if o.newContext != nil && !p.closed {
		p.orphans.add(o.newContext)
	}
	o.newContext = nil
	p.destroying--
	p.size--
	p.totals.destroyed++
}
