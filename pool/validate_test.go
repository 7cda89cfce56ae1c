package pool_test

import (
	"context"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
)

func TestValidateSeesOnlyObjectsThatHaveBeenIdleLongEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type key struct{}
		var seen []any
		r := open(t, config{MaxSize: 1, ValidateAfter: time.Minute, Validate: func(ctx context.Context, _ int) error {
			seen = append(seen, ctx.Value(key{}))
			return nil
		}})
		for i, idle := range []time.Duration{0, time.Minute - 1, time.Minute - 1, time.Minute, 0} {
			time.Sleep(idle)
			_, err := r.use(context.WithValue(background, key{}, i))
			require.NoError(t, err)
		}
		assert.Equal(t, []any{3}, seen)
	})
}

func TestABadObjectGivesWayToAnIdleOneBeforeANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, Validate: rejecting(1)})
		held := r.borrowMany(2)
		held[1].Release()
		held[0].Release()
		assert.Equal(t, 2, r.next())
		assert.Equal(t, []int{1}, r.gone())
		assert.Equal(t, pool.Stats{MaxSize: 2, Idle: 1, Acquired: 3, Created: 2, Destroyed: 1, Invalid: 1}, r.Stats())
	})
}

func TestABorrowerKeepsItsTurnWhileABadObjectIsReplaced(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, Fair: m.Fair, Validate: rejecting(99), Destroy: v.Destroy})
		held := r.borrow()
		first, second := r.startAcquire(background), r.startAcquire(background)
		held.Release()
		assert.Equal(t, 1, r.attempts(), "the bad object still holds the slot")
		close(v)
		assert.Equal(t, 2, first.Result().Value())
		assert.True(t, second.Blocked())
		first.Result().Release()
		assert.Equal(t, 3, second.Result().Value())
		second.Result().Release()
	})
}

// replacing returns a full pool of two. Object 1 is idle, bad and slow to destroy.
func replacing(t *testing.T) (r *rig, other lease) {
	v := make(valve)
	r = open(t, config{MaxSize: 2, Validate: rejecting(1), Destroy: func(n int) {
		if n == 1 {
			v.wait()
		}
	}})
	t.Cleanup(func() { close(v) })
	held := r.borrowMany(2)
	held[0].Release()
	return r, held[1]
}

func TestASlowDestroyOfABadObjectHoldsUpNoBorrower(t *testing.T) {
	for name, c := range map[string]struct {
		act  func(r *rig, other lease, cancel func())
		want error
	}{
		"whose context ends":    {func(_ *rig, _ lease, cancel func()) { cancel() }, context.Canceled},
		"when an object frees":  {func(_ *rig, other lease, _ func()) { other.Release() }, nil},
		"when a slot frees":     {func(_ *rig, other lease, _ func()) { other.Discard() }, nil},
		"when the pool closes":  {func(r *rig, _ lease, _ func()) { r.startClose() }, pool.ErrClosed},
		"when the pool shrinks": {func(r *rig, _ lease, _ func()) { r.Resize(1) }, pool.ErrExhausted},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r, other := replacing(t)
				defer other.Release()
				ctx, cancel := context.WithCancel(background)
				defer cancel()
				borrower := start(ctx, r.TryAcquire)
				require.True(t, borrower.Blocked())
				c.act(r, other, cancel)
				assert.Equal(t, c.want, borrower.Result().err)
				borrower.Result().Release()
			})
		})
	}
}

func TestNoReplacementIsMadeInASlotThatResizeRemoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 2, Validate: rejecting(1), Destroy: v.Destroy})
		held := r.borrowMany(2)
		held[0].Release()
		borrower := r.startAcquire(background)
		r.Resize(1)
		close(v)
		assert.Equal(t, 2, r.attempts())
		held[1].Release()
		assert.Equal(t, 2, borrower.Result().Value())
		borrower.Result().Release()
	})
}

func TestAValidateCutShortKeepsTheObjectOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, ValidateAfter: time.Hour, Validate: func(ctx context.Context, _ int) error {
			if deadline, _ := ctx.Deadline(); time.Until(deadline) > time.Second {
				return nil
			}
			<-ctx.Done()
			return errBroken
		}})
		timeOut := func() {
			ctx, cancel := context.WithTimeout(background, time.Second)
			defer cancel()
			_, err := r.Acquire(ctx)
			assert.Equal(t, context.DeadlineExceeded, err)
		}
		r.warm(2)
		time.Sleep(time.Hour)
		timeOut()
		assert.Equal(t, 2, r.next()) // it passes, which clears its record
		time.Sleep(time.Hour)
		timeOut()
		assert.Empty(t, r.gone())
		timeOut()
		assert.Equal(t, []int{2}, r.gone())
		assert.Equal(t, pool.Stats{MaxSize: 2, Idle: 1, Acquired: 3, Canceled: 3, Created: 2, Destroyed: 1, Invalid: 1}, r.Stats())
	})
}

// lateContext has a deadline that comes before it ends, as any timer may be late.
type lateContext struct {
	context.Context
	deadline time.Time
}

func (c lateContext) Deadline() (time.Time, bool) { return c.deadline, true }

