package pool_test

import (
	"context"
	"net"
	"os"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

// This file tests which objects are checked, and what the pool makes of the outcome.

func TestOnlyATimeoutInTheLastMillisecondIsExcused(t *testing.T) {
	for name, c := range map[string]struct {
		early   time.Duration
		err     error
		invalid int
	}{
		"a timeout":                   {time.Millisecond, os.ErrDeadlineExceeded, 0},
		"an earlier timeout":          {time.Millisecond + 1, context.DeadlineExceeded, 1},
		"another error":               {1, errBroken, 1},
		"an error that is no timeout": {1, &net.DNSError{}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := open(t, config{MaxSize: 1, Validate: func(context.Context, int) error {
					time.Sleep(time.Second - c.early)
					return c.err
				}})
				r.warm(1)
				assert.Equal(t, c.invalid == 1, r.useWithin(time.Second) == nil)
				assert.Len(t, r.gone(), c.invalid)
			})
		})
	}
}

func TestAContextThatTimesOutBeforeItsDeadlineDestroysNoObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, Validate: hangingOn(1)})
		r.warm(1)
		inner, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		_, err := r.use(lateContext{inner, time.Now().Add(time.Hour)})
		assert.Equal(t, context.DeadlineExceeded, err)
		assert.Empty(t, r.gone())
	})
}

func TestABorrowerAtItsDeadlineChecksNothingAndWaitsBrieflyForItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, Validate: func(context.Context, int) error {
			t.Error("an object was checked")
			return nil
		}})
		r.warm(1)
		for inner, want := range map[context.Context]time.Duration{background: 0, t.Context(): time.Second} {
			begun := time.Now()
			_, err := r.Acquire(lateContext{inner, begun})
			assert.Equal(t, context.DeadlineExceeded, err)
			assert.Equal(t, want, time.Since(begun))
		}
	})
}

func TestACancelledBorrowerChecksNoFurtherObject(t *testing.T) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	var r *rig
	r = open(t, config{MaxSize: 2, Validate: func(_ context.Context, n int) error {
		if assert.Equal(t, 1, n) {
			r.Invalidate()
			r.warm(1)
			cancel()
		}
		return nil
	}})
	r.warm(1)
	_, err := r.use(ctx)
	assert.Equal(t, context.Canceled, err)
	assert.Equal(t, 1, r.Stats().Idle)
}

func TestAnObjectThatExpiresDuringASlowValidateIsNotLent(t *testing.T) {
	for verdict, want := range map[error]pool.Stats{nil: {Expired: 1}, errBroken: {Invalid: 1}} {
		synctest.Test(t, func(t *testing.T) {
			r := open(t, config{MaxSize: 1, MaxLifetime: time.Minute, Validate: func(context.Context, int) error {
				time.Sleep(time.Minute)
				return verdict
			}})
			r.warm(1)
			assert.Equal(t, 2, r.next())
			want.MaxSize, want.Idle, want.Acquired, want.Created, want.Destroyed = 1, 1, 2, 2, 1
			assert.Equal(t, want, r.stats())
		})
	}
}

func TestAnObjectRetiredDuringAValidateThatIsCutShortIsNotKept(t *testing.T) {
	for name, retire := range map[string]func(*rig){
		"Invalidate": (*rig).Invalidate,
		"Resize":     func(r *rig) { r.Resize(1) },
		"Close":      func(r *rig) { r.startClose() },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := open(t, config{MaxSize: 2, Validate: hangingOn(2)})
				defer r.borrow().Release()
				r.warm(1)
				borrower := testkit.Start(func() error { return r.useWithin(time.Second) })
				retire(r)
				assert.Equal(t, context.DeadlineExceeded, borrower.Result())
				assert.Equal(t, []int{2}, r.gone())
			})
		})
	}
}

func TestAcquireIdleForgetsThatACheckTimedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, Validate: hangingOn(1)})
		r.warm(1)
		for range 2 {
			assert.Equal(t, context.DeadlineExceeded, r.useWithin(time.Second))
			l, ok := r.AcquireIdle()
			require.True(t, ok)
			l.Release()
		}
	})
}

func TestABorrowerThatWaitsForNewChecksAnyOtherObject(t *testing.T) {
	// Each function takes object 1 away from the idle ones, and it comes back within a second.
	for name, occupy := range map[string]func(*rig){
		"from a loan": func(r *rig) {
			l, _ := r.AcquireIdle()
			time.AfterFunc(time.Second, l.Release)
		},
		"from a check that was cut short": func(r *rig) { testkit.Start(func() error { return r.useWithin(time.Millisecond) }) },
		"from a background check":         func(*rig) { time.Sleep(time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				type key struct{}
				var checked atomic.Bool
				r := open(t, config{MaxSize: 2, KeepAlive: time.Minute, New: afterFirst(1, hang), Validate: func(ctx context.Context, _ int) error {
					checked.Store(ctx.Value(key{}) != nil)
					time.Sleep(time.Second)
					return ctx.Err()
				}})
				r.warm(1)
				occupy(r)
				require.Equal(t, 1, r.stats().InUse)
				_, err := r.use(context.WithValue(background, key{}, true))
				assert.NoError(t, err)
				assert.True(t, checked.Load())
			})
		})
	}
}

func TestAnObjectFromAnotherBorrowersNewIsNotChecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, New: taking(time.Second), Validate: rejecting(1)})
		require.Error(t, r.useWithin(time.Millisecond))
		assert.Equal(t, 1, r.next())
	})
}
