package barrier

import (
	"cmp"
	"context"
	"math"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/watch"
)

// Phaser is a barrier whose parties may register and leave at any time. A phase
// is complete when as many arrivals as there are parties have been counted; it
// does not matter which goroutines made them. The phaser ends when its last
// party leaves, or on Terminate.
//
// Phases are numbered from 0. After math.MaxInt the number wraps around to 0, which
// can happen in a long-running 32-bit program. A call that fails returns the current
// phase along with its error.
//
// The zero value has no parties yet. It must not be copied after first use.
//
// Each arrival synchronizes before every call that finds its phase complete.
type Phaser struct {
	gate // its guard protects the rest

	completed  uint64 // phases; unlike their number, it never comes round again
	parties    int
	missing    int // parties that have yet to arrive in this phase
	terminated bool
}

// NewPhaser returns a phaser in phase 0, with the given number of parties.
// That may be zero; a negative number panics.
func NewPhaser(parties int, opts ...aqs.Option) *Phaser {
	checkCount("number of parties", parties)
	p := &Phaser{parties: parties, missing: parties}
	p.site.Name = option.Merge(opts).Name
	return p
}

// Register adds n parties, and returns the phase in which they must first
// arrive, or fails with [ErrTerminated]. It panics if n is negative, and with
// [aqs.ErrOverflow] if the total would pass math.MaxInt.
func (p *Phaser) Register(n int) (phase int, err error) {
	step.Before()
	p.mustExist()
	checkCount("number of parties", n)
	p.guard.Lock()
	defer p.guard.Unlock()
	if p.terminated {
		return p.phase(), ErrTerminated
	}
	if n > math.MaxInt-p.parties {
		panic(pkg.Errorf("too many parties: %w", aqs.ErrOverflow))
	}
	p.parties += n
	p.missing += n
	return p.phase(), nil
}

// Arrive counts one arrival without waiting for the others, and returns the
// phase that it belongs to, or fails with [ErrTerminated]. It panics if no party
// is registered.
func (p *Phaser) Arrive() (phase int, err error) {
	p.mustExist()
	return p.arriveAndGo(0)
}

// ArriveAndDeregister is like Arrive, and also removes one party from later phases.
// The last party to leave completes the phase, and then ends the phaser.
func (p *Phaser) ArriveAndDeregister() (phase int, err error) {
	p.mustExist()
	return p.arriveAndGo(1)
}

// ArriveAndWait is Arrive followed by WaitAdvance for that phase.
//
// If it returns ctx.Err(), the arrival has still been counted, unless the phaser
// had ended. To wait again without arriving again, use WaitAdvance. If ctx has ended
// before the call, ArriveAndWait counts the arrival in the same way, and always
// returns ctx.Err().
func (p *Phaser) ArriveAndWait(ctx context.Context) (next int, err error) {
	step.Before()
	defer step.After()
	p.mustExist()
	ended := pkg.Err(ctx)
	p.guard.Lock()
	if p.terminated {
		next = p.phase()
		p.guard.Unlock()
		return next, cmp.Or(ended, ErrTerminated)
	}
	advanced := p.arrive(0)
	if !advanced && ended == nil {
		return p.unlockAndAwaitAdvance(ctx)
	}
	next = p.phase()
	p.unlock(advanced)
	return next, ended
}

// WaitAdvance waits for the given phase to complete, and returns the number of the
// phase that then begins. The caller need not be a party. WaitAdvance returns ctx.Err()
// if ctx ends first, and [ErrTerminated] if the phaser ends with that phase incomplete.
//
// Every phase other than the current one counts as complete. For such a phase,
// WaitAdvance returns the current phase at once, even if ctx or the phaser has ended.
func (p *Phaser) WaitAdvance(ctx context.Context, phase int) (next int, err error) {
	step.Before()
	p.mustExist()
	ended := pkg.Err(ctx)
	p.guard.Lock()
	switch next = p.phase(); {
	case phase != next:
	case p.terminated:
		err = ErrTerminated
	case ended != nil:
		err = ended
	default:
		return p.unlockAndAwaitAdvance(ctx)
	}
	p.guard.Unlock()
	return next, err
}

// Terminate ends the phaser in its current phase. Calls that wait for that phase
// return [ErrTerminated], as does every later arrival and registration.
func (p *Phaser) Terminate() {
	step.Before()
	defer step.After()
	p.mustExist()
	p.guard.Lock()
	p.terminated = true
	p.unlockAndRelease(ErrTerminated)
}

// IsTerminated reports whether the phaser has ended, because its last party has
// left or Terminate was called.
func (p *Phaser) IsTerminated() bool {
	step.Before()
	p.mustExist()
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.terminated
}

// Phase returns the number of the current phase. It stays as it is once the
// phaser has ended.
func (p *Phaser) Phase() int {
	step.Before()
	p.mustExist()
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.phase()
}

// Parties returns the number of registered parties, arrived or not.
func (p *Phaser) Parties() int {
	step.Before()
	p.mustExist()
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.parties
}

// Arrived returns the number of registered parties that have arrived in the current
// phase. A party that has deregistered counts neither here nor in Parties.
func (p *Phaser) Arrived() int {
	step.Before()
	p.mustExist()
	p.guard.Lock()
	defer p.guard.Unlock()
	return p.parties - p.missing
}

func (p *Phaser) mustExist() {
	if p == nil {
		panic(errNilPhaser)
	}
}

func (p *Phaser) phase() int { return phaseAfter(p.completed) }

func phaseAfter(completed uint64) int { return int(completed & math.MaxInt) }

// arriveAndGo is an arrival that does not wait.
func (p *Phaser) arriveAndGo(leaving int) (phase int, err error) {
	step.Before()
	defer step.After()
	p.guard.Lock()
	phase = p.phase()
	if p.terminated {
		p.guard.Unlock()
		return phase, ErrTerminated
	}
	p.unlock(p.arrive(leaving))
	return phase, nil
}

// The methods below are called with the guard held.

// arrive counts one arrival, after which leaving parties, one or none, are gone.
// It reports whether that has completed the phase. If it panics, it releases the guard.
func (p *Phaser) arrive(leaving int) (advanced bool) {
	if p.missing == 0 {
		p.guard.Unlock()
		panic(pkg.Errorf("an arrival too many: no party is registered"))
	}
	p.parties -= leaving
	if p.missing--; p.missing > 0 {
		return false
	}
	p.completed++
	p.missing = p.parties
	p.terminated = p.parties == 0
	return true
}

// unlock releases the guard, and also the waiters if their phase is complete.
func (p *Phaser) unlock(advanced bool) {
	if advanced {
		p.unlockAndRelease(nil)
	} else {
		p.guard.Unlock()
	}
}

// unlockAndAwaitAdvance waits for the current phase to complete.
func (p *Phaser) unlockAndAwaitAdvance(ctx context.Context) (next int, err error) {
	completed := p.completed
	if err = p.unlockAndWait(ctx, watch.Op{Verb: "wait for next phase", Kind: "Phaser"}); err == nil {
		completed++
	}
	return phaseAfter(completed), err
}
