package pool_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/pool"
)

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
		calls, dial := make(chan time.Time, 100), failingWhile(&down)
		r := open(t, config{MaxSize: 3, MinIdle: 3, New: func(ctx context.Context) (int, error) {
			if down.Load() {
				calls <- time.Now()
			}
			return dial(ctx)
		}})
		assertPauses := func(millis ...time.Duration) {
			last := <-calls
			for _, pause := range millis {
				next := <-calls
				require.LessOrEqual(t, next.Sub(last), pause*time.Millisecond)
				require.Greater(t, next.Sub(last), pause*time.Millisecond/2)
				last = next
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

func TestEachSuccessDoublesTheRefillsThatMayRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		defer close(v)
		r := open(t, config{MaxSize: 30, MinIdle: 20, New: v.New})
		for _, want := range []int{1, 2, 4, 8, 16, 15} {
			require.Equal(t, want, r.stats().Creating)
			v <- nil
		}
	})
}

func TestRefillingStartsAgainWithOneCall(t *testing.T) {
	for name, setback := range map[string]func(*rig, valve){
		"after Invalidate": func(r *rig, _ valve) { r.Invalidate() },
		"after a borrower's New fails": func(r *rig, v valve) {
			held := r.borrowMany(3)
			borrower := r.startAcquire(background)
			held[0].Discard()
			v <- errBroken
			assert.Equal(r.t, errBroken, borrower.Result().err)
			held[1].Discard()
			held[2].Discard()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				v := make(valve)
				defer close(v)
				r := open(t, config{MaxSize: 3, MinIdle: 3, New: afterFirst(3, v.New)})
				require.NoError(t, r.Warm(background))
				setback(r, v)
				assert.Equal(t, 1, r.stats().Creating)
			})
		})
	}
}

func TestRefillingLeavesTheSlotThatIsKeptForABorrower(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		defer close(v)
		r := open(t, config{MaxSize: 2, MinIdle: 1, New: v.New})
		v <- errBroken // refilling pauses
		synctest.Wait()
		require.Error(t, r.useWithin(time.Millisecond))
		go r.next() // it waits for the first one's call
		time.Sleep(time.Second)
		assert.Equal(t, 2, r.attempts())
		v <- nil
		synctest.Wait()
	})
}

func TestPoolsThatAreRefusedTogetherDoNotRetryTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const pools = 20
		retries := make(chan time.Time, pools)
		for range pools {
			var calls atomic.Int32
			open(t, config{MaxSize: 1, MinIdle: 1, New: func(context.Context) (int, error) {
				if calls.Add(1) == 2 {
					retries <- time.Now()
				}
				return 0, errBroken
			}})
		}
		moments := map[int64]bool{}
		for range pools {
			moments[(<-retries).UnixNano()] = true
		}
		assert.Greater(t, len(moments), pools/2)
	})
}

func TestRefillingResumesAtOnceAfterInvalidateHasCancelledARefill(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r := open(t, config{MaxSize: 1, MinIdle: 1, New: hangingWhile(&down)})
		require.Equal(t, 1, r.stats().Creating)
		down.Store(false)
		r.Invalidate() // with one slot, the next refill has to follow the failure of this one
		assert.Equal(t, 1, r.stats().Idle)
	})
}
