package aqs_test

import (
	"context"
	"iter"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

func TestReentryNeverQueues(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := aqs.NewReentrantLock(m.Option)
		l.Lock()
		waiter := startPass(forever, l, nothing)
		time.Sleep(time.Second)
		l.Lock()
		assert.NoError(t, l.LockContext(forever))
		assert.True(t, l.TryLock())
		for holds := 4; holds > 0; holds-- {
			assert.Equal(t, holds, l.HoldCount())
			assert.Zero(t, testkit.Elsewhere(l.HoldCount))
			assert.True(t, testkit.Elsewhere(l.IsLocked))
			assert.True(t, waiter.Blocked())
			l.Unlock()
		}
		assert.NoError(t, waiter.Result())
		assert.False(t, l.IsLocked())
	})
}

func TestEndedContextFailsReentry(t *testing.T) {
	var l aqs.ReentrantLock
	l.Lock()
	assert.Equal(t, context.Canceled, l.LockContext(testkit.Ended()))
	assert.Equal(t, 1, l.HoldCount())
}

func TestReentryAllocatesNothing(t *testing.T) {
	var l aqs.ReentrantLock
	l.Lock()
	assert.Zero(t, testing.AllocsPerRun(100, func() { l.Lock(); l.Unlock() }))
}

func TestOnlyTheOwnerUsesAReentrantLock(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := aqs.NewReentrantLock(m.Option)
		assertNotOwner(t, l.Unlock)
		l.Lock()
		l.Lock()
		for _, method := range append(methodsOf(l.NewCondition()), l.Unlock) {
			testkit.Start(func() bool { assertNotOwner(t, method); return true })
		}
		assert.Equal(t, 2, l.HoldCount())
		l.Unlock()
		l.Unlock()
		assertNotOwner(t, l.Unlock)
		handOver(t, l)
	})
}

func TestPulledIteratorIsNotTheOwner(t *testing.T) {
	var l aqs.ReentrantLock
	l.Lock()
	next, stop := iter.Pull(func(yield func(bool) bool) { yield(l.TryLock()) })
	defer stop()
	entered, _ := next()
	assert.False(t, entered)
}

func TestTooManyHoldsPanic(t *testing.T) {
	var l aqs.ReentrantLock
	l.Lock()
	l.SetHoldCount(aqs.MaxHolds - 1)
	l.Lock()
	for _, call := range []func(){l.Lock, func() { l.TryLock() }, func() { _ = l.LockContext(forever) }} {
		assert.ErrorIs(t, testkit.Misuse(t, "aqs", "overflow", call), aqs.ErrOverflow)
		assert.Equal(t, aqs.MaxHolds, l.HoldCount())
	}
	l.Unlock()
	assert.Equal(t, aqs.MaxHolds-1, l.HoldCount())
}

func TestReentrantLockSnapshotCountsHolds(t *testing.T) {
	l := aqs.NewReentrantLock(aqs.Named("accounts"))
	assert.Equal(t, aqs.Snapshot{Name: "accounts"}, l.Snapshot())
	for holds := range int64(2) {
		l.Lock()
		assert.Equal(t, aqs.Snapshot{Name: "accounts", State: holds + 1, Owner: aqs.CurrentGoroutine()}, testkit.Elsewhere(l.Snapshot))
	}
}

func TestMutexHasNoReentry(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		mu := aqs.NewMutex(m.Option)
		ctx, cancel := context.WithTimeout(forever, time.Second)
		defer cancel()
		mu.Lock()
		assert.False(t, mu.TryLock())
		assert.Equal(t, context.DeadlineExceeded, mu.LockContext(ctx))
	})
}

func TestAnyGoroutineMayUnlockAMutexOrSignal(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		mu := aqs.NewMutex(m.Option)
		c := mu.NewCondition()
		waiter := startAwait(forever, mu, c)
		mu.Lock()
		go func() { c.Signal(); mu.Unlock() }()
		assert.NoError(t, waiter.Result())
	})
}

func TestUnlockOfAFreeMutexPanics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mu aqs.Mutex
		assertNotOwner(t, mu.Unlock)
		handOver(t, &mu)
	})
}
