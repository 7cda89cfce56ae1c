package pool_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

// watchingDone is a New that makes its context register with the pool's.
func watchingDone(ctx context.Context) (int, error) { _ = ctx.Done(); return 0, nil }

func TestTheContextsOfCallbacksDoNotPileUp(t *testing.T) {
	for name, c := range map[string]struct {
		cfg     config
		end     func(lease)
		orphans bool // only a collection shows that the contexts are unused
	}{
		"destroyed objects":                {config{MaxLifetime: time.Hour}, lease.Discard, true},
		"detached objects with NewTimeout": {config{NewTimeout: time.Hour}, func(l lease) { l.Detach() }, false},
		"background checks": {
			config{KeepAlive: time.Second, Validate: rejecting(-1)},
			func(l lease) { l.Release(); time.Sleep(time.Second) },
			false,
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c.cfg.MaxSize, c.cfg.New = 1, watchingDone
				p, err := pool.New(c.cfg)
				require.NoError(t, err)
				before := testkit.LiveHeap()
				for i := range 2000 {
					require.NoError(t, p.Do(background, func(l lease) error { c.end(l); return nil }))
					if i%100 == 0 && c.orphans {
						runtime.GC()
					}
				}
				assert.Less(t, testkit.LiveHeap()-before, int64(120_000))
				assert.NoError(t, p.Close(background))
			})
		})
	}
}

func TestDetachedObjectsThatAreDroppedTogetherLeaveNothing(t *testing.T) {
	const n = 2000
	var kept []context.Context
	p, err := pool.New(config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
		kept = append(kept, ctx)
		return watchingDone(ctx)
	}})
	require.NoError(t, err)
	before := testkit.LiveHeap()
	for range n {
		require.NoError(t, p.Do(background, func(l lease) error { l.Detach(); return nil }))
	}
	kept = nil
	// The runtime runs cleanups in its own time.
	assert.Eventually(t, func() bool { return testkit.LiveHeap()-before < 40*n }, 10*time.Second, time.Millisecond)
	assert.NoError(t, p.Close(background))
}

func TestCloseRunsWhatADetachedObjectHasRegisteredWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ran := make(chan struct{})
		r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
			context.AfterFunc(ctx, func() { close(ran) })
			return 0, nil
		}})
		r.detach(r.borrow())
		synctest.Wait()
		testkit.LiveHeap()
		r.finish()
		<-ran
	})
}

func TestAnEndedLeaseDoesNotKeepTheContextOfADestroyedObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var done []<-chan struct{}
		r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
			done = append(done, ctx.Done())
			return 0, nil
		}})
		ended := r.borrow()
		ended.Discard()
		synctest.Wait()
		runtime.GC()
		r.borrow().Discard()
		assert.True(t, testkit.IsClosed(done[0]))
		runtime.KeepAlive(ended)
	})
}

func TestADetachedObjectKeepsItsContextUntilClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var first context.Context
		var done []<-chan struct{}
		r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
			if done = append(done, ctx.Done()); first == nil {
				first = ctx // the other objects keep only the channel
			}
			return 0, nil
		}})
		for range 4 {
			r.detach(r.borrow())
			synctest.Wait()
			runtime.GC()
		}
		for _, c := range done {
			assert.False(t, testkit.IsClosed(c))
		}
		r.finish()
		for _, c := range done {
			assert.True(t, testkit.IsClosed(c))
		}
		assert.ErrorIs(t, context.Cause(first), pool.ErrClosed)
	})
}

func TestALentObjectDoesNotKeepItsFormerNeighbours(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type big = [64]int
		p, err := pool.New(pool.Config[*big]{MaxSize: 2, New: func(context.Context) (*big, error) { return new(big), nil }})
		require.NoError(t, err)
		var neighbour weak.Pointer[big]
		require.NoError(t, p.Do(background, func(pool.Lease[*big]) error {
			return p.Do(background, func(l pool.Lease[*big]) error { neighbour = weak.Make(l.Value()); return nil })
		}))
		require.NoError(t, p.Do(background, func(pool.Lease[*big]) error {
			p.Invalidate()
			synctest.Wait()
			runtime.GC()
			assert.Nil(t, neighbour.Value())
			return nil
		}))
		assert.NoError(t, p.Close(background))
	})
}

func TestALoanThatHasEndedLeavesNoTimerBehind(t *testing.T) {
	cfg := minimal()
	cfg.LeakThreshold, cfg.OnLeak = time.Hour, func(pool.Leak) {}
	r := open(t, cfg)
	before := testkit.LiveHeap()
	for range 2000 {
		r.next()
	}
	assert.Less(t, testkit.LiveHeap()-before, int64(300_000))
}

func TestADestroyThatHasReturnedLeavesNoTimerBehind(t *testing.T) {
	cfg := minimal()
	cfg.Destroy = func(int) {}
	p, err := pool.New(cfg)
	require.NoError(t, err)
	before := testkit.LiveHeap()
	for range 2000 {
		require.NoError(t, p.Do(background, func(l lease) error { l.Discard(); return nil }))
	}
	assert.Less(t, testkit.LiveHeap()-before, int64(200_000))
	assert.NoError(t, p.Close(background))
}
