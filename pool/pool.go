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
	"github.com/collections/collections/internal/step"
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

	// guard protects the fields from here to waitTimes. Whenever it is free:
	//
	//   - idle.ready() is 0 while started or unstarted has a borrower;
	//   - idle is empty if closed is set, or if live() is above maxSize;
	//   - each borrower in unstarted is held back by one of the rules in policy.go.
	guard      wait.Guard
	idle       idleList[T]
	inUse      int // lent, or with Validate or Reset
	size       int // slots taken
	creating   int // slots in which New is running
	destroying int // slots that are about to be free
	maxSize    int
	epoch      uint64 // calls of Invalidate
	closed     bool

	queued        int       // borrowers in sync's queue, or on their way in
	waitingForNew int       // borrowers in started or unstarted, or on their way out
	started       wait.List // borrowers whose New is running
	unstarted     wait.List // borrowers whose New is held back
	warmers       wait.List // calls of Warm
	closers       wait.List // calls of Close

	noBorrower alarm.Schedule[*attempt] // attempts that nobody waits for, oldest first
	retryable  alarm.Schedule[*attempt] // attempts whose borrower has time for another, oldest first
	joinable   alarm.Schedule[struct{}] // when each joinable attempt stops being so
	refill     refill
	hangLimit  hangLimit
	contexts   list.List[*newContext] // of attempts and objects, for Close to cancel
	orphans    orphans
	detached   *detachedContexts // a pointer, so that a detached object does not keep the pool alive

	jitter   int                        // see nextLifetime
	due      alarm.Schedule[*object[T]] // for MaxLifetime and KeepAlive
	alarm    alarm.Alarm                // for due, MaxIdleTime and calls of New that were put off
	watchdog alarm.Alarm                // for calls of New that may hang

	callbacks     list.List[int64] // the goroutines that are in protect
	reporting     int              // calls of OnError, OnLeak and the logger under way
	failureLogged bool             // an error of New has been logged since it last succeeded
	totals        Stats            // only the totals and Destroying are kept here
	waitTotal     histogram.Total
	waitTimes     histogram.Counts

	// Fixed by New.
	cfg      Config[T]
	fastPath bool            // an idle object is lent with no check and no leak timer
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
		cfg:       cfg,
		maxSize:   cfg.MaxSize,
		fastPath:  cfg.Validate == nil && cfg.MaxLifetime == 0 && cfg.LeakThreshold == 0,
		timed:     cfg.ValidateAfter > 0 || cfg.MaxIdleTime > 0 || cfg.MaxLifetime > 0 || cfg.KeepAlive > 0,
		refill:    refill{limit: 1},
		hangLimit: hangLimit{age: hangAfter, changed: seam.Clock(), quickest: alarm.Never},
		detached:  new(detachedContexts),
		jitter:    seam.Random(jitterPositions),
		calls:     wait.PoolOf[pending[T]](),

		warmSite:  watch.Site{Op: watch.Op{Verb: "warm pool", Kind: "Pool"}, Name: cfg.Name},
		closeSite: watch.Site{Op: watch.Op{Verb: "close pool", Kind: "Pool"}, Name: cfg.Name},
	}
	p.alarm.Ring, p.watchdog.Ring = p.onAlarm, p.onWatchdog
	p.lifetime, p.cancel = seam.WithCancelCause(context.Background())
	p.sync.Configure(aqs.Named(cfg.Name))
	if cfg.Fair {
		p.sync.Configure(aqs.Fair())
	}
	p.guard.Lock()
	p.unlock() // starts the refill
	return p, nil
}

// Resize sets the number of slots, and panics if that is less than 1. If the pool
// then has too many objects, Resize destroys those that have been idle longest. If
// that is not enough, lent objects are destroyed as they come back. While maxSize is
// below Config.MinIdle, the pool keeps at most maxSize idle objects.
func (p *Pool[T]) Resize(maxSize int) {
	step.Before()
	defer step.After()
	p.mustBeMade()
	if maxSize < 1 {
		panic(pkg.Errorf("Resize to %d: the size is less than 1", maxSize))
	}
	p.guard.Lock()
	p.maxSize = maxSize
	surplus := p.evictOldest(p.live()-maxSize, errRetired)
	p.unlock()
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
	step.Before()
	defer step.After()
	p.mustBeMade()
	p.guard.Lock()
	p.epoch++
	p.refill.limit = 1
	for p.noBorrower.Len() > 0 {
		p.cancelStale(p.noBorrower.First())
	}
	stale := p.evictOldest(p.idle.len, errInvalidated)
	p.unlock()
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
	step.Before()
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
		p.unlock()
		return cmp.Or(seam.Err(ctx), errCloseInCallback)
	}
	// unlock completes the call if there is nothing to wait for.
	return wait.Join(ctx, &p.closers, &p.guard, &p.closeSite, p.unlock)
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

// unlock is the counterpart of guard.Lock for a section that may have let something go
// on. It starts the calls of New and completes the waits that are now possible.
func (p *Pool[T]) unlock() {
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

// unlockAndWake frees the guard, and wakes the first borrower in the queue if that can go
// on. No wake-up is lost: a borrower is counted in queued before its hook first runs, so
// either that hook sees this section's changes or this section sees the borrower.
func (p *Pool[T]) unlockAndWake() {
	wake := p.queued > 0 && p.canClaim()
	p.guard.Unlock()
	if wake {
		p.sync.Wake()
	}
}
