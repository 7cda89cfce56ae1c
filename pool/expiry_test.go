package pool_test

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func TestEachIdleObjectGoesAtItsOwnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, MaxIdleTime: time.Minute})
		held := r.borrowMany(2)
		time.Sleep(time.Hour) // time in use does not count
		held[0].Release()
		time.Sleep(time.Second)
		held[1].Release()
		time.Sleep(time.Minute - time.Second - 1)
		assert.Empty(t, r.gone())
		time.Sleep(time.Nanosecond)
		assert.Equal(t, []int{1}, r.gone())
		time.Sleep(time.Second)
		assert.Equal(t, []int{1, 2}, r.gone())
	})
}

func TestALightLoadLetsThePoolShrink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 3, MaxIdleTime: time.Minute})
		r.warm(3)
		for range 100 {
			time.Sleep(7 * time.Second)
			assert.Equal(t, 3, r.next())
		}
		assert.ElementsMatch(t, []int{1, 2}, r.gone())
	})
}

func TestMaxIdleTimeSparesMinIdleObjects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 4, MinIdle: 2, MaxIdleTime: time.Minute})
		r.warm(4)
		time.Sleep(time.Hour)
		assert.Equal(t, 2, r.stats().Idle)
		assert.Len(t, r.gone(), 2)
	})
}

func TestLifetimesEndSpreadOverTheLastTwentieth(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const objects, limit = 50, time.Hour
		begun, ages := time.Now(), make([]time.Duration, objects)
		r := open(t, config{MaxSize: objects, MaxLifetime: limit, Destroy: func(n int) { ages[n-1] = time.Since(begun) }})
		r.warm(objects)
		time.Sleep(limit)
		require.Len(t, r.gone(), objects)
		slices.Sort(ages)
		assert.GreaterOrEqual(t, ages[0], limit-limit/20)
		assert.Greater(t, ages[objects-1]-ages[0], limit/25)
		assert.Len(t, slices.Compact(ages), objects)
	})
}

func TestPoolsThatStartTogetherDoNotExpireTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pools, limit = 50, time.Hour
		begun, ages := time.Now(), make([]time.Duration, pools)
		for i := range pools {
			open(t, config{MaxSize: 1, MaxLifetime: limit, Destroy: func(int) { ages[i] = time.Since(begun) }}).warm(1)
		}
		time.Sleep(limit)
		synctest.Wait()
		assert.GreaterOrEqual(t, slices.Min(ages), limit-limit/20)
		assert.Greater(t, slices.Max(ages)-slices.Min(ages), limit/40) // fails once in 2^43 runs
	})
}

// With a pass over the idle objects for each expiry, this would take many seconds.
func TestManyObjectsExpireOneByOneInTheirOrder(t *testing.T) {
	for name, cfg := range map[string]config{"MaxIdleTime": {MaxIdleTime: time.Hour}, "MaxLifetime": {MaxLifetime: 20 * time.Microsecond}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				cfg.MaxSize, cfg.New = testkit.Size(15_000, 1000), taking(time.Nanosecond)
				r := open(t, cfg)
				for _, l := range r.borrowMany(cfg.MaxSize) {
					l.Release()
					time.Sleep(cfg.MaxIdleTime / 1e6)
				}
				time.Sleep(time.Hour)
				assert.EqualValues(t, cfg.MaxSize, r.stats().Expired)
				assert.True(t, slices.IsSorted(r.gone()))
			})
		})
	}
}

func TestAnObjectThatAgesInUseGoesOnItsReturn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, MaxLifetime: time.Minute})
		held := r.borrow()
		waiter := r.startAcquire(background)
		time.Sleep(time.Hour)
		assert.Empty(t, r.gone())
		held.Release()
		assert.Equal(t, 2, waiter.Result().Value())
		assert.EqualValues(t, 1, r.Stats().Expired)
		waiter.Result().Release()
	})
}

func TestAnObjectIsNotLentAtTheInstantThatItExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 100 * time.Nanosecond // too short for any jitter
		r := open(t, config{MaxSize: 1, MaxLifetime: limit})
		for want := 1; want < 50; want++ {
			assert.Equal(t, want, r.next())
			time.Sleep(limit)
		}
	})
}

func TestHugeDurationsMeanNever(t *testing.T) {
	check := func(t *testing.T, wait func()) {
		r := open(t, config{
			MaxSize: 2, MaxIdleTime: math.MaxInt64, MaxLifetime: math.MaxInt64,
			ValidateAfter: math.MaxInt64, Validate: rejecting(99),
			LeakThreshold: math.MaxInt64, OnLeak: func(pool.Leak) { t.Error("a leak was reported") },
		})
		wait()
		defer r.borrow().Release()
		assert.Equal(t, 2, r.next())
		wait()
		assert.Equal(t, 2, r.next())
	}
	check(t, func() {})
	synctest.Test(t, func(t *testing.T) { check(t, func() { time.Sleep(20 * 365 * 24 * time.Hour) }) })
}

