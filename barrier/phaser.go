package barrier

import (
	"context"
	"math"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

// Phaser is a barrier whose parties may register and leave at any time. A phase
// is complete when as many arrivals as there are parties have been counted; it
// does not matter which goroutines made them. The phaser ends when its last
// party leaves, or on Terminate.
//
// Phases are numbered from 0, and after math.MaxInt comes 0 again, which a
// 32-bit program can live to see. A call that fails returns the current phase
// beside its error.
//
// The zero value has no parties yet. It must not be copied after first use.
//
// Each arrival synchronizes before every call that finds its phase complete.
type Phaser struct {
	lock aqs.Mutex // guards the rest

	// advanced is made by the first waiter. The shared mode of a Synchronizer
	// would not do: a slow waiter for one phase could join its queue behind a
	// waiter for the next, and never be woken.
	advanced   *aqs.Condition
	completed  uint64 // phases; unlike their number, it never comes round again
	parties    int
	missing    int // parties that have yet to arrive in this phase
	terminated bool
}

// NewPhaser returns a phaser in phase 0, with the given number of parties.
// That may be zero; a negative number panics.
func NewPhaser(parties int, opts ...aqs.Option) *Phaser {
	checkCount("number of parties", parties)
	return &Phaser{lock: *aqs.NewMutex(opts...), parties: parties, missing: parties}
}

// Register adds n parties, and returns the phase in which they must first
// arrive, or fails with [ErrTerminated]. It panics if n is negative, and with
// [aqs.ErrOverflow] if the total would pass math.MaxInt.
func (p *Phaser) Register(n int) (phase int, err error) {
	checkCount("number of parties", n)
	p.lock.Lock()
	defer p.lock.Unlock()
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
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.arrive(0)
}

// ArriveAndDeregister is like Arrive, and takes that party out of later phases.
// The last party to leave completes the phase, and then ends the phaser.
func (p *Phaser) ArriveAndDeregister() (phase int, err error) {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.arrive(1)
}

// ArriveAndWait is Arrive followed by WaitAdvance for that phase.
//
// If it returns ctx.Err(), the arrival has still been counted, unless the phaser
// had ended. That is so even if ctx had ended before the call, which always
// fails it. To wait once more, use WaitAdvance.
func (p *Phaser) ArriveAndWait(ctx context.Context) (next int, err error) {
	ended := pkg.Err(ctx)
	p.lock.Lock()
	defer p.lock.Unlock()
	completed := p.completed
	_, _ = p.arrive(0) // await reports a phaser that has ended
	if ended != nil {
		return p.phase(), ended
	}
	return p.await(ctx, completed)
}

// WaitAdvance waits for the given phase to complete, and returns the phase that
// is current by then. The caller need not be a party. It fails with ctx.Err(),
// or with [ErrTerminated] if the phaser ends with that phase incomplete.
//
// Any phase but the current one counts as complete. WaitAdvance then succeeds at
// once, even if ctx or the phaser has ended.
func (p *Phaser) WaitAdvance(ctx context.Context, phase int) (next int, err error) {
	pkg.Context(ctx)
	p.lock.Lock()
	defer p.lock.Unlock()
	if phase != p.phase() {
		return p.phase(), nil
	}
	return p.await(ctx, p.completed)
}

// Terminate ends the phaser in its current phase. Those that wait for that phase
// get [ErrTerminated], as does every later arrival and registration.
func (p *Phaser) Terminate() {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.terminated = true
	p.wakeAll()
}

// Phase returns the number of the current phase. It stays as it is once the
// phaser has ended.
func (p *Phaser) Phase() int {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.phase()
}

// Parties returns the number of registered parties, arrived or not.
func (p *Phaser) Parties() int {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.parties
}

func (p *Phaser) phase() int { return int(p.completed & math.MaxInt) }

// arrive counts one arrival, after which leaving parties, one or none, are gone.
func (p *Phaser) arrive(leaving int) (phase int, err error) {
	phase = p.phase()
	if p.terminated {
		return phase, ErrTerminated
	}
	if p.missing == 0 {
		panic(pkg.Errorf("an arrival too many: no party is registered"))
	}
	p.parties -= leaving
	if p.missing--; p.missing == 0 {
		p.completed++
		p.missing = p.parties
		p.terminated = p.parties == 0
		p.wakeAll()
	}
	return phase, nil
}

// await waits until more phases than the given number are complete.
func (p *Phaser) await(ctx context.Context, completed uint64) (next int, err error) {
	if p.advanced == nil {
		p.advanced = p.lock.NewCondition()
	}
	ctx = watch.Within(ctx, watch.Op{Verb: "wait for next phase", Kind: "Phaser"})
	err = p.advanced.WaitUntil(ctx, func() bool { return p.completed > completed || p.terminated })
	if err == nil && p.completed == completed {
		err = ErrTerminated
	}
	return p.phase(), err
}

func (p *Phaser) wakeAll() {
	if p.advanced != nil {
		p.advanced.Broadcast()
	}
}
