package main

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"time"

	"github.com/collections/collections/pool"
)

var poolWorkloads = []workload{
	{"pool/plain", func(a *actor) { newDepot(a, false, false).play(a) }},
	{"pool/options", func(a *actor) { newDepot(a, true, false).play(a) }},
	{"pool/failing", func(a *actor) { newDepot(a, true, true).play(a) }},
}

type object struct {
	lent     atomic.Bool
	dirty    atomic.Bool // it was used, and has not been reset
	unfit    atomic.Bool // it was discarded, or failed a callback
	finished atomic.Bool // it was destroyed or detached
}

// depot is one round on a pool.
type depot struct {
	*pool.Pool[*object]
	config   pool.Config[*object]
	failing  atomic.Bool
	owned    atomic.Int64 // from the start of New to the end of Destroy
	creating atomic.Int64
}

func newDepot(a *actor, options, failing bool) *depot {
	d := new(depot)
	d.failing.Store(failing)
	c := &d.config
	*c = pool.Config[*object]{
		Name: a.name, Fair: a.fair, MaxSize: a.between(1, 5),
		New: func(ctx context.Context) (o *object, err error) {
			a.check(d.owned.Add(1) <= int64(c.MaxSize), "the pool owns more than %d objects", c.MaxSize)
			creating := d.creating.Add(1)
			a.check(c.MaxCreating == 0 || creating <= int64(c.MaxCreating), "more than %d calls of New run at once", c.MaxCreating)
			defer func() {
				if d.creating.Add(-1); o == nil {
					d.owned.Add(-1)
				}
			}()
			if c.NewTimeout > 0 && d.failing.Load() && a.oneIn(20) {
				<-ctx.Done() // a silent server
				return nil, errInjected
			}
			if err := d.callback(a); err != nil {
				return nil, err
			}
			return new(object), nil
		},
		Destroy: func(o *object) {
			defer d.finish(a, o)
			a.check(!o.lent.Load(), "a lent object was destroyed")
			_ = d.callback(a) // only a mishap can make Destroy fail
		},
	}
	if options {
		d.chooseOptions(a)
	}
	d.Pool = must(pool.New(*c))
	return d
}

func (d *depot) chooseOptions(a *actor) {
	c := &d.config
	briefOrOff := func() time.Duration { return pick(a, 0, a.upTo(2*time.Millisecond)) }
	examine := func(o *object) error {
		a.check(!o.lent.Load() && !o.finished.Load(), "a callback got an object that is lent or gone")
		o.unfit.Store(true)
		err := d.callback(a)
		o.unfit.Store(err != nil)
		return err
	}
	if a.oneIn(2) {
		c.Validate = func(ctx context.Context, o *object) error {
			err := examine(o)
			if err == nil && ctx.Err() != nil {
				o.unfit.Store(true) // it is kept, but must pass a check before its next loan
				return ctx.Err()
			}
			return err
		}
		c.ValidateAfter, c.KeepAlive = pick(a, 0, 20*time.Microsecond), briefOrOff()
	}
	if a.oneIn(2) {
		c.Reset = func(o *object) error { o.dirty.Store(false); return examine(o) }
	}
	c.MinIdle, c.MaxWaiters = pick(a, 0, a.between(0, c.MaxSize)), pick(a, 0, 0, 1, 3)
	c.NewTimeout, c.MaxCreating = briefOrOff(), pick(a, 0, 1, 2)
	c.MaxIdleTime, c.MaxLifetime = briefOrOff(), briefOrOff()
	if c.LeakThreshold = briefOrOff(); c.LeakThreshold > 0 {
		c.OnLeak = func(l pool.Leak) {
			a.check(l.Held >= c.LeakThreshold && l.Stack != "", "a false report of a leak: %+v", l)
		}
	}
	c.OnError = func(err error) { d.expect(a, err) }
}

// callback is the body of each callback: slow now and then, and failing if the round says so.
func (d *depot) callback(a *actor) error {
	if a.dawdle(); d.failing.Load() {
		return a.trouble(15)
	}
	return nil
}

