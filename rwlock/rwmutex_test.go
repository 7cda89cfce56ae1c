package rwlock_test

import (
	"context"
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

func TestMutexZeroValueIsReleasedByAnyGoroutineInOneBubbleAfterAnother(t *testing.T) {
	var m rwlock.RWMutex
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			holder(t, m.RLock)
			holder(t, m.RLocker().Lock)
			assert.False(t, m.TryLock())
			writer := holder(t, m.Lock)
			m.RUnlock()
			assert.True(t, writer.blocked())
			m.RLocker().Unlock()
			assert.False(t, writer.blocked())

			assert.False(t, m.TryRLock())
			readers := []*actor{holder(t, m.RLock), holder(t, m.RLock)}
			assert.Equal(t, 2, m.QueueLength())
			m.Unlock()
			for _, r := range readers {
				assert.False(t, r.blocked(), "one Unlock lets all of them in")
			}
			m.RUnlock()
			m.RUnlock()
			assert.True(t, m.IsIdle())
		})
	}
}

func TestMutexHasNoReentry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := rwlock.NewRWMutex()
		require.True(t, m.TryLock())
		assert.False(t, m.TryLock())
		testkit.AssertTimeoutsLeaveNothing(t, m.LockContext)
		testkit.AssertTimeoutsLeaveNothing(t, m.RLockContext)
		m.Unlock()
		assert.True(t, m.IsIdle())
	})
}

func TestMutexWriterHoldsBackNewReadersUntilItGivesUp(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, mode modes.Mode) {
		m := rwlock.NewRWMutex(mode.Option)
		require.True(t, m.TryRLock())
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		writer := testkit.Start(func() error { return m.LockContext(ctx) })
		assert.False(t, m.TryRLock(), "not even for a goroutine that has a read hold")
		reader := testkit.Start(func() error { return m.RLockContext(background) })
		assert.True(t, reader.Blocked())

		assert.Equal(t, context.DeadlineExceeded, writer.Result())
		assert.NoError(t, reader.Result())
		m.RUnlock()
		m.RUnlock()
		assert.True(t, m.IsIdle())
	})
}

func TestMutexServesItsQueueInOrder(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, mode modes.Mode) {
		m := rwlock.NewRWMutex(mode.Option)
		m.Lock()
		var waiters []*actor
		sides := []sync.Locker{m.RLocker(), m, m.RLocker(), m, m}
		for _, side := range sides {
			waiters = append(waiters, holder(t, side.Lock))
		}
		m.Unlock()
		if mode.Fair {
			assert.False(t, m.TryLock())
		}
		for i, side := range sides {
			assert.False(t, waiters[i].blocked())
			assert.Equal(t, len(sides)-1-i, m.QueueLength())
			side.Unlock()
		}
		assert.True(t, m.IsIdle())
	})
}

func TestMutexWaiterIsServedWhileAWriterLoops(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, mode modes.Mode) {
		m := rwlock.NewRWMutex(mode.Option)
		for _, side := range []sync.Locker{m, m.RLocker()} {
			m.Lock()
			waiter := testkit.Start(func() bool { side.Lock(); side.Unlock(); return true })
			for turns := 0; waiter.Blocked() && turns < 100; turns++ {
				m.Unlock()
				m.Lock()
			}
			assert.False(t, waiter.Blocked())
			m.Unlock()
		}
	})
}

func TestMutexKeepsReadersAndWritersApartUnderLoad(t *testing.T) {
	modes.Each(t, func(t *testing.T, mode modes.Mode) {
		const goroutines, period = 8, 10
		m, turns := rwlock.NewRWMutex(mode.Option), testkit.Size(3000, 300)
		var a, b int // equal unless a writer is inside
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for i := range turns {
					if i%period == 0 {
						m.Lock()
						a++
						b++
						m.Unlock()
						continue
					}
					m.RLock()
					assert.Equal(t, a, b)
					m.RUnlock()
				}
			})
		}
		wg.Wait()
		assert.Equal(t, goroutines*turns/period, a)
		assert.True(t, m.IsIdle())
	})
}

func TestMutexTakesNothingWithAnEndedOrNilContext(t *testing.T) {
	m := rwlock.NewRWMutex()
	for _, lock := range []func(context.Context) error{m.LockContext, m.RLockContext} {
		assert.Equal(t, context.Canceled, lock(testkit.Ended()))
		_ = testkit.Misuse(t, "rwlock", "nil context", func() { _ = lock(testkit.NilContext) })
	}
	assert.True(t, m.IsIdle())
}

func TestMutexReleaseWithoutAHoldPanicsAndChangesNothing(t *testing.T) {
	m := rwlock.NewRWMutex()
	wrongUnlock := func() { assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no write hold", m.Unlock), aqs.ErrNotOwner) }
	wrongRUnlock := func() { assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "no read hold", m.RUnlock), aqs.ErrNotOwner) }
	wrongUnlock()
	wrongRUnlock()
	m.Lock()
	wrongRUnlock()
	m.Unlock()
	m.RLock()
	wrongUnlock()
	m.RUnlock()
	assert.True(t, m.IsIdle())
}

func TestMutexOneReadHoldTooManyPanicsAndChangesNothing(t *testing.T) {
	m := rwlock.NewRWMutex()
	m.SetReadHolds(rwlock.MaxReads - 1)
	m.RLock()
	for _, call := range []func(){m.RLock, func() { m.TryRLock() }} {
		assert.ErrorIs(t, testkit.Misuse(t, "rwlock", "read holds", call), aqs.ErrOverflow)
	}
	m.RUnlock()
	assert.True(t, m.TryRLock())
}
