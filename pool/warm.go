package pool

import (
	"context"

	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// Warm waits until the pool has Config.MinIdle objects, whether idle or lent. A
// program can call it at start-up, to learn that it can reach its server. If
// [Pool.Resize] has left fewer slots than MinIdle, Warm waits for that many objects.
//
// Warm returns ctx.Err() if ctx ends first, and [ErrClosed] if the pool is closed. If
// a call of Config.New fails while Warm waits, Warm returns that error. The pool goes
// on trying, and Warm may be called again. An open pool that already has the objects
// returns nil even if ctx has ended.
func (p *Pool[T]) Warm(ctx context.Context) error {
	step.Before()
	p.mustBeMade()
	pkg.Context(ctx)
	p.guard.Lock()
	if p.closed {
		p.guard.Unlock()
		return ErrClosed
	}
	return wait.Join(ctx, &p.warmers, &p.guard, &p.warmSite, p.unlock) // unlock completes it if the pool is warm
}

// isWarm reports whether Warm has nothing to wait for. It does not go by inUse, which
// includes objects that were retired during a background check. The guard is held.
func (p *Pool[T]) isWarm() bool { return p.live()-p.creating >= min(p.cfg.MinIdle, p.maxSize) }
