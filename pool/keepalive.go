package pool

import (
	"context"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
)

// startCheck runs Config.Validate on an idle object in the background. The guard is held.
func (p *Pool[T]) startCheck(o *object[T]) {
	var ctx context.Context
	ctx, o.cancelCheck = seam.WithCancelCause(p.lifetime)
	p.idle.checking++
	p.inUse++
	p.scheduleIdle(o) // its lifetime may end during the check
	seam.Go(func() {
		ctx, stop := seam.WithTimeout(ctx, p.cfg.KeepAlive)
		detached.Label(ctx)
		result := failed
		p.protect("Validate", func() {
			defer stop()
			result = p.validate(ctx, o)
		}, func(crash error) {
			p.report(crash)
			p.finishCheck(o, result)
		})
	})
}

// finishCheck acts on the result of a background check. The guard is held.
func (p *Pool[T]) finishCheck(o *object[T], result checkResult) {
	o.cancelCheck(nil)
	o.cancelCheck, o.checked = nil, seam.Clock()
	p.inUse--
	if !p.idle.contains(o) { // it was evicted
		p.startDestroy(o)
		return
	}
	p.idle.checking--
	switch keep := p.recordCheck(o, result); {
	case !keep:
		p.idle.remove(o)
		p.destroyLater(o)
	case p.deliverToOldest(o, false):
		p.idle.remove(o)
	default:
		if result == timedOut {
			p.idle.demote(o)
		}
		p.scheduleIdle(o)
	}
}
