package aqs_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

// startSleeper queues a waiter that never succeeds. wakeups returns how often it has been woken.
func startSleeper(t *testing.T, s *aqs.Synchronizer) (wakeups func() int) {
	var tries atomic.Int32
	testkit.Start(func() error { return s.Acquire(t.Context(), hook(func() bool { return tries.Add(1) < 0 }), 1) })
	tries.Store(0)
	return func() int {
		synctest.Wait()
		return int(tries.Load())
	}
}

func TestWaiterThatTakesAllThereIsWakesNobody(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		leave := make(chan struct{})
		l.Lock()
		startPass(forever, l, func() { <-leave })
		wakeups := startSleeper(t, l.Core())
		l.Unlock()
		assert.Zero(t, wakeups())
		close(leave)
		assert.Equal(t, 1, wakeups())
	})
}

func TestWaiterThatGivesUpBehindTheFirstWakesNobody(t *testing.T) {
	eachWay(t, func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc) {
		wakeups := startSleeper(t, s)
		ctx, cancel := context.WithCancel(forever)
		for range 2 {
			testkit.Start(func() error { return acquire(ctx, never) })
		}
		cancel()
		assert.Zero(t, wakeups())
	})
}

func TestReleaseThatFreesNothingWakesNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		custom, reentrant, shared := newExclusiveLock(), aqs.NewReentrantLock(), newSharedLock()
		for range 2 {
			custom.Lock()
			reentrant.Lock()
		}
		for name, l := range map[string]lock{"one of two holds": custom, "a re-entry": reentrant, "no hold": shared} {
			wakeups := startSleeper(t, l.Core())
			l.Unlock()
			assert.Zero(t, wakeups(), name)
		}
	})
}

func TestReleaseThatOnlyPaysADebtWakesNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sem := aqs.NewSemaphore(0)
		wakeups := startSleeper(t, sem.Core())
		sem.Reduce(2)
		sem.Release(2)
		assert.Zero(t, wakeups())
		sem.Release(1)
		assert.Equal(t, 1, wakeups())
	})
}

func TestSignalWakesNobodyBeforeTheUnlock(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		startAwait(forever, l, c)
		l.Lock()
		defer l.Unlock()
		wakeups := startSleeper(t, l.Core())
		c.Signal()
		assert.Zero(t, wakeups())
	})
}

// argumentHooks passes the argument of each hook to the function, which says whether it succeeds.
type argumentHooks func(n int64) bool

func (h argumentHooks) TryAcquire(n int64) bool       { return h(n) }
func (h argumentHooks) TryRelease(n int64) bool       { return h(n) }
func (h argumentHooks) TryReleaseShared(n int64) bool { return h(n) }
func (h argumentHooks) TryAcquireShared(n int64) int64 {
	return hook(func() bool { return h(n) }).TryAcquireShared(n)
}

func TestEveryTryGetsTheCallersArgument(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		var got []int64
		h := argumentHooks(func(n int64) bool { got = append(got, n); return s.QueueLength() == 1 })
		assert.NoError(t, s.Acquire(forever, h, 3))
		assert.NoError(t, s.AcquireShared(forever, h, 5))
		s.Release(h, 7)
		s.ReleaseShared(h, 9)
		assert.Equal(t, []int64{3, 3, 5, 5, 7, 9}, got)
	})
}

func TestQueueingReusesItsWaiter(t *testing.T) {
	var s aqs.Synchronizer
	queued := hook(func() bool { return s.QueueLength() == 1 })
	allocations := testing.AllocsPerRun(1000, func() { _ = s.Acquire(forever, queued, 1) })
	assert.Equal(t, seam.OutsideBubble(), allocations == 0)
}

// flagGate opens when its state is not zero, and is never released.
type flagGate struct{ aqs.Synchronizer }

func (g *flagGate) TryAcquireShared(int64) int64 { return 2*g.State() - 1 }
func (*flagGate) TryReleaseShared(int64) bool    { return false }

func TestWakeHasTheWaitersSeeAChangeMadeOutsideARelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var g flagGate
		g.Wake()
		wait := func() error { return g.AcquireShared(t.Context(), &g, 0) }
		first, second := testkit.Start(wait), testkit.Start(wait)
		g.Wake()
		assert.True(t, first.Blocked(), "nothing has changed")
		g.SetState(1)
		assert.True(t, first.Blocked(), "SetState wakes nobody")
		g.Wake()
		assert.NoError(t, first.Result())
		assert.NoError(t, second.Result())
	})
}
