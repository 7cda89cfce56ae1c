package pool

import (
	"cmp"
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// attempt is a call of New. The guard protects it.
type attempt struct {
	borrower   *wait.Node // nil in a refill, and once the borrower or the call has ended
	refill     bool
	canceled   bool // by Invalidate, or because it hung
	epoch      uint64
	started    time.Duration
	context    *newContext
	noBorrower alarm.Entry[*attempt] // in Pool.noBorrower
	retryable  alarm.Entry[*attempt] // in Pool.retryable
	joinable   alarm.Entry[struct{}] // in Pool.joinable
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
	a.epoch, a.started, a.noBorrower.Value, a.retryable.Value = p.epoch, seam.Clock(), a, a
	if a.refill {
		p.noBorrower.Set(&a.noBorrower, a.started)
	} else if timeLeft(values)/retryShare > p.hangLimit.age {
		p.retryable.Set(&a.retryable, a.started)
	}
	a.context = &newContext{lifetime: p.lifetime}
	a.context.listed.Value = a.context
	p.contexts.Push(&a.context.listed)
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
// or have ended. The attempt becomes joinable, unless Invalidate has made it useless.
func (p *Pool[T]) abandon(a *attempt) {
	if a == nil || a.borrower == nil {
		return
	}
	a.borrower = nil
	p.retryable.Remove(&a.retryable)
	switch {
	case a.canceled:
	case a.epoch != p.epoch:
		p.cancelStale(a)
	default:
		p.noBorrower.Set(&a.noBorrower, a.started)
		p.joinable.Set(&a.joinable, a.started+joinableFor)
	}
}

// cancelStale cancels an attempt that began before Invalidate and has no borrower.
func (p *Pool[T]) cancelStale(a *attempt) {
	p.untrack(a)
	a.canceled = true
	a.context.cancel(errInvalidated)
}

// untrack stops counting on a for an object.
func (p *Pool[T]) untrack(a *attempt) {
	if a.refill && !a.canceled {
		p.refill.running--
	}
	p.noBorrower.Remove(&a.noBorrower)
	p.retryable.Remove(&a.retryable)
	p.joinable.Remove(&a.joinable)
}

// finishNew passes on what came of Config.New: a crash, an error, or else o.
func (p *Pool[T]) finishNew(a *attempt, o *object[T], err, crash error) {
	err = cmp.Or(crash, err)
	p.creating--
	p.watchdog.Stop() // unlock sets it again for the other calls
	p.untrack(a)
	if a.context.hung && a.context.resume() { // New has not noticed, so its result stands
		a.context.hung, a.canceled = false, false
	}
	if !a.canceled {
		p.paceRefill(a.refill, err)
	}
	if err != nil || a.context.hung || p.cfg.NewTimeout > 0 {
		a.context.cancel(nil)
	} else if a.context.keep() {
		o.newContext = a.context
	}
	if o.newContext == nil {
		a.context.listed.Unlink()
	}
	borrower := p.claimBorrower(a, a.context.hung && crash == nil && !p.closed)

	if err != nil {
		p.size--
		p.totals.Failed++
		unexpected := crash != nil || !a.canceled && !p.closed
		if unexpected {
			p.warmers.CompleteAll(err, &p.guard.Served)
		}
		switch {
		case borrower != nil:
			borrower.Value.Err = err
		case crash != nil:
			p.report(crash)
		case unexpected:
			p.reportFailure(err)
		}
		return
	}

	p.totals.Created++
	p.startLifetime(o)
	if a.context.hung { // the object may depend on its context, which has ended
		p.hangLimit.allow(o.born - a.started)
		p.destroyLater(o)
		return
	}
	p.hangLimit.reset(a.started, o.born)
	p.failureLogged = false
	switch {
	case borrower != nil:
		p.deliver(borrower, o, true)
	case p.shouldKeep(o):
		p.offer(o, true)
	default:
		p.destroyLater(o)
	}
}

// claimBorrower returns the borrower that is to get the result of a, or nil if it has
// left. If retry is set, the borrower waits for another call instead.
func (p *Pool[T]) claimBorrower(a *attempt, retry bool) *wait.Node {
	n := a.borrower
	a.borrower = nil
	switch {
	case n == nil:
	case retry:
		wait.ValueOf[pending[T]](n).attempt = nil
		p.started.Remove(n)
		p.unstarted.Push(n)
	case p.started.Claim(n, &p.guard.Served):
		return n
	}
	return nil
}
