package rwlock_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/watch"
	"github.com/collections/collections/rwlock"
)

type ids = []aqs.GoroutineID

// tracked runs f in a bubble while holds are recorded. me is the goroutine that runs it.
func tracked(t *testing.T, f func(t *testing.T, me aqs.GoroutineID)) {
	synctest.Test(t, func(t *testing.T) {
		defer inspect.Enable(inspect.Config{TrackHolds: true})()
		f(t, aqs.CurrentGoroutine())
	})
}

func (a *actor) id() (id aqs.GoroutineID) {
	a.do(func() { id = aqs.CurrentGoroutine() })
	return id
}

// waitIn returns what inspection shows of a newcomer that waits in call, and then gives up.
func waitIn(t *testing.T, call func(context.Context) error) inspect.Wait {
	t.Helper()
	ctx, cancel := context.WithCancel(background)
	var id aqs.GoroutineID
	newcomer := testkit.Start(func() error { id = aqs.CurrentGoroutine(); return call(ctx) })
	waits := inspect.Waits()
	cancel()
	require.Equal(t, context.Canceled, newcomer.Result())
	i := slices.IndexFunc(waits, func(w inspect.Wait) bool { return w.Goroutine == id })
	require.GreaterOrEqual(t, i, 0, "the newcomer is not among %v", waits)
	return waits[i]
}

// holdsSeenBy returns the goroutine of each recorded hold that call waits for, the oldest first.
func holdsSeenBy(t *testing.T, call func(context.Context) error) (holders ids) {
	t.Helper()
	for _, h := range waitIn(t, call).Holds {
		holders = append(holders, h.Goroutine)
	}
	return holders
}

// upgradeOf returns a call that upgrades a read hold of its own, and must fail.
func upgradeOf(l *rwlock.ReadWriteLock) func(context.Context) error {
	return func(ctx context.Context) error {
		l.RLock()
		defer l.RUnlock()
		return l.Upgrade(ctx)
	}
}

// charged returns the totals of the contention profile.
func charged() (total watch.Sample) {
	for _, sample := range watch.Profile() {
		total.Releases += sample.Releases
		total.Delay += sample.Delay
	}
	return total
}

func TestHoldIsRecordedFromItsCallToItsRelease(t *testing.T) {
	eachWay(t, func(t *testing.T, newLock func(...aqs.Option) anyLock, w way) {
		tracked(t, func(t *testing.T, me aqs.GoroutineID) {
			l, other := newLock(), newActor(t)
			require.True(t, w.take(l))
			assert.Equal(t, ids{me}, holdsSeenBy(t, l.LockContext))
			if w.shared {
				other.do(func() { w.take(l) })
				assert.Equal(t, ids{me, other.id()}, holdsSeenBy(t, l.LockContext))
				l.RUnlock()
			} else {
				assert.Equal(t, ids{me}, holdsSeenBy(t, l.RLockContext))
				l.Unlock()
				other.do(l.RLock)
			}
			assert.Equal(t, ids{other.id()}, holdsSeenBy(t, l.LockContext))
		})
	})
}

func TestCallThatFailsLeavesTheRecordedHoldsAlone(t *testing.T) {
	eachKind(t, func(t *testing.T, newLock func(...aqs.Option) anyLock) {
		tracked(t, func(t *testing.T, _ aqs.GoroutineID) {
			l := newLock()
			other := holder(t, l.Lock)
			assert.False(t, l.TryLock())
			assert.False(t, l.TryRLock())
			assert.Panics(t, l.RUnlock)
			waitIn(t, l.RLockContext)
			waitIn(t, l.LockContext)
			assert.Equal(t, ids{other.id()}, holdsSeenBy(t, l.LockContext))

			other.do(func() { l.Unlock(); l.RLock() })
			assert.False(t, l.TryLock())
			assert.Panics(t, l.Unlock)
			assert.Equal(t, ids{other.id()}, holdsSeenBy(t, l.LockContext))
		})
	})
}

func TestHoldIsNotRecordedUnlessSomebodyAsksForHolds(t *testing.T) {
	eachWay(t, func(t *testing.T, newLock func(...aqs.Option) anyLock, w way) {
		defer inspect.Enable(inspect.Config{})()
		l := newLock()
		require.True(t, w.take(l))
		tracked(t, func(t *testing.T, _ aqs.GoroutineID) { assert.Empty(t, holdsSeenBy(t, l.LockContext)) })
	})
}

func TestOnlyACallThatMayWaitAddsToTheOrderOfLocks(t *testing.T) {
	eachWay(t, func(t *testing.T, newLock func(...aqs.Option) anyLock, w way) {
		synctest.Test(t, func(t *testing.T) {
			found := make(chan inspect.Inversion, 1)
			defer inspect.Enable(inspect.Config{OnInversion: func(i inspect.Inversion) { found <- i }})()
			l, m := newLock(aqs.Named("l")), aqs.NewMutex()
			require.True(t, w.take(l))
			m.Lock()
			w.release(l)
			require.True(t, w.take(l))
			synctest.Wait()
			if w.tries {
				assert.Empty(t, found)
			} else if assert.Len(t, found, 1) {
				assert.Equal(t, "l", (<-found).Cycle[0].Held)
			}
		})
	})
}

