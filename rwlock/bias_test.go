package rwlock_test

import (
	"math"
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

func TestRunOfReadsThatBeginsTheBiasStartsAfresh(t *testing.T) {
	type lock = *rwlock.ReadWriteLock
	for name, c := range map[string]struct {
		before func(lock)
		nodes  int
	}{
		"in a new lock":       {before: func(lock) {}},
		"in a bigger table":   {before: func(l lock) { l.PretendNodes(2) }, nodes: 2},
		"after a write":       {before: func(l lock) { readOften(l, 1); l.Lock(); l.Unlock() }},
		"after a run in vain": {before: func(l lock) { l.Lock(); l.Bias(); l.Unlock() }},
		"after a count":       {before: func(l lock) { l.Bias(); l.BiasSoon(); l.Readers() }},
	} {
		l := rwlock.New()
		c.before(l)
		readOften(l, rwlock.ReadsPerNode*(1+c.nodes))
		assert.False(t, l.IsBiased(), name)
		readOften(l, 1)
		assert.True(t, l.IsBiased(), name)
	}
}

func TestBiasedReadersLeaveTheStateWordAlone(t *testing.T) {
	for name, w := range ways {
		if !w.shared {
			continue
		}
		l := rwlock.New()
		l.Bias()
		leave := crowdOf(l, 200) // more than one node has room for
		for range rwlock.MaxUncounted {
			require.True(t, w.take(l), name)
		}
		assert.Zero(t, l.CountedReads(), name)
		leave()
		for range rwlock.MaxUncounted {
			l.RUnlock()
		}
		assert.True(t, l.IsBiased(), name)
		assertIdle(t, l)
	}
}

func TestOnlyCountedReadersShareTheSlotsInTheLockItself(t *testing.T) {
	l := rwlock.New()
	crowdOf(l, 3)()
	assert.Zero(t, l.TableNodes())
	l.Bias()
	crowdOf(l, 2)()
	assert.Equal(t, 1, l.TableNodes())
}

func TestBiasDoesNotBeginWithAFullWordOrACrowdedTable(t *testing.T) {
	for _, c := range []struct {
		holds  int
		nodes  int32
		biased bool
	}{
		{math.MaxUint16 - 1, 1, true},
		{math.MaxUint16, 1, false},
		{rwlock.MaxReads, 1, false},
		{2, rwlock.MaxNodes, true},
		{2, rwlock.MaxNodes + 1, false},
	} {
		l := rwlock.New()
		l.PretendNodes(c.nodes)
		l.RLock()
		l.SetReadHolds(c.holds - 1)
		l.BiasSoon()
		l.RLock()
		assert.Equal(t, c.biased, l.IsBiased(), "%+v", c)
	}
}

func TestHoldsInSlotsAreCountedBeyondTheWord(t *testing.T) {
	const counted = math.MaxUint16 - 2
	l := rwlock.New()
	l.RLock()
	l.SetReadHolds(counted)
	l.Bias()
	leave := crowdOf(l, 5)
	require.True(t, l.IsBiased())
	assert.Equal(t, uint32(math.MaxUint16<<16), l.State())
	assert.Equal(t, counted+5, l.Readers())
	leave()
	assert.Equal(t, uint32(counted<<16), l.State())
}

func TestReentryDoesNotBiasTheLockPastAWaiter(t *testing.T) {
	// Each case leaves the caller with a read hold, and waiter asleep on its way to a write hold.
	for name, arrange := range map[string]func(l *rwlock.ReadWriteLock, waiter *actor){
		"upgrader": func(l *rwlock.ReadWriteLock, waiter *actor) {
			l.RLock()
			waiter.do(func() { l.RLock(); waiter.err = l.Upgrade(background); l.RUnlock() })
		},
		"signalled writer": func(l *rwlock.ReadWriteLock, waiter *actor) {
			c := l.NewCondition()
			waiter.do(l.Lock)
			waiter.try(background, c.Wait)
			l.Lock()
			c.Signal()
			l.RLock()
			l.Unlock()
		},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				l, waiter := rwlock.New(m.Option), newActor(t)
				arrange(l, waiter)
				require.True(t, waiter.blocked())
				l.Bias()
				assert.False(t, canRead(l))
				l.RUnlock()
				waiter.do(l.Unlock)
				assert.NoError(t, waiter.err)
				assertIdle(t, l)
			})
		})
	}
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
