package pool_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
)

// repeatEach calls each function on a goroutine of its own, once in every nanosecond of the
// bubble's clock. Sleeping orders nothing, so the race detector sees any unguarded access.
func repeatEach(functions ...func()) (stop func()) {
	var stopped atomic.Bool
	var wg sync.WaitGroup
	for _, f := range functions {
		wg.Go(func() {
			for !stopped.Load() {
				f()
				time.Sleep(time.Nanosecond)
			}
		})
	}
	return func() { stopped.Store(true); wg.Wait() }
}

func TestEachCallChangesThePoolOnlyUnderItsGuard(t *testing.T) {
	for name, call := range map[string]func(*rig, lease){
		"Acquire":          func(r *rig, _ lease) { time.AfterFunc(3, r.borrow().Release) },
		"AcquireIdle":      func(r *rig, _ lease) { l, _ := r.AcquireIdle(); time.AfterFunc(3, l.Release) },
		"Release":          func(_ *rig, l lease) { l.Release() },
		"Discard":          func(_ *rig, l lease) { l.Discard() },
		"Detach":           func(r *rig, l lease) { r.detach(l) },
		"Resize":           func(r *rig, _ lease) { r.Resize(1) },
		"Invalidate":       func(r *rig, _ lease) { r.Invalidate() },
		"Close":            func(r *rig, _ lease) { _ = r.Close(testkit.Ended()) },
		"an ended context": func(r *rig, _ lease) { _, _ = r.Acquire(testkit.Ended()) },
		"leaving the queue": func(r *rig, _ lease) {
			time.AfterFunc(9, r.borrow().Release)
			_ = r.useWithin(3)
		},
		"leaving New": func(r *rig, _ lease) {
			r.Resize(3)
			time.AfterFunc(9, r.borrow().Release)
			_ = r.useWithin(3)
		},
	} {
		for kind, cfg := range map[string]config{"plain": {}, "timed": {MaxLifetime: time.Hour, Validate: rejecting(0)}} {
			t.Run(name+"/"+kind, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					cfg.MaxSize, cfg.New = 2, afterFirst(2, hang)
					r := open(t, cfg)
					r.warm(2)
					held := r.borrow()
					defer held.Release()
					defer repeatEach(func() { r.Stats() }, func() { r.WaitTimes() }, func() { assert.Empty(t, r.Fault()) })()
					time.Sleep(3 * time.Nanosecond)
					call(r, held)
					time.Sleep(10 * time.Nanosecond)
				})
			})
		}
	}
}

func TestInspectionShowsTheSizeThatAPoolHasNow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer inspect.Enable(inspect.Config{TrackHolds: true})()
		r := open(t, config{MaxSize: 4})
		held := r.borrowMany(3)
		r.Resize(3)
		waiter := testkit.Start(r.next)
		stop := repeatEach(func() { inspect.Waits() })
		time.Sleep(3 * time.Nanosecond)
		r.Resize(2)
		time.Sleep(3 * time.Nanosecond)
		stop()
		waits := inspect.Waits()
		releaseAll(held)
		waiter.Result()
		r.settle()
		require.Len(t, waits, 1)
		assert.Equal(t, "3 of 2 objects in use", waits[0].Detail)
	})
}

func TestAChangeThatFreesNothingWakesNoBorrower(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1})
		held := r.borrow()
		ctx := &testkit.DoneCounter{Context: t.Context()}
		waiter := r.startAcquire(ctx)
		before := ctx.Calls.Load()
		r.Resize(1)
		r.settle()
		assert.Equal(t, before, ctx.Calls.Load())
		held.Release()
		waiter.Result().Release()
	})
}
