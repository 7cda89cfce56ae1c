package pool

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// attempt is a call of New. The guard protects it.
type attempt struct {
	borrower  *wait.Node // nil in a refill, and once the borrower or the call has ended
	refill    bool
	canceled  bool // by Invalidate
	epoch     uint64
	started   time.Duration
	context   *newContext
	unawaited list.Node[*attempt]   // in Pool.unawaited
	spare     alarm.Entry[struct{}] // in Pool.spares
}

// The methods below need the guard.

// startRefill starts the calls of New that MinIdle asks for.
func (p *Pool[T]) startRefill() {
	for p.cfg.MinIdle > 0 && p.needsRefill() {
		a := &attempt{refill: true}
		p.refill.running++
		p.unawaited.Push(&a.unawaited)
		p.startNew(context.Background(), a)
	}
}

// startNew takes a slot and runs Config.New in it, with the values of the given context.
func (p *Pool[T]) startNew(values context.Context, a *attempt) {
	p.size++
	p.creating++
	a.epoch, a.started, a.unawaited.Value = p.epoch, seam.Clock(), a
	a.context = &newContext{lifetime: p.lifetime}
	o := &object[T]{pool: p, epoch: p.epoch, expires: alarm.Never}
	ctx := detached.New(a.context, values)
	seam.Go(func() {
		var err error
		protect("New", func() { o.value, err = p.callNew(ctx) }, func(crash error) {
			p.guard.Lock()
			p.finishNew(a, o, err, crash)
			p.commit()
		})
	})
}

// callNew runs on the attempt's goroutine, without the guard.
func (p *Pool[T]) callNew(ctx context.Context) (T, error) {
	detached.Label(ctx)
	if p.cfg.NewTimeout > 0 {
		var stop context.CancelFunc
		ctx, stop = seam.WithTimeout(ctx, p.cfg.NewTimeout)
		defer stop()
	}
	return p.cfg.New(ctx)
}

// abandon notes that a borrower no longer waits for its attempt a, which may be nil
// or have ended. The attempt becomes a spare, unless Invalidate has made it useless.
func (p *Pool[T]) abandon(a *attempt) {
	if a == nil || a.borrower == nil {
		return
	}
	a.borrower = nil
	if a.epoch != p.epoch {
		p.cancelAttempt(a)
		return
	}
	p.unawaited.Push(&a.unawaited)
	p.spares.Set(&a.spare, a.started+spareFor)
}

// cancelAttempt cancels an attempt that began before Invalidate and has no borrower.
func (p *Pool[T]) cancelAttempt(a *attempt) {
	p.unlist(a)
	a.canceled = true
	if !p.closed { // Close is about to cancel it, with its own cause
		a.context.cancel(errInvalidated)
	}
}

// unlist stops counting on a for an object.
func (p *Pool[T]) unlist(a *attempt) {
	if a.refill && !a.canceled {
		p.refill.running--
	}
	a.unawaited.Unlink()
	p.spares.Remove(&a.spare)
}

// finishNew passes on what came of Config.New: a crash, an error, or else o.
func (p *Pool[T]) finishNew(a *attempt, o *object[T], err, crash error) {
	if crash != nil {
		err = crash
	}
	p.creating--
	p.unlist(a)
	if !a.canceled {
		p.paceRefill(a.refill, err)
	}
	if err != nil || p.cfg.NewTimeout > 0 {
		a.context.cancel(nil)
	} else if a.context.keep() {
		o.newContext = a.context
	}
	borrower := a.borrower
	a.borrower = nil
	awaited := borrower != nil && p.started.Claim(borrower, &p.guard.Served)

	if err != nil {
		p.size--
		p.totals.failed++
		news := crash != nil || !a.canceled && !p.closed // the pool's own cancelling is no news
		if news {
			p.warmers.CompleteAll(err, &p.guard.Served)
		}
		if awaited {
			borrower.Value.Err = err
		} else if news {
			p.report(err)
		}
		return
	}

	p.totals.created++
	p.startLifetime(o)
	switch {
	case awaited:
		p.deliver(borrower, o, true)
	case p.wants(o):
		p.offer(o, true)
	default:
		p.destroyLater(o)
	}
}