func TestAnErrorAtTheDeadlineDestroysNoHealthyObject(t *testing.T) {
	const limit = 5 * time.Millisecond
	for name, c := range map[string]struct {
		early, late time.Duration // of the error and of the context's end
		err         error
	}{
		"together with the context": {0, 0, errBroken},
		"before the context ends":   {0, time.Microsecond, errBroken},
		"long before it ends":       {0, time.Hour, errBroken},
		"rounded down":              {900 * time.Microsecond, 0, os.ErrDeadlineExceeded},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				checks := 0
				r := open(t, config{MaxSize: 20, Validate: func(ctx context.Context, _ int) error {
					checks++
					deadline, _ := ctx.Deadline()
					time.Sleep(time.Until(deadline) - c.early)
					return c.err
				}})
				r.warm(20)
				inner, cancel := context.WithTimeout(background, limit+c.late)
				defer cancel()
				ctx := lateContext{inner, time.Now().Add(limit)}
				for range 3 { // the later calls have no time left, and must not count against anything
					_, err := r.Acquire(ctx)
					assert.Equal(t, context.DeadlineExceeded, err)
					assert.Equal(t, c.late == time.Hour, ctx.Err() == nil)
				}
				assert.Equal(t, 1, checks)
				assert.Equal(t, pool.Stats{MaxSize: 20, Idle: 20, Acquired: 20, Canceled: 3, Created: 20}, r.stats())
			})
		})
	}
}

func TestACancellationNeverCountsAgainstAnObjectButOthersAreTriedFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var checked []int
		r := open(t, config{MaxSize: 3, Validate: func(ctx context.Context, n int) error {
			checked = append(checked, n)
			_, err := hang(ctx)
			return err
		}})
		r.warm(3)
		cancelOne := func() {
			ctx, cancel := context.WithTimeout(background, time.Hour)
			borrower := r.startAcquire(ctx)
			cancel()
			assert.Equal(t, context.Canceled, borrower.Result().err)
		}
		for range 6 {
			cancelOne()
		}
		assert.Equal(t, context.DeadlineExceeded, r.useWithin(time.Second))
		cancelOne()
		assert.Equal(t, []int{3, 2, 1, 3, 2, 1, 3, 3}, checked)
		assert.Empty(t, r.gone())
	})
}

func TestAValidateCutShortDoesNotRestartTheIdleTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 3, MaxIdleTime: time.Minute, Validate: func(context.Context, int) error { return <-v }})
		held := r.borrowMany(3)
		held[0].Release()
		ctx, cancel := context.WithCancel(background)
		r.startAcquire(ctx)
		time.Sleep(time.Minute / 2)
		releaseAll(held[1:])
		cancel()
		v <- errBroken
		time.Sleep(time.Minute / 2)
		assert.Equal(t, []int{1}, r.gone())
	})
}

func TestAnObjectRetiredDuringASlowValidateIsNotLent(t *testing.T) {
	for name, c := range map[string]struct {
		retire func(*rig)
		want   error
	}{
		"Invalidate": {(*rig).Invalidate, nil},
		"Close":      {func(r *rig) { assert.True(r.t, r.startClose().Blocked()) }, pool.ErrClosed},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				v := make(valve)
				r := open(t, config{MaxSize: 1, Validate: func(context.Context, int) error { return <-v }})
				r.warm(1)
				borrower := r.startAcquire(background)
				c.retire(r)
				close(v)
				assert.Equal(t, c.want, borrower.Result().err)
				assert.Equal(t, []int{1}, r.gone())
				borrower.Result().Release()
			})
		})
	}
}

func TestRefillingDoesNotKeepABorrowerValidatingForEver(t *testing.T) {
	for name, c := range map[string]struct {
		lifetime time.Duration
		verdict  error
	}{
		"every object is bad":  {0, errBroken},
		"every object expires": {time.Second, nil},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				r := open(t, config{
					MaxSize: 1000, MinIdle: 1, Fair: m.Fair, MaxLifetime: c.lifetime,
					Validate: func(context.Context, int) error { time.Sleep(time.Second); return c.verdict },
				})
				require.Equal(t, 1, r.stats().Idle)
				ctx, cancel := context.WithTimeout(background, 10*time.Second)
				defer cancel()
				_, err := r.use(ctx)
				assert.NoError(t, err)
			})
		})
	}
}

func TestABorrowerRejectsOneMoreObjectThanThePoolHeldAtFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 9, MinIdle: 1, Validate: func(context.Context, int) error {
			time.Sleep(time.Second)
			return errBroken
		}})
		require.Equal(t, 1, r.stats().Idle)
		r.next() // the pool holds two: the one in its check, and the refill
		stats := r.stats()
		assert.Equal(t, []int64{3, 4}, []int64{stats.Invalid, stats.Destroyed})
	})
}

func TestAPoolWithoutDestroyReplacesItsObjectsToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := minimal()
		cfg.MinIdle, cfg.MaxLifetime, cfg.Validate = 1, time.Hour, rejecting(0)
		p, err := pool.New(cfg)
		require.NoError(t, err)
		time.Sleep(time.Hour + time.Second)
		require.NoError(t, p.Do(background, func(lease) error { return nil }))
		require.NoError(t, p.Close(background))
		assert.Equal(t, pool.Stats{MaxSize: 1, Acquired: 1, Created: 3, Destroyed: 3, Expired: 1, Invalid: 1}, p.Stats())
	})
}

func TestABorrowerTriesEveryIdleObjectBeforeANewOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 5, Validate: rejecting(4)})
		held := r.borrowMany(5)
		held[4].Release()
		releaseAll(held[:4])
		assert.Equal(t, 5, r.next())
	})
}
