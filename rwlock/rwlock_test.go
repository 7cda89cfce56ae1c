package rwlock_test

import (
	"context"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

var _ sync.Locker = (*rwlock.ReadWriteLock)(nil)

func TestZeroValueWorksInOneBubbleAfterAnother(t *testing.T) {
	var l rwlock.ReadWriteLock
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			l.RLock()
			upgrader := holder(t, l.RLock)
			assert.False(t, upgrader.try(background, l.Upgrade))
			writer := holder(t, l.Lock)
			l.RUnlock()
			upgrader.do(l.Unlock)
			upgrader.do(l.RUnlock)
			writer.do(l.Unlock)
			assertIdle(t, &l)
		})
	}
}

func TestReadersShareAndWritersExclude(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.RLocker().Lock()
		assert.True(t, canRead(l))
		assert.False(t, canWrite(l))
		l.RLocker().Unlock()

		l.Lock()
		assert.False(t, canRead(l))
		assert.False(t, canWrite(l))
		readers := []*actor{holder(t, l.RLock), holder(t, l.RLock), holder(t, l.RLock)}
		assert.Equal(t, 3, l.QueueLength())
		l.Unlock()
		synctest.Wait()
		assert.Equal(t, 3, l.Readers(), "one Unlock lets all of them in")
		for _, r := range readers {
			r.do(l.RUnlock)
		}
		assertIdle(t, l)
	})
}

func TestHoldsAreCountedForEachGoroutine(t *testing.T) {
	l := rwlock.New()
	l.Lock()
	require.NoError(t, l.LockContext(background))
	require.True(t, l.TryLock())
	require.NoError(t, l.RLockContext(background))
	require.True(t, l.TryRLock())
	l.Lock()

	assert.Equal(t, uint32(2<<16|4), l.State())
	assert.Equal(t, 2, l.Readers())
	assert.Equal(t, 2, l.ReadHoldCount())
	assert.Equal(t, 4, l.WriteHoldCount())
	assert.Zero(t, testkit.Elsewhere(l.ReadHoldCount))
	assert.Zero(t, testkit.Elsewhere(l.WriteHoldCount))

	for range 4 {
		assert.False(t, canRead(l))
		l.Unlock()
	}
	for range 2 {
		assert.False(t, canWrite(l))
		l.RUnlock()
	}
	assertIdle(t, l)
}

func TestReentryNeverQueues(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.Lock()
		writer := holder(t, l.Lock)
		time.Sleep(time.Second) // the writer is overdue in both modes

		l.Lock()
		assert.True(t, l.TryLock())
		l.RLock()
		assert.NoError(t, l.Upgrade(background))
		for range 4 {
			l.Unlock()
		}
		l.RLock()
		assert.NoError(t, l.RLockContext(background))
		assert.True(t, l.TryRLock())
		for range 4 {
			assert.True(t, writer.blocked())
			l.RUnlock()
		}
		writer.do(l.Unlock)
		assertIdle(t, l)
	})
}

func TestDowngradeAdmitsReadersAndNoWriter(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.Lock()
		reader, writer := holder(t, l.RLock), holder(t, l.Lock)
		l.RLock()
		l.Unlock()
		assert.False(t, reader.blocked())
		reader.do(l.RUnlock)
		assert.True(t, writer.blocked())
		l.RUnlock()
		writer.do(l.Unlock)
		assertIdle(t, l)
	})
}

func TestWriterHoldsBackNewReadersUntilItGivesUp(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.RLock()
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		writer := newActor(t)
		writer.try(ctx, l.LockContext)
		assert.False(t, canRead(l))
		reader := holder(t, l.RLock)
		assert.True(t, reader.blocked())

		time.Sleep(time.Second)
		assert.False(t, reader.blocked())
		assert.Equal(t, context.DeadlineExceeded, writer.err)
		reader.do(l.RUnlock)
		l.RUnlock()
		assertIdle(t, l)
	})
}

func TestEndedContextTakesNothing(t *testing.T) {
	l := rwlock.New()
	assert.Equal(t, context.Canceled, l.LockContext(testkit.Ended()))
	assert.Equal(t, context.Canceled, l.RLockContext(testkit.Ended()))
	assertIdle(t, l)

	l.RLock()
	assert.Equal(t, context.Canceled, l.Upgrade(testkit.Ended()))
	assert.Equal(t, context.Canceled, l.LockContext(testkit.Ended()))
	require.NoError(t, l.Upgrade(background))
	for _, reenter := range []func(context.Context) error{l.RLockContext, l.LockContext, l.Upgrade} {
		assert.Equal(t, context.Canceled, reenter(testkit.Ended()))
	}
	assert.Equal(t, uint32(1<<16|1), l.State())
}

