package pool

import (
	"context"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

// check reports whether o, which has been idle, may be lent. With an error, which
// is ctx's, or a panic, it has taken o off the borrower's hands.
func (p *Pool[T]) check(ctx context.Context, o *object[T]) (fit bool, err error) {
	if p.expired(o) {
		return false, nil // the alarm is late
	}
	if p.cfg.Validate == nil || p.cfg.ValidateAfter > 0 && seam.Clock()-o.idleSince < p.cfg.ValidateAfter {
		return true, nil
	}
	if err := seam.Err(ctx); err != nil {
		p.putBack(o, true)
		return false, err
	}
	if p.validate(ctx, o) {
		o.doubted = false
		return !p.expired(o), nil // the alarm does not see an object that is being checked
	}
	if err = seam.Err(ctx); err != nil {
		// Destroying o at once would let a burst of short deadlines empty the pool.
		// Keeping it for ever would let one that hangs time out every borrower.
		keep := !o.doubted
		o.doubted = true
		p.putBack(o, keep)
	}
	return false, err
}

func (p *Pool[T]) expired(o *object[T]) bool {
	return o.expires != alarm.Never && seam.Clock() >= o.expires
}

func (p *Pool[T]) validate(ctx context.Context, o *object[T]) (valid bool) {
	returned := false
	defer func() {
		if !returned {
			p.putBack(o, false)
		}
	}()
	valid = p.cfg.Validate(ctx, o.value) == nil
	returned = true
	return valid
}

// putBack takes back an object that was claimed but not lent. It keeps its
// idleSince, so its next borrower checks it too.
func (p *Pool[T]) putBack(o *object[T], keep bool) {
	p.guard.Lock()
	p.inUse--
	if keep && p.wants(o) {
		p.offer(o, false)
	} else {
		p.destroyLater(o)
	}
	p.commit()
}
