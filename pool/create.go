package pool

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// attempt is a call of New. The guard protects it.
type attempt struct {
	borrower  *wait.Node // nil in a refill, and once the borrower or the call has ended
	refill    bool
	canceled  bool // by Invalidate, or because it hung
	hung      bool
	epoch     uint64
	started   time.Duration
	context   *newContext
	unawaited alarm.Entry[*attempt] // in Pool.unawaited
	unbounded alarm.Entry[*attempt] // in Pool.unbounded
	spare     alarm.Entry[struct{}] // in Pool.spares
}

// The methods below need the guard.

// startRefill starts the calls of New that MinIdle asks for.
func (p *Pool[T]) startRefill() {
	for p.cfg.MinIdle > 0 && p.needsRefill() {
		p.refill.running++
		p.startNew(context.Background(), &attempt{refill: true})
	}
}

// startNew takes a slot and runs Config.New in it, with the values of the given context.
func (p *Pool[T]) startNew(values context.Context, a *attempt) {
	p.size++
	p.creating++
	a.epoch, a.started, a.unawaited.Value, a.unbounded.Value = p.epoch, seam.Clock(), a, a
	if a.refill {
		p.unawaited.Set(&a.unawaited, a.started)
	} else if _, ok := values.Deadline(); !ok {
		p.unbounded.Set(&a.unbounded, a.started)
	}
	a.context = p.newContext()
	o := &object[T]{pool: p, epoch: p.epoch, expires: alarm.Never}
	ctx := detached.New(a.context, values)
	seam.Go(func() {
		var err error
		p.protect("New", func() { o.value, err = p.callNew(ctx) }, func(crash error) { p.finishNew(a, o, err, crash) })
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
	p.unbounded.Remove(&a.unbounded)
	switch {
	case a.canceled:
	case a.epoch != p.epoch:
		p.cancelAttempt(a)
	default:
		p.unawaited.Set(&a.unawaited, a.started)
		p.spares.Set(&a.spare, a.started+spareFor)
	}
}

// cancelAttempt cancels an attempt that began before Invalidate and has no borrower.
func (p *Pool[T]) cancelAttempt(a *attempt) {
	p.unlist(a)
	a.canceled = true
	a.context.cancel(errInvalidated)
}

// unlist stops counting on a for an object.
func (p *Pool[T]) unlist(a *attempt) {
	if a.refill && !a.canceled {
		p.refill.running--
	}
	p.unawaited.Remove(&a.unawaited)
	p.unbounded.Remove(&a.unbounded)
	p.spares.Remove(&a.spare)
}

// finishNew passes on what came of Config.New: a crash, an error, or else o.
func (p *Pool[T]) finishNew(a *attempt, o *object[T], err, crash error) {
	if crash != nil {
		err = crash
	}
	p.creating--
	p.watchdog.Stop() // commit sets it again for the other calls
	p.unlist(a)
	if a.hung {
		p.hungCalls--
		if a.context.resume() { // New has not noticed, so its result stands
			a.hung, a.canceled = false, false
		}
	}
	if !a.canceled {
		p.paceRefill(a.refill, err)
	}
	if err != nil || a.hung || p.cfg.NewTimeout > 0 {
		a.context.cancel(nil)
	} else if a.context.keep() {
		o.newContext = a.context
	}
	if o.newContext == nil {
		a.context.listed.Unlink()
	}
	if a.hung && crash == nil {
		p.retry(a)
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
		switch {
		case awaited:
			borrower.Value.Err = err
		case crash != nil:
			p.report(crash)
		case news:
			p.reportFailure(err)
		}
		return
	}

	p.totals.created++
	p.startLifetime(o)
	if a.hung { // the object may depend on its context, which has ended
		p.patience.allow(o.born - a.started)
		p.destroyLater(o)
		return
	}
	p.patience.reset(a.started, o.born)
	p.failureLogged = false
	switch {
	case awaited:
		p.deliver(borrower, o, true)
	case p.wants(o):
		p.offer(o, true)
	default:
		p.destroyLater(o)
	}
}
