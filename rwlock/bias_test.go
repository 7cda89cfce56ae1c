package rwlock_test

import (
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

func readOften(l *rwlock.ReadWriteLock, times int) {
	for range times {
		l.RLock()
		l.RUnlock()
	}
}

// crowdOf lets n goroutines take a read hold, and keep it until leave is called.
func crowdOf(l *rwlock.ReadWriteLock, n int) (leave func()) {
	var inside, done sync.WaitGroup
	gate := make(chan struct{})
	inside.Add(n)
	for range n {
		done.Go(func() {
			l.RLock()
			defer l.RUnlock()
			inside.Done()
			<-gate
		})
	}
	inside.Wait()
	return func() { close(gate); done.Wait() }
}

func TestBiasFollowsARunOfReadsAndEndsAtAWrite(t *testing.T) {
	l := rwlock.New()
	for range 100 {
		readOften(l, 9)
		require.False(t, l.IsBiased(), "one call in ten writes")
		l.Lock()
		l.Unlock()
	}
	readOften(l, 100)
	assert.True(t, l.IsBiased())
	assert.True(t, canWrite(l))
	assert.False(t, l.IsBiased())

	l.Lock()
	readOften(l, 100)
	assert.False(t, canRead(l), "the writer's own reads bias nothing")
	l.Unlock()
	assertIdle(t, l)
}

func TestLockWithOneReaderAtATimeGetsNoBigger(t *testing.T) {
	l := rwlock.New()
	for range 50 {
		testkit.Elsewhere(func() bool {
			l.RLock()
			defer l.RUnlock()
			readOften(l, 100)
			return true
		})
	}
	assert.True(t, l.IsBiased())
	assert.Zero(t, l.TableNodes())
}

func TestStateAndReadersCountTheHoldsInSlots(t *testing.T) {
	for _, nested := range []int{1, 2, 7, 8, 20} {
		l := rwlock.New()
		l.Bias()
		leave := crowdOf(l, 40)
		for range nested {
			l.RLock()
		}
		require.True(t, l.IsBiased())
		assert.Equal(t, nested, l.ReadHoldCount())
		assert.Len(t, l.ReaderIDs(), 41)
		assert.Equal(t, uint32(40+nested)<<16, l.State())
		l.Bias()
		l.RLock()
		assert.Equal(t, 41+nested, l.Readers())
		leave()
		for range nested + 1 {
			assert.False(t, canWrite(l))
			l.RUnlock()
		}
		assertIdle(t, l)
	}
}

func TestWriterSleepsUntilTheSlotsAreEmpty(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		l.Bias()
		first, second := holder(t, l.RLock), holder(t, l.RLock)
		writer := holder(t, l.Lock)
		first.do(func() { readOften(l, 1000) })
		assert.False(t, canRead(l), "re-entry has not biased the lock past the writer")
		first.do(l.RUnlock)
		assert.True(t, writer.blocked())
		second.do(l.RUnlock)
		assert.False(t, writer.blocked())
		writer.do(l.Unlock)
		assertIdle(t, l)
	})
}

func TestHoldInASlotBelongsToItsGoroutine(t *testing.T) {
	l := rwlock.New()
	l.Bias()
	l.RLock()
	assert.ErrorIs(t, testkit.Elsewhere(func() error { return testkit.Misuse(t, "rwlock", "no read hold", l.RUnlock) }), aqs.ErrNotOwner)
	assert.Equal(t, rwlock.ErrUpgrade, l.LockContext(background))
	require.NoError(t, l.Upgrade(background))
	assert.Equal(t, uint32(1<<16|1), l.State())
	l.Unlock()
	l.RUnlock()
	assertIdle(t, l)
}

func TestOneMoreReaderAllocatesNothingAndStaysBiased(t *testing.T) {
	for _, others := range []int{16, 17, 100, 1000} {
		l := rwlock.New()
		leave := crowdOf(l, others)
		readOften(l, 10_000)
		assert.Zero(t, testing.AllocsPerRun(100, func() { readOften(l, 1) }), "beside %d", others)
		assert.True(t, l.IsBiased(), "beside %d", others)
		leave()
		assertIdle(t, l)
	}
}

func TestLastReaderOfACrowdFreesItsMemory(t *testing.T) {
	if testkit.RaceDetector {
		t.Skip("the race detector needs hundreds of kilobytes for each goroutine")
	}
	synctest.Test(t, func(t *testing.T) {
		l := rwlock.New()
		l.Bias()
		leave := crowdOf(l, rwlock.Crowd)
		assert.Greater(t, l.TableNodes(), 100)
		leave()
		assert.Zero(t, l.TableNodes())
		readOften(l, 100)
		assert.True(t, l.IsBiased())
		assertIdle(t, l)
	})
}