func TestMinIdleIsKeptAsFarAsTheSlotsAllow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 3, MinIdle: 2, MaxLifetime: time.Hour})
		assert.Equal(t, 2, r.stats().Idle)
		first := r.borrow()
		assert.Equal(t, 2, r.stats().Idle)
		second := r.borrow()
		assert.Equal(t, 1, r.stats().Idle)
		first.Discard()
		assert.Equal(t, 2, r.stats().Idle)
		second.Discard()

		r.Invalidate()
		assert.Equal(t, 2, r.stats().Idle)
		time.Sleep(time.Hour)
		assert.Equal(t, pool.Stats{MaxSize: 3, Idle: 2, Acquired: 2, Created: 8, Destroyed: 6, Expired: 2}, r.stats())
	})
}

func TestASizeBelowMinIdleCapsItForAsLongAsItLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 3, MinIdle: 3})
		require.Equal(t, 3, r.stats().Idle)
		r.Resize(1)
		time.Sleep(time.Hour)
		assert.Equal(t, pool.Stats{MaxSize: 1, Idle: 1, Created: 3, Destroyed: 2}, r.stats())
		r.Resize(5)
		assert.Equal(t, 3, r.stats().Idle)
	})
}

func failingWhile(down *atomic.Bool) func(context.Context) (int, error) {
	down.Store(true)
	return func(context.Context) (int, error) {
		if down.Load() {
			return 0, errBroken
		}
		return 0, nil
	}
}

func TestRefillingBacksOffAndRecovers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r := open(t, config{MaxSize: 3, MinIdle: 3, New: failingWhile(&down)})
		assertPauses := func(millis ...time.Duration) {
			for _, pause := range millis {
				before := r.attempts()
				time.Sleep(pause*time.Millisecond - 1)
				require.Equal(t, before, r.attempts())
				time.Sleep(time.Nanosecond)
				require.Equal(t, before+1, r.attempts())
			}
		}
		assertPauses(100, 200, 400, 800, 1600, 3200, 6400, 10_000, 10_000)
		assert.Len(t, r.reports(), r.attempts())

		down.Store(false)
		time.Sleep(10 * time.Second)
		assert.Equal(t, 3, r.stats().Idle)
		down.Store(true)
		r.Invalidate()
		assertPauses(100, 200)
	})
}

func TestRefillingKeepsUpWithASlowNewAndAShortLifetime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 50, MinIdle: 50, MaxLifetime: time.Minute, New: taking(3 * time.Second)})
		time.Sleep(12 * time.Second)
		assert.Equal(t, 50, r.stats().Idle)
		const samples = 600
		total := 0
		for range samples {
			time.Sleep(time.Second)
			total += r.stats().Idle
		}
		assert.GreaterOrEqual(t, total/samples, 47)
	})
}

func TestRefillsThatFailTogetherAreFollowedByOneTryAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 8, MinIdle: 8, New: afterFirst(8, v.New)})
		require.NoError(t, r.Warm(background))
		for _, l := range r.borrowMany(8) {
			l.Discard()
		}
		require.Equal(t, 8, r.stats().Creating)
		for range 8 {
			v <- errBroken
		}
		for _, pause := range []time.Duration{100 * time.Millisecond, 200 * time.Millisecond} {
			assert.Zero(t, r.stats().Creating)
			time.Sleep(pause)
			require.Equal(t, 1, r.stats().Creating)
			v <- errBroken
		}
		close(v)
	})
}

func TestABorrowerIgnoresThePauseAndItsSuccessEndsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r := open(t, config{MaxSize: 3, MinIdle: 2, New: failingWhile(&down)})
		time.Sleep(time.Minute)
		down.Store(false)
		defer r.borrow().Release()
		assert.Equal(t, 2, r.stats().Idle)
	})
}

func TestAFreeSlotGoesToAWaiterBeforeMinIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, MinIdle: 1, New: afterFirst(1, v.New)})
		held := r.borrow()
		waiter := r.startAcquire(background)
		held.Discard()
		v <- errBroken
		assert.Equal(t, errBroken, waiter.Result().err)
		close(v)
		assert.Equal(t, 1, r.stats().Idle)
	})
}

func TestAnIdlePoolHasNoGoroutine(t *testing.T) {
	r := open(t, config{MaxSize: 2, MinIdle: 1, MaxIdleTime: time.Hour, MaxLifetime: time.Hour})
	r.warm(2)
	assert.NoError(t, goleak.Find())
}