func (d *depot) finish(a *actor, o *object) {
	a.check(!o.finished.Swap(true), "an object was destroyed twice, or after it was detached")
	d.owned.Add(-1)
}

// expect is actor.expect, but also allows for a callback's failure. The pool has
// no sentinel for a Goexit.
func (d *depot) expect(a *actor, err error, allowed ...error) bool {
	if err != nil && strings.Contains(err.Error(), "Goexit") {
		return false
	}
	return a.expect(err, append(allowed, errInjected)...)
}

func (d *depot) play(a *actor) {
	resizing := a.oneIn(2)
	borrowed := a.crowd(func(a *actor) {
		switch {
		case a.oneIn(100):
			d.Invalidate()
		case resizing && a.oneIn(50):
			d.Resize(a.between(max(1, d.config.MinIdle), d.config.MaxSize))
		case a.oneIn(50):
			d.expect(a, a.observe(d.Warm), errGaveUp, pool.ErrClosed)
		case d.config.Validate == nil && a.oneIn(10): // with Validate, an unchecked object may be unfit
			if lease, ok := d.AcquireIdle(); ok {
				d.use(a, lease)
				lease.Release()
			}
		default:
			d.expect(a, a.attempt(func(ctx context.Context) error { return d.borrow(ctx, a) }),
				errGaveUp, pool.ErrExhausted, pool.ErrClosed)
		}
	})
	if a.oneIn(2) {
		a.linger()
	} else {
		borrowed()
		d.checkCapacity(a)
	}
	for closed := false; !closed; {
		survive(func() { a.expect(a.insist(d.Close)); closed = true })
	}
	a.check(d.owned.Load() == 0, "%d objects outlive Close", d.owned.Load())
	borrowed()
	stats := d.Stats()
	a.check(stats.Idle == 0 && stats.InUse == 0 && stats.Waiting == 0 && stats.Pending == 0 && stats.Creating == 0 && stats.Destroying == 0,
		"a closed pool is not empty: %+v", stats)
}

func (d *depot) borrow(ctx context.Context, a *actor) error {
	if a.oneIn(3) {
		return d.Do(ctx, func(lease pool.Lease[*object]) error {
			o := d.use(a, lease)
			o.unfit.Store(true)
			a.mishap(30)
			o.unfit.Store(false)
			return nil
		})
	}
	lease, err := pick(a, d.Acquire, d.Acquire, d.TryAcquire)(ctx)
	if err != nil {
		return err
	}
	switch o := d.use(a, lease); a.IntN(20) {
	case 0:
		d.finish(a, o)
		a.check(lease.Detach() == o, "Detach returned another object")
	case 1:
		o.unfit.Store(true)
		lease.Discard()
	case 2:
		a.spawn(2, func(*actor, int) { survive(lease.Release) })()
	default:
		lease.Release()
	}
	a.dawdle()
	pick(a, lease.Release, lease.Discard)() // must do nothing, though the object may be lent again by now
	return nil
}

func (d *depot) use(a *actor, lease pool.Lease[*object]) *object {
	o := lease.Value()
	a.check(!o.lent.Swap(true), "an object is lent twice")
	a.check(!o.unfit.Load() && !o.finished.Load(), "an object that is unfit or gone was lent")
	a.check(!o.dirty.Swap(true) || d.config.Reset == nil, "an object was lent again without a reset")
	a.dawdle()
	o.lent.Store(false)
	return o
}

// checkCapacity borrows all that the pool may hold, and so hangs if a slot was lost.
func (d *depot) checkCapacity(a *actor) {
	d.failing.Store(false)
	d.Resize(d.config.MaxSize)
	for held := 0; held < d.config.MaxSize; {
		// A factory that began earlier may still fail.
		if lease, err := d.Acquire(context.Background()); d.expect(a, err) {
			defer lease.Release()
			held++
		} else if a.err() != nil {
			return
		}
	}
	_, err := d.TryAcquire(context.Background())
	a.check(errors.Is(err, pool.ErrExhausted), "TryAcquire beyond MaxSize returned %v", err)
}