func TestUnnamedLockIsKnownByItsTypeAndAddress(t *testing.T) {
	for kind, l := range map[string]anyLock{"ReadWriteLock": rwlock.New(), "RWMutex": rwlock.NewRWMutex()} {
		synctest.Test(t, func(t *testing.T) {
			found := make(chan inspect.Inversion, 1)
			defer inspect.Enable(inspect.Config{OnInversion: func(i inspect.Inversion) { found <- i }})()
			name, m := fmt.Sprintf("%s %p", kind, l), aqs.NewMutex()
			l.Lock()
			m.Lock()
			l.Unlock()
			l.Lock()
			assert.Equal(t, name, (<-found).Cycle[0].Held)
			assert.Equal(t, name, waitIn(t, l.LockContext).On)
			assert.Equal(t, name, waitIn(t, l.RLockContext).On)
		})
	}
}

func TestOnlyTheOutermostHoldOfEachKindIsRecorded(t *testing.T) {
	for name, w := range ways {
		tracked(t, func(t *testing.T, me aqs.GoroutineID) {
			l := rwlock.New()
			l.Bias()
			require.True(t, w.take(l))
			time.Sleep(time.Second)
			require.True(t, w.take(l))
			assert.Equal(t, ids{me}, holdsSeenBy(t, l.LockContext), name)
			w.release(l)
			holds := waitIn(t, l.LockContext).Holds
			require.Len(t, holds, 1, name)
			assert.Equal(t, time.Second, holds[0].Held, name)
		})
	}
}

func TestReadHoldStaysRecordedThroughADowngradeAndAnUpgrade(t *testing.T) {
	tracked(t, func(t *testing.T, me aqs.GoroutineID) {
		l := rwlock.New()
		l.Lock()
		l.RLock()
		assert.Panics(t, func() { _ = l.NewCondition().Wait(background) })
		testkit.Elsewhere(func() bool { return assert.Panics(t, l.Unlock) })
		assert.Equal(t, ids{me, me}, holdsSeenBy(t, l.LockContext))
		l.Unlock()
		assert.Equal(t, ids{me}, holdsSeenBy(t, l.LockContext))

		assert.Contains(t, holdsSeenBy(t, upgradeOf(l)), me)
		assert.Equal(t, ids{me}, holdsSeenBy(t, l.LockContext), "an upgrader that gave up has left nothing")
		require.NoError(t, l.Upgrade(background))
		assert.Equal(t, ids{me, me}, holdsSeenBy(t, l.LockContext))
		l.Unlock()
		assert.Equal(t, ids{me}, holdsSeenBy(t, l.LockContext))
	})
}

func TestReaderWithoutARecordEndsNobodyElsesHold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := rwlock.New()
		l.RLock()
		defer inspect.Enable(inspect.Config{TrackHolds: true})()
		other := holder(t, l.RLock)
		l.RUnlock()
		assert.Equal(t, ids{other.id()}, holdsSeenBy(t, l.LockContext))
	})
}

func TestMutexReleaseOnBehalfOfAReaderEndsTheOldestHold(t *testing.T) {
	tracked(t, func(t *testing.T, _ aqs.GoroutineID) {
		m := rwlock.NewRWMutex()
		holder(t, m.RLock)
		second := holder(t, m.RLock)
		m.RUnlock()
		assert.Equal(t, ids{second.id()}, holdsSeenBy(t, m.LockContext))
	})
}

func TestConditionWaitEndsTheRecordedHoldAndIsChargedForIt(t *testing.T) {
	tracked(t, func(t *testing.T, _ aqs.GoroutineID) {
		l := rwlock.New()
		c := l.NewCondition()
		writer, reader := holder(t, l.Lock), holder(t, l.RLock)
		before := charged().Delay
		time.Sleep(time.Second)
		writer.try(background, c.Wait)
		after := charged().Delay
		assert.Equal(t, time.Second, after-before)
		assert.Equal(t, ids{reader.id()}, holdsSeenBy(t, l.LockContext))

		reader.do(func() { l.RUnlock(); l.Lock(); c.Signal(); l.Unlock() })
		assert.Equal(t, ids{writer.id()}, holdsSeenBy(t, l.LockContext))
	})
}

func TestInspectionKnowsEachHolderAndTheUpgrader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, other := rwlock.New(), newActor(t)
		seen, me, its := l.Watched(), int64(aqs.CurrentGoroutine()), int64(other.id())
		l.Bias()
		l.RLock()
		assert.True(t, seen.HasReader(me))
		assert.False(t, seen.HasReader(its))
		other.do(func() { l.RLock(); l.RLock() })
		assert.Equal(t, []int64{min(me, its), max(me, its)}, seen.Readers())
		assert.Equal(t, 3, seen.ReadHolds())

		other.try(background, l.Upgrade)
		assert.Equal(t, its, seen.Upgrader())
		assert.Zero(t, seen.Writer())
		l.RUnlock()
		require.False(t, other.blocked())
		assert.Zero(t, seen.Upgrader())
		assert.Equal(t, its, seen.Writer())
	})
}