func TestWaitersThatGiveUpTogetherLeaveTheQueueEmpty(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.Lock()
		ctx, cancel := context.WithCancel(background)
		reader := testkit.Start(func() error { return l.RLockContext(ctx) })
		writer := testkit.Start(func() error { return l.LockContext(ctx) })
		cancel()
		assert.Equal(t, context.Canceled, reader.Result())
		assert.Equal(t, context.Canceled, writer.Result())
		l.Unlock()
		assertIdle(t, l)
		assert.True(t, canWrite(l))
	})
}

func TestReleaseWithoutAHoldPanicsAndChangesNothing(t *testing.T) {
	l := rwlock.New()
	check := func() bool {
		before := l.State()
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no write hold", l.Unlock), aqs.ErrNotOwner)
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no read hold", l.RUnlock), aqs.ErrNotOwner)
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no read hold", func() { _ = l.Upgrade(background) }), aqs.ErrNotOwner)
		return before == l.State()
	}
	assert.True(t, check())

	l.Lock()
	assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no read hold", l.RUnlock), aqs.ErrNotOwner)
	assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no read hold", func() { _ = l.Upgrade(background) }), aqs.ErrNotOwner)
	l.RLock()
	for range 2 * rwlock.SlotCount { // some of them have the holder's home slot
		assert.True(t, testkit.Elsewhere(check))
	}
	l.Unlock()
	assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no write hold", l.Unlock), aqs.ErrNotOwner)
	l.RUnlock()
	assertIdle(t, l)
}

func TestNilContextPanics(t *testing.T) {
	l := rwlock.New()
	l.RLock()
	for _, call := range []func(context.Context) error{l.RLockContext, l.LockContext, l.Upgrade} {
		_ = testkit.Misuse(t, "rwlock", "nil context", func() { _ = call(testkit.NilContext) })
	}
	l.RUnlock()
	assertIdle(t, l)
}

func TestOneWriteHoldTooManyPanicsAndChangesNothing(t *testing.T) {
	l := rwlock.New()
	for range math.MaxUint16 {
		l.Lock()
	}
	l.RLock()
	for _, call := range []func(){
		l.Lock,
		func() { l.TryLock() },
		func() { _ = l.LockContext(background) },
		func() { _ = l.Upgrade(background) },
	} {
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "65535 write holds", call), aqs.ErrOverflow)
		assert.Equal(t, uint32(1<<16|math.MaxUint16), l.State())
	}
	l.RUnlock()
	for range math.MaxUint16 {
		l.Unlock()
	}
	assertIdle(t, l)
}

func TestOneReadHoldTooManyPanicsAndChangesNothing(t *testing.T) {
	l := rwlock.New()
	l.RLock()
	l.SetReadHolds(rwlock.MaxReads - 1)
	l.RLock()
	for _, call := range []func(){l.RLock, func() { l.TryRLock() }} {
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "read holds", call), aqs.ErrOverflow)
		assert.Equal(t, rwlock.MaxReads, l.Readers())
		assert.Equal(t, rwlock.MaxReads, l.ReadHoldCount())
	}
}

func TestConditionGivesUpAndRestoresEveryWriteHold(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		c := l.NewCondition()
		ctx, cancel := context.WithCancel(background)
		signalled, cancelled := newActor(t), newActor(t)
		for _, a := range []*actor{signalled, cancelled} {
			a.do(func() { l.Lock(); l.Lock() })
			a.try(ctx, c.Wait)
		}

		l.RLock()
		require.NoError(t, l.Upgrade(background))
		assert.Equal(t, 2, c.Waiters())
		c.Signal() // a read hold is no obstacle to this
		cancel()
		l.Unlock()
		assert.True(t, signalled.blocked(), "it needs the write lock to return")
		l.RUnlock()

		for _, a := range []*actor{signalled, cancelled} {
			a.do(func() {
				assert.Equal(t, 2, l.WriteHoldCount())
				l.Unlock()
				l.Unlock()
			})
		}
		assert.NoError(t, signalled.err)
		assert.Equal(t, context.Canceled, cancelled.err)
		assertIdle(t, l)
	})
}

func TestConditionWaitWithAReadHoldPanicsAndChangesNothing(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		c := l.NewCondition()
		l.Lock()
		l.RLock()
		writer := holder(t, l.Lock)
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "read hold", func() { _ = c.Wait(background) }), rwlock.ErrUpgrade)
		assert.Equal(t, uint32(1<<16|1), l.State())
		assert.Zero(t, c.Waiters())
		assert.Equal(t, 1, l.QueueLength())

		l.Unlock()
		assert.PanicsWithValue(t, aqs.ErrNotOwner, func() { _ = c.Wait(background) })
		assert.PanicsWithValue(t, aqs.ErrNotOwner, c.Signal)
		l.RUnlock()
		writer.do(l.Unlock)
		assertIdle(t, l)
	})
}
