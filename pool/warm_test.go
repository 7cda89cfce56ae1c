package pool_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func (r *rig) startWarm(ctx context.Context) *testkit.Call[error] {
	return testkit.Start(func() error { return r.Warm(ctx) })
}

func TestWarmWaitsForMinIdleObjectsWhetherIdleOrLent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 2, MinIdle: 2, New: afterFirst(1, v.New)})
		warmers := []*testkit.Call[error]{r.startWarm(background), r.startWarm(background)}
		defer r.borrow().Release()
		require.True(t, warmers[0].Blocked())
		assert.Zero(t, r.Stats().Pending)
		close(v)
		for _, w := range warmers {
			assert.NoError(t, w.Result())
		}
		assert.NoError(t, r.Warm(testkit.Ended()), "there is nothing to wait for")
	})
}

func TestWarmWithoutMinIdleMakesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1})
		assert.NoError(t, r.Warm(background))
		assert.Zero(t, r.attempts())
		r.finish()
		assert.Equal(t, pool.ErrClosed, r.Warm(background))
	})
}

func TestEveryEndOfWarm(t *testing.T) {
	for name, c := range map[string]struct {
		act  func(r *rig, v valve, cancel func())
		want error
	}{
		"its context ends": {func(_ *rig, _ valve, cancel func()) { cancel() }, context.Canceled},
		"New fails":        {func(_ *rig, v valve, _ func()) { v <- errBroken }, errBroken},
		"the pool closes":  {func(r *rig, _ valve, _ func()) { r.startClose() }, pool.ErrClosed},
		"the pool shrinks": {func(r *rig, _ valve, _ func()) { r.Resize(1) }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				v := make(valve)
				defer close(v)
				r := open(t, config{MaxSize: 2, MinIdle: 2, New: afterFirst(1, v.New)})
				synctest.Wait()
				defer r.borrow().Release()
				ctx, cancel := context.WithCancel(background)
				defer cancel()
				warmer := r.startWarm(ctx)
				require.True(t, warmer.Blocked())
				c.act(r, v, cancel)
				assert.Equal(t, c.want, warmer.Result())
			})
		})
	}
}

func TestWarmHearsTheErrorOfABorrowersNewToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r := open(t, config{MaxSize: 1, MinIdle: 1, New: failingWhile(&down)})
		synctest.Wait()
		warmer := r.startWarm(background)
		require.True(t, warmer.Blocked())
		assert.Equal(t, errBroken, r.useWithin(time.Second))
		assert.False(t, warmer.Blocked())
		assert.Equal(t, errBroken, warmer.Result())
	})
}

func TestWarmIgnoresEarlierFailuresAndAttemptsThatInvalidateCancelled(t *testing.T) {
	for name, sick := range map[string]func(*atomic.Bool) func(context.Context) (int, error){"failed": failingWhile, "hung": hangingWhile} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var down atomic.Bool
				r := open(t, config{MaxSize: 1, MinIdle: 1, New: sick(&down)})
				time.Sleep(time.Minute)
				warmer := r.startWarm(background)
				down.Store(false)
				r.Invalidate()
				assert.NoError(t, warmer.Result())
			})
		})
	}
}

func TestCallsOfWarmThatGiveUpLeaveNothingBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		testkit.AssertTimeoutsLeaveNothing(t, open(t, config{MaxSize: 1, MinIdle: 1, New: hang}).Warm)
	})
}

func TestWarmDoesNotCountAnObjectThatWasRetiredDuringItsBackgroundCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		check := make(valve)
		defer close(check)
		r := open(t, config{
			MaxSize: 2, MinIdle: 1, KeepAlive: time.Minute,
			New:      afterFirst(1, func(context.Context) (int, error) { time.Sleep(time.Second); return 0, errBroken }),
			Validate: func(context.Context, int) error { return <-check },
		})
		time.Sleep(time.Minute)
		require.Equal(t, 1, r.stats().InUse)
		require.NoError(t, r.Warm(background), "an object counts during its check")
		r.Invalidate()
		assert.Equal(t, errBroken, r.Warm(background))
	})
}
