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

func TestKeepAliveChecksAnObjectThatHasBeenIdleAndUnchecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var times []time.Duration
		begun := time.Now()
		r := open(t, config{MaxSize: 1, KeepAlive: time.Minute, ValidateAfter: time.Hour, Validate: func(ctx context.Context, _ int) error {
			deadline, _ := ctx.Deadline()
			assert.Equal(t, 30*time.Second, time.Until(deadline))
			times = append(times, time.Since(begun)/time.Second)
			return nil
		}})
		r.warm(1)
		time.Sleep(130 * time.Second)
		r.next()
		time.Sleep(70 * time.Second)
		held := r.borrow()
		time.Sleep(100 * time.Second)
		held.Release()
		time.Sleep(70 * time.Second)
		r.finish()
		assert.Equal(t, []time.Duration{60, 120, 190, 360}, times)
	})
}

func TestABackgroundCheckIsNotALoan(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var resets atomic.Int32
		r := open(t, config{
			MaxSize: 3, MinIdle: 1, KeepAlive: time.Minute, MaxIdleTime: time.Hour, ValidateAfter: 24 * time.Hour,
			Validate: func(_ context.Context, n int) error { time.Sleep(time.Duration(n) * time.Second); return nil },
			Reset:    func(int) error { resets.Add(1); return nil },
		})
		held := r.borrowMany(3)
		last := held[2].Value()
		releaseAll(held)
		time.Sleep(time.Hour - 1)
		assert.Empty(t, r.gone())
		time.Sleep(time.Minute)
		assert.Len(t, r.gone(), 2)
		assert.NotContains(t, r.gone(), last, "the checks have kept the order")
		time.Sleep(time.Hour)
		stats := r.stats()
		assert.Equal(t, []int64{3, 3, 2, 3}, []int64{stats.Acquired, stats.Created, stats.Expired, int64(resets.Load())})
	})
}

func TestABadObjectIsReplacedInTheBackground(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, MinIdle: 1, KeepAlive: time.Minute, Validate: rejecting(1)})
		time.Sleep(time.Hour)
		assert.Equal(t, pool.Stats{MaxSize: 1, Idle: 1, Created: 2, Destroyed: 1, Invalid: 1}, r.stats())
	})
}

// hangingOn returns a Validate that waits for its context to end on one object.
func hangingOn(object int) func(context.Context, int) error {
	return func(ctx context.Context, n int) (err error) {
		if n == object {
			_, err = hang(ctx)
		}
		return err
	}
}

func TestOnlyTheSecondBackgroundCheckThatHangsDestroysTheObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const period = 10 * time.Second
		r := open(t, config{MaxSize: 2, KeepAlive: period, Validate: hangingOn(2)})
		r.warm(2)
		time.Sleep(2 * period)
		require.Equal(t, 2, r.stats().Idle)
		held := r.borrow()
		assert.Equal(t, 1, held.Value(), "the other is tried first")
		defer held.Release()
		time.Sleep(2*period - 1)
		assert.Empty(t, r.gone())
		time.Sleep(time.Nanosecond)
		assert.Equal(t, []int{2}, r.gone())
	})
}

func TestAnOlderObjectIsLentWhileTheNewestIsInItsBackgroundCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, KeepAlive: time.Minute, ValidateAfter: time.Hour, Validate: hangingOn(2)})
		r.warm(2)
		time.Sleep(time.Minute)
		require.Equal(t, 1, r.stats().Idle)
		assert.Equal(t, 1, r.next())
	})
}

func TestAnObjectWhoseBackgroundCheckHungIsCheckedDespiteValidateAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const period = 10 * time.Second
		r := open(t, config{MaxSize: 1, KeepAlive: period, ValidateAfter: time.Hour, Validate: hangingOn(1)})
		r.warm(1)
		time.Sleep(2*period + time.Second)
		assert.Equal(t, context.DeadlineExceeded, r.useWithin(time.Second))
		assert.Equal(t, 2, r.next())
	})
}

func TestABorrowerGetsTheObjectAfterItsBackgroundCheckAndTheChecksGoOn(t *testing.T) {
	for name, size := range map[string]int{"from the queue": 1, "waiting for New": 2} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				v := make(valve)
				defer close(v)
				r := open(t, config{
					MaxSize: size, KeepAlive: time.Minute, ValidateAfter: time.Hour, MaxLifetime: 24 * time.Hour,
					New: afterFirst(1, hang), Validate: func(context.Context, int) error { return <-v },
				})
				r.warm(1)
				for range 2 {
					time.Sleep(time.Minute)
					require.Equal(t, 1, r.stats().InUse)
					_, ok := r.AcquireIdle()
					assert.False(t, ok)
					borrower := r.startAcquire(background)
					require.True(t, borrower.Blocked())
					v <- nil
					assert.Equal(t, 1, borrower.Result().Value())
					borrower.Result().Release()
				}
			})
		})
	}
}

func TestRetiringAnObjectCancelsItsBackgroundCheck(t *testing.T) {
	for name, c := range map[string]struct {
		cfg    config
		retire func(*rig)
		cause  string
	}{
		"Close":       {config{}, (*rig).finish, "closed"},
		"Invalidate":  {config{}, (*rig).Invalidate, "invalidated"},
		"Resize":      {config{}, func(r *rig) { r.Resize(1) }, "retired"},
		"MaxIdleTime": {config{MaxIdleTime: 80 * time.Second}, func(*rig) { time.Sleep(20 * time.Second) }, "retired"},
		"MaxLifetime": {config{MaxLifetime: 80 * time.Second}, func(*rig) { time.Sleep(20 * time.Second) }, "retired"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c.cfg.MaxSize, c.cfg.KeepAlive = 2, time.Minute
				c.cfg.Validate = func(ctx context.Context, n int) error {
					err := hangingOn(1)(ctx, n)
					if err != nil {
						assert.ErrorContains(t, context.Cause(ctx), c.cause)
					}
					return err
				}
				r := open(t, c.cfg)
				r.warm(2)
				begun := time.Now()
				time.Sleep(time.Minute)
				require.Equal(t, 1, r.stats().InUse)
				c.retire(r)
				assert.Contains(t, r.gone(), 1)
				assert.Less(t, time.Since(begun), 2*time.Minute)
				assert.Zero(t, r.Stats().Invalid)
			})
		})
	}
}

func TestACrashInABackgroundCheckGoesToOnErrorAndCostsNoSlot(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		crashOnce := c.once()
		r := open(t, config{MaxSize: 1, KeepAlive: time.Minute, Validate: func(context.Context, int) error { crashOnce(); return nil }})
		r.warm(1)
		time.Sleep(time.Minute)
		c.assertDescribed(t, "Validate", r.reports()...)
		assert.Equal(t, []int{1}, r.gone())
		r.assertCapacity(1)
	})
}
