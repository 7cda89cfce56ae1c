package pool

import (
	"cmp"
	"context"
	"slices"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/histogram"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Pool is a bounded set of reusable objects, safe for concurrent use. It must be
// made by [New]: the zero value panics. It must not be copied.
//
// The return of Config.New synchronizes before the first loan of its object. The
// end of a loan synchronizes before the next loan of that object, and before its
// Destroy. Every callback synchronizes before a Close that returns nil.
type Pool[T any] struct {
	// sync queues the borrowers that found no idle object and no free slot. Its
	// state word is unused: the hooks look at the fields under guard.
	sync aqs.Synchronizer

	// guard protects this group of fields. Whenever it is free:
	//
	//   - no object is ready to be lent while a borrower waits for a new one;
	//   - no object is idle after Close, or while live() is above maxSize;
	//   - a borrower in unstarted is held back by one of the rules in policy.go.
	guard         wait.Guard
	idle          idleList[T]
	inUse         int // lent, or with Validate or Reset
	size          int // slots taken
	creating      int // slots in which New is running
	destroying    int // slots that are about to be free
	maxSize       int
	waiting       int    // borrowers in sync's queue, or on their way in
	awaiting      int    // borrowers in started or unstarted, or on their way out
	epoch         uint64 // calls of Invalidate
	closed        bool
	totals        totals
	started       wait.List                // borrowers whose New is running
	unstarted     wait.List                // borrowers whose New is held back
	warmers       wait.List                // calls of Warm
	closers       wait.List                // calls of Close
	reporting     int                      // calls of OnError, OnLeak and the logger under way
	callbacks     list.List[int64]         // the goroutines that are in protect
	unawaited     alarm.Schedule[*attempt] // by start: attempts that have no borrower
	unbounded     alarm.Schedule[*attempt] // by start: attempts whose borrower has no deadline
	spares        alarm.Schedule[struct{}] // when each spare attempt stops being one
	refill        refill
	jitter        int                        // see nextLifetime
	due           alarm.Schedule[*object[T]] // for MaxLifetime and KeepAlive
	alarm         alarm.Alarm                // for all that can fall due
	patience      patience
	hungCalls     int                    // calls of New that were cancelled as hung, and have yet to return
	watchdog      alarm.Alarm            // for calls of New that may hang; set only while one matters
	destroyCalls  int                    // calls of Destroy under way
	failureLogged bool                   // an error of New has been logged since it last succeeded
	contexts      list.List[*newContext] // of attempts and objects, for Close to cancel
	orphans       orphans
	waitTimes     histogram.Counts

	// Fixed by New.
	cfg      Config[T]
	plain    bool            // an idle object is lent with no check and no leak timer
	timed    bool            // something depends on when an object came back
	lifetime context.Context // ended by Close
	cancel   context.CancelCauseFunc
	calls    *wait.Pool[pending[T]]

	warmSite, closeSite watch.Site
	tracker             watch.Tracker
}

// New returns a pool, or an error that names the field of cfg that is wrong. It
// does not wait for the MinIdle objects; [Pool.Warm] does.
func New[T any](cfg Config[T]) (*Pool[T], error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	p := &Pool[T]{
		cfg:      cfg,
		maxSize:  cfg.MaxSize,
		plain:    cfg.Validate == nil && cfg.MaxLifetime == 0 && cfg.LeakThreshold == 0,
		timed:    cfg.ValidateAfter > 0 || cfg.MaxIdleTime > 0 || cfg.MaxLifetime > 0 || cfg.KeepAlive > 0,
		refill:   refill{limit: 1},
		patience: newPatience(),
		jitter:   seam.Random(jitterPositions),
		calls:    wait.PoolOf[pending[T]](),

		warmSite:  watch.Site{Op: watch.Op{Verb: "warm pool", Kind: "Pool"}, Name: cfg.Name},
		closeSite: watch.Site{Op: watch.Op{Verb: "close pool", Kind: "Pool"}, Name: cfg.Name},
	}
	p.alarm.Ring, p.watchdog.Ring = p.ring, p.ringWatchdog
	p.lifetime, p.cancel = seam.WithCancelCause(context.Background())
	p.sync.Configure(aqs.Named(cfg.Name))
	if cfg.Fair {
		p.sync.Configure(aqs.Fair())
	}
	p.guard.Lock()
	p.commit()
	return p, nil
}

// Resize sets the number of slots, and panics if that is less than 1. If the pool
// then has too many objects, Resize destroys those that have been idle longest. If
// that is not enough, lent objects are destroyed as they come back. While maxSize is
// below Config.MinIdle, the pool keeps at most maxSize idle objects.
func (p *Pool[T]) Resize(maxSize int) {
	p.mustBeMade()
	if maxSize < 1 {
		panic(pkg.Errorf("Resize to %d: the size is less than 1", maxSize))
	}
	p.guard.Lock()
	p.maxSize = maxSize
	surplus := p.evictOldest(p.live()-maxSize, errRetired)
	p.commit()
	p.destroyAll(surplus)
}

// Invalidate retires every object that exists or is being made, for example
// after a change of address or password. Idle ones are destroyed before it
// returns, and others as they come back. No Acquire that begins afterwards gets one.
//
// Invalidate also cancels background checks, and each call of Config.New that no
// borrower waits for. If a borrower still waits for its call, the call goes on, and is
// cancelled only if that borrower leaves. Otherwise the borrower gets the object, which
// is destroyed after that one loan.
func (p *Pool[T]) Invalidate() {
	p.mustBeMade()
	p.guard.Lock()
	p.epoch++
	p.refill.limit = 1
	for p.unawaited.Len() > 0 {
		p.cancelAttempt(p.unawaited.First())
	}
	stale := p.evictOldest(p.idle.len, errInvalidated)
	p.commit()
	p.destroyAll(stale)
}

// Close fails waiting and later borrowers with [ErrClosed], cancels the contexts
// of Config.New and of background checks, and destroys every object: idle ones now,
// others as they come back. A borrower inside Config.Validate fails when that returns.
// Close returns nil once all loans and callbacks have ended.
//
// If ctx ends first, Close returns ctx.Err(). The pool is closed all the same and
// its work goes on; call Close again to wait for it. A callback that runs outside a loan
// may call Close too. Since Close cannot wait for its own caller, it then closes the pool
// and returns an error at once.
func (p *Pool[T]) Close(ctx context.Context) error {
	p.mustBeMade()
	pkg.Context(ctx)
	p.guard.Lock()
	p.closed = true
	p.alarm.Stop()
	p.started.CompleteAll(ErrClosed, &p.guard.Served)
	p.unstarted.CompleteAll(ErrClosed, &p.guard.Served)
	p.warmers.CompleteAll(ErrClosed, &p.guard.Served)
	p.destroyIdleLater(errClosing)
	p.endContexts()
	if slices.Contains(p.callbacks.AppendTo(nil), seam.GoroutineID()) {
		p.commit()
		p.cancel(errClosing)
		return cmp.Or(seam.Err(ctx), errCloseInCallback)
	}
	return wait.Join(ctx, &p.closers, &p.guard, &p.closeSite, func() {
		p.commit() // completes the call if there is nothing to wait for
		p.cancel(errClosing)
	})
}

func (p *Pool[T]) mustBeMade() {
	if p == nil {
		panic(errNilPool)
	}
	if p.cfg.New == nil {
		panic(errZeroPool)
	}
}

// live is the number of slots that stay taken. The guard is held.
func (p *Pool[T]) live() int { return p.size - p.destroying }

// commit ends a guarded section. It starts whatever the changes made possible,
// frees the guard, and wakes the first waiter if that could go on.
func (p *Pool[T]) commit() {
	p.startPending()
	p.startRefill()
	if p.creating > 0 {
		p.watchCalls()
	}
	if p.warmers.First() != nil && p.isWarm() {
		p.warmers.CompleteAll(nil, &p.guard.Served)
	}
	if p.closed && p.size == 0 && p.reporting == 0 {
		p.closers.CompleteAll(nil, &p.guard.Served)
	}
	p.unlockAndWake()
}

// unlockAndWake is commit for a section that made no call of New possible.
// A borrower is counted in waiting before its hook first runs, so either that
// hook sees this section's changes or this section sees the borrower.
func (p *Pool[T]) unlockAndWake() {
	wake := p.waiting > 0 && p.canClaim()
	p.guard.Unlock()
	if wake {
		p.sync.Wake()
	}
}
