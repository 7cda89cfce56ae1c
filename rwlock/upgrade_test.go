package rwlock_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

func TestReaderThatAsksForTheWriteLockGetsErrUpgrade(t *testing.T) {
	l := rwlock.New()
	l.RLock()
	assert.Equal(t, rwlock.ErrUpgrade, l.LockContext(background))
	assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "read hold", l.Lock), rwlock.ErrUpgrade)
	assert.False(t, l.TryLock())
	l.RUnlock()
	assertIdle(t, l)
}

func TestUpgradeKeepsTheReadHolds(t *testing.T) {
	for _, holds := range []int{1, 3, 1<<16 - 1, 1 << 16, 1<<16 + 7} {
		l := rwlock.New()
		l.RLock()
		l.SetReadHolds(holds)
		require.NoError(t, l.Upgrade(background))
		assert.Equal(t, 1, l.WriteHoldCount())
		assert.False(t, canRead(l))
		l.Unlock()
		assert.Equal(t, holds, l.ReadHoldCount())
		assert.Equal(t, holds, l.Readers())
		assert.True(t, canRead(l))
	}
}

func TestUpgradeGoesBeforeQueuedWritersAndNewReaders(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.RLock()
		upgrader := holder(t, l.RLock)
		writer := holder(t, l.Lock)
		assert.False(t, upgrader.try(background, l.Upgrade))
		reader := holder(t, l.RLock)
		assert.Equal(t, 3, l.QueueLength())

		l.RLock() // re-entry is not held back
		l.RUnlock()
		assert.True(t, upgrader.blocked())
		l.RUnlock()
		require.False(t, upgrader.blocked())
		assert.NoError(t, upgrader.err)

		upgrader.do(l.Unlock)
		assert.True(t, writer.blocked())
		upgrader.do(l.RUnlock)
		assert.True(t, reader.blocked())
		writer.do(l.Unlock)
		reader.do(l.RUnlock)
		assertIdle(t, l)
	})
}

func TestSecondUpgraderFailsAtOnceAndKeepsItsHold(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.RLock()
		first := holder(t, l.RLock)
		first.try(background, l.Upgrade)
		reader := holder(t, l.RLock) // it is first in line, but giving way to it would not let it in
		assert.Equal(t, rwlock.ErrUpgrade, l.Upgrade(background))
		assert.Equal(t, 1, l.ReadHoldCount())
		assert.True(t, first.blocked())
		l.RUnlock()
		first.do(func() { l.Unlock(); l.RUnlock() })
		assert.NoError(t, first.err)
		reader.do(l.RUnlock)
		assertIdle(t, l)
	})
}

func TestUpgraderThatGivesUpWakesTheReadersItHeldBack(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.RLock()
		ctx, cancel := context.WithCancel(background)
		var id aqs.GoroutineID
		upgrader := holder(t, func() { id = aqs.CurrentGoroutine(); l.RLock() })
		upgrader.try(ctx, l.Upgrade)
		assert.Equal(t, id, l.UpgraderID())
		assert.False(t, canRead(l))
		readers := []*actor{holder(t, l.RLock), holder(t, l.RLock)}
		assert.Equal(t, 2, l.Readers())

		cancel()
		require.False(t, upgrader.blocked())
		assert.Equal(t, context.Canceled, upgrader.err)
		assert.Equal(t, 4, l.Readers())
		for _, r := range append(readers, upgrader) {
			r.do(l.RUnlock)
		}
		assert.NoError(t, l.Upgrade(background), "the next upgrader is not a second one")
		l.Unlock()
		l.RUnlock()
		assertIdle(t, l)
	})
}
