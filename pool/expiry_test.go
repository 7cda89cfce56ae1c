package pool_test

import (
	"context"
	"math"
	"slices"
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

func TestReleaseItselfDestroysAnObjectThatExpiresByTheEndOfReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 100 * time.Nanosecond // too short for any jitter
		v := make(valve)
		defer close(v)
		r := open(t, config{MaxSize: 1, MaxLifetime: limit, Destroy: v.Destroy, Reset: func(int) error { time.Sleep(limit); return nil }})
		user := testkit.Start(r.next)
		time.Sleep(limit)
		assert.True(t, user.Blocked())
		assert.Equal(t, pool.Stats{MaxSize: 1, Acquired: 1, Created: 1, Expired: 1, Destroying: 1}, r.stats())
	})
}

func TestMaxIdleTimeSparesTheObjectThatOutlivesTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 100 * time.Nanosecond // too short for any jitter
		r := open(t, config{MaxSize: 2, MinIdle: 1, MaxLifetime: limit, MaxIdleTime: limit / 2})
		old := r.borrowMany(2)
		time.Sleep(limit / 2)
		r.Resize(3)
		require.Equal(t, 1, r.stats().Idle)
		releaseAll(old)
		time.Sleep(limit / 2)
		assert.ElementsMatch(t, []int{1, 2}, r.gone())
	})
}

func TestObjectsThatExpireWhenTheirCheckIsDueAreNotChecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 3, MaxIdleTime: time.Minute, KeepAlive: time.Minute, Validate: func(context.Context, int) error {
			t.Error("an object was checked")
			return nil
		}})
		r.warm(3)
		time.Sleep(time.Minute)
		assert.Len(t, r.gone(), 3)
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

func TestAnIdlePoolHasNoGoroutine(t *testing.T) {
	r := open(t, config{MaxSize: 2, MinIdle: 1, MaxIdleTime: time.Hour, MaxLifetime: time.Hour})
	r.warm(2)
	assert.NoError(t, goleak.Find())
}
