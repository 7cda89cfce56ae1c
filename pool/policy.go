package pool

// This file decides how the pool treats a sick server. The other files carry that out.
//
// The rules pull against each other. A slow server must not cost the pool its healthy
// objects, yet an object that hangs must go. A struggling server must see few calls
// of New, yet a call that hangs must not hold up the borrowers that come after it.
//
// The methods of Pool in this file need the guard.

import (
	"context"
	"errors"
	"time"

	"github.com/collections/collections/internal/seam"
)

// checkResult is what the check of an object has shown.
type checkResult int

const (
	passed   checkResult = iota
	failed               // the object is destroyed
	hung                 // its checks have gone unanswered for hangAfter, and it is destroyed
	tooOld               // it has passed MaxLifetime, and is destroyed
	timedOut             // the second in a row counts as failed
	canceled             // only the time that it took counts against the object, but others are tried first
	skipped              // the borrower had no time left to begin the check
)

// hangAfter is how long the pool waits for a callback before it takes it to hang: for one
// Destroy, for the checks of an object that go unanswered in a row, and at first for a
// call of New (see hang.go). Only tests change it.
var hangAfter = 30 * time.Second

// maxHangs is how many objects may hang on one borrower. After that the pool destroys the
// idle ones unchecked, or the borrower might wait for hangAfter on each.
const maxHangs = 2

// deadlineSlack is how long before its deadline a check may time out. Clients often
// round the time that is left down to whole milliseconds.
const deadlineSlack = time.Millisecond

// classify returns the result of a Validate that has just failed with err. It reads the
// clock too, because a deadline that was copied to a socket can fire before ctx ends.
func classify(ctx context.Context, err error) checkResult {
	ended := seam.Err(ctx)
	if errors.Is(ended, context.Canceled) {
		return canceled
	}
	if left := timeLeft(ctx); ended != nil || left <= 0 || left <= deadlineSlack && isTimeout(err) {
		return timedOut
	}
	return failed
}

func isTimeout(err error) bool {
	var timeout interface{ Timeout() bool }
	return errors.As(err, &timeout) && timeout.Timeout()
}

// recordCheck notes the result of a check of o, and reports whether o is still worth keeping.
func (p *Pool[T]) recordCheck(o *object[T], result checkResult) bool {
	switch {
	case result == failed, result == hung, result == timedOut && o.missed.timedOut,
		(result == timedOut || result == canceled) && o.missed.unanswered >= hangAfter:
		p.totals.Invalid++
		return false
	case result == tooOld:
		p.totals.Expired++
		return false
	case result == timedOut:
		o.missed.timedOut = true
	case result == canceled:
		p.idle.demote(o)
	case result == passed:
		o.missed = missedChecks{}
	}
	return true
}

// joinableFor is how long after its start a call of New that has lost its borrower is
// still expected to succeed. Until then it is joinable: a later borrower waits for it
// and starts no call of its own. So a caller that retries with short deadlines starts
// one call in each such period, and a call that hangs delays others by no more.
const joinableFor = 2 * time.Second

// mayCreate reports whether MaxSize and MaxCreating allow another call of New.
func (p *Pool[T]) mayCreate() bool {
	return p.size < p.maxSize && (p.cfg.MaxCreating == 0 || p.creating < p.cfg.MaxCreating)
}

// hasFreeSlot reports whether a slot is neither taken nor kept for a borrower that
// is held back from New. Keeping those slots makes MaxSize bound such borrowers.
func (p *Pool[T]) hasFreeSlot() bool { return p.size+p.unstarted.Len() < p.maxSize }

// needsAttempt reports whether more borrowers lack a call of New than there are
// joinable calls. Otherwise it sets the alarm for the time when that may change.
func (p *Pool[T]) needsAttempt() bool {
	for p.joinable.Len() > 0 && p.joinable.Next() <= seam.Clock() {
		p.joinable.Pop()
	}
	if p.unstarted.Len() > p.joinable.Len() {
		return true
	}
	p.alarm.Set(p.joinable.Next())
	return false
}

// After each failure in a row, refilling pauses twice as long. Each pause is shortened
// by up to half at random, so that pools that fail together do not retry together.
const (
	firstPause   = 100 * time.Millisecond
	longestPause = 10 * time.Second
)

// refill paces the work for MinIdle. It begins with one call of New at a time. Each
// success doubles that limit, and a failure or Invalidate brings it back to one.
type refill struct {
	running  int // not counting those that the pool has cancelled
	limit    int
	pause    time.Duration // the last one, before it was shortened; zero while New works
	paused   bool
	resumeAt time.Duration
}

// needsRefill reports whether to start a call of New for MinIdle now. Free slots are
// left to borrowers in the queue, who should see New's errors.
func (p *Pool[T]) needsRefill() bool {
	r := &p.refill
	if p.idle.len+r.running >= p.cfg.MinIdle || p.queued > 0 || p.closed || !p.hasFreeSlot() {
		return false
	}
	if r.paused {
		p.alarm.Set(r.resumeAt)
		return false
	}
	return r.running < r.limit && p.mayCreate()
}

// paceRefill notes the end of a call of New. Any success ends the pauses. Only a
// refill's own failure adds to them, and refills that fail together count once.
func (p *Pool[T]) paceRefill(wasRefill bool, err error) {
	r := &p.refill
	if err == nil {
		r.pause, r.paused = 0, false
		r.limit += min(r.limit, max(p.cfg.MinIdle-r.limit, 0))
		return
	}
	r.limit = 1
	if wasRefill && !r.paused {
		r.pause = min(max(2*r.pause, firstPause), longestPause)
		jitter := r.pause / 2 / jitterPositions * time.Duration(seam.Random(jitterPositions))
		r.paused, r.resumeAt = true, seam.Clock()+r.pause-jitter
	}
}

// The last twentieth of MaxLifetime is divided into jitterPositions. Steps of about
// 0.618 of that range spread any run of objects evenly over it. Each pool starts at a
// random position, so that pools that were started together do not act in step.
const jitterPositions, jitterStep = 1024, 633

// nextLifetime returns how long the next object may live.
func (p *Pool[T]) nextLifetime() time.Duration {
	p.jitter = (p.jitter + jitterStep) % jitterPositions
	return p.cfg.MaxLifetime - p.cfg.MaxLifetime/20/jitterPositions*time.Duration(p.jitter)
}
