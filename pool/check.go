package pool

import (
	"cmp"
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// check finds out whether o, which has been idle, may be lent. After a panic in
// Validate, it has taken o off the borrower's hands.
func (p *Pool[T]) check(ctx context.Context, o *object[T]) checkResult {
	switch {
	case o.expired(): // the alarm is late
		return tooOld
	case !p.needsValidate(o):
		return passed
	case seam.Err(ctx) != nil || timeLeft(ctx) <= 0:
		return skipped
	}
	returned := false
	defer func() {
		if !returned {
			p.putBack(o, failed)
		}
	}()
	result := p.validate(ctx, o)
	returned = true
	if result == passed && o.expired() { // the alarm does not see an object that a borrower is checking
		return tooOld
	}
	return result
}

func (o *object[T]) expired() bool { return o.expires != alarm.Never && seam.Clock() >= o.expires }

func (p *Pool[T]) needsValidate(o *object[T]) bool {
	return p.cfg.Validate != nil &&
		(p.cfg.ValidateAfter == 0 || o.missed != missedChecks{} || seam.Clock()-o.idleSince >= p.cfg.ValidateAfter)
}

// validate runs Config.Validate, for no longer than what o has left of hangAfter.
func (p *Pool[T]) validate(ctx context.Context, o *object[T]) checkResult {
	began, limited := seam.Clock(), ctx
	if left := hangAfter - o.missed.unanswered; left < timeLeft(ctx) {
		var stop context.CancelFunc
		limited, stop = seam.WithTimeout(ctx, left)
		defer stop()
	}
	err := p.cfg.Validate(limited, o.value)
	if err == nil {
		return passed
	}
	o.missed.unanswered += seam.Clock() - began
	// In this order, a cancellation that comes between the two is not taken for a hang.
	cutShort := classify(limited, err) != failed
	result := classify(ctx, err)
	if result == failed && cutShort {
		return hung
	}
	return result
}

// putBack takes back an object that was claimed but not lent. It keeps its idleSince.
func (p *Pool[T]) putBack(o *object[T], result checkResult) {
	p.guard.Lock()
	p.inUse--
	if keep := p.recordCheck(o, result); keep && p.shouldKeep(o) {
		p.offer(o, false)
	} else {
		p.destroyLater(o)
	}
	p.unlock()
}

// timeLeft returns the time until the deadline of ctx, or alarm.Never.
func timeLeft(ctx context.Context) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return deadline.Sub(seam.Now())
	}
	return alarm.Never
}

// awaitEnd returns the error of a context that has ended or is at its deadline. It
// lets ctx end first, so that the caller finds the same error in ctx.Err(). It does
// not wait long for a context that ignores its own deadline.
func (p *Pool[T]) awaitEnd(ctx context.Context) error {
	if seam.Err(ctx) == nil && ctx.Done() != nil {
		bounded, stop := seam.WithCancel(ctx)
		defer stop()
		defer seam.AfterFunc(time.Second, stop)()
		c := wait.PoolOf[struct{}]().Get()
		_, _ = c.Park(bounded, p.watched()) // it is in no list, so nothing else wakes it
		c.Free()
	}
	return cmp.Or(seam.Err(ctx), context.DeadlineExceeded)
}
