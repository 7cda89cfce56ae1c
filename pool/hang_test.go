package pool_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func TestServiceResumesAfterEveryDialHasHung(t *testing.T) {
	within := func(r *rig) bool { return r.useWithin(time.Second) == nil }
	for name, c := range map[string]struct {
		cfg    config
		served func(*rig) bool
	}{
		"deadlines":   {config{MaxSize: 2}, within},
		"MaxCreating": {config{MaxSize: 50, MaxCreating: 1}, within},
		"MinIdle":     {config{MaxSize: 2, MinIdle: 1}, func(r *rig) bool { return r.Stats().Idle > 0 }},
		"TryAcquire": {config{MaxSize: 2}, func(r *rig) bool {
			ctx, cancel := context.WithTimeout(background, time.Second)
			defer cancel()
			l, err := r.TryAcquire(ctx)
			l.Release()
			return err == nil
		}},
	} {
		for _, outage := range []time.Duration{10 * time.Second, 20 * time.Minute} {
			t.Run(fmt.Sprint(name, "/", outage), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					var down atomic.Bool
					c.cfg.New = hangingWhile(&down)
					r, begun := open(t, c.cfg), time.Now()
					time.AfterFunc(outage, func() { down.Store(false) })
					for !c.served(r) {
						require.Less(t, time.Since(begun), outage+max(time.Minute, outage))
						time.Sleep(3 * time.Second)
					}
					assert.ErrorContains(t, r.reports()[0], "New has not returned after")
					assert.Less(t, r.attempts(), 20)
				})
			})
		}
	}
}

func TestBorrowersWithoutADeadlineOutlastTheirHungDials(t *testing.T) {
	for name, c := range map[string]struct {
		borrowers int
		worked    bool
		want      time.Duration
	}{
		"another waits for the slot": {2, false, 30 * time.Second},
		"New has worked before":      {1, true, 30 * time.Second},
		"New may just be slow":       {1, false, 10 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var down atomic.Bool
				r := open(t, config{MaxSize: 1, New: hangingWhile(&down)})
				if c.worked {
					down.Store(false)
					r.borrow().Discard()
					down.Store(true)
				}
				var calls []*testkit.Call[int]
				for range c.borrowers {
					calls = append(calls, testkit.Start(r.next))
				}
				r.settle()
				down.Store(false)
				time.Sleep(c.want - 1)
				assert.Equal(t, c.borrowers, r.stats().Pending)
				time.Sleep(time.Nanosecond)
				require.Zero(t, r.stats().Pending)
				for _, call := range calls {
					assert.NotZero(t, call.Result())
				}
			})
		})
	}
}

func TestADistantDeadlineDoesNotKeepAHungDialAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r, begun := open(t, config{MaxSize: 1, New: hangingWhile(&down)}), time.Now()
		first := testkit.Start(func() error { return r.useWithin(24 * time.Hour) })
		down.Store(false)
		assert.NoError(t, r.useWithin(24*time.Hour))
		assert.NoError(t, first.Result())
		assert.Equal(t, 30*time.Second, time.Since(begun))
	})
}

func TestANewThatNeedsFiveMinutesSucceeds(t *testing.T) {
	const slow = 5 * time.Minute
	t.Run("for borrowers that keep leaving", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r, begun := open(t, config{MaxSize: 1, New: taking(slow)}), time.Now()
			for r.useWithin(5*time.Second) != nil {
				require.Less(t, time.Since(begun), 3*slow)
			}
			r.borrow().Discard()
			attempts := r.attempts()
			r.next()
			assert.Equal(t, attempts+1, r.attempts(), "the pool has learnt how long New takes")
		})
	})
	t.Run("within its borrower's deadline", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			r := open(t, config{MaxSize: 1, New: taking(slow)})
			first := testkit.Start(func() error { return r.useWithin(slow + time.Second) })
			assert.Equal(t, 1, r.next())
			assert.NoError(t, first.Result())
			assert.Equal(t, 1, r.attempts())
		})
	})
	t.Run("if it does not look at its context", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			var kept context.Context
			r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
				kept = ctx
				time.Sleep(slow)
				return 0, nil
			}})
			first := testkit.Start(r.next)
			assert.Equal(t, []int{1, 1}, []int{r.next(), first.Result()})
			assert.NoError(t, kept.Err())
		})
	})
}

func TestAnObjectWhoseContextWasCancelledAsHungIsNotLent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
			_ = ctx.Done()
			time.Sleep(5 * time.Minute)
			return 0, nil
		}})
		first := testkit.Start(r.next)
		assert.Equal(t, []int{2, 2}, []int{r.next(), first.Result()})
		assert.Equal(t, []int{1}, r.gone())
	})
}

func TestACallThatHoldsUpNobodyIsNotCancelled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, New: taking(time.Hour)})
		assert.Equal(t, context.DeadlineExceeded, r.useWithin(time.Second))
		time.Sleep(time.Hour)
		assert.Equal(t, 1, r.stats().Idle)
	})
}

func TestAnObjectIsDestroyedOnceItsUnansweredChecksAddUpTo30Seconds(t *testing.T) {
	for _, cancelled := range []int{0, 4} {
		synctest.Test(t, func(t *testing.T) {
			r := open(t, config{MaxSize: 10, Validate: hangingOn(1)})
			r.warm(1)
			begun := time.Now()
			for range cancelled {
				ctx, cancel := context.WithCancel(background)
				time.AfterFunc(7*time.Second, cancel)
				_, err := r.use(ctx)
				assert.Equal(t, context.Canceled, err)
			}
			assert.Empty(t, r.gone())
			assert.Equal(t, 2, r.next())
			assert.Equal(t, 30*time.Second, time.Since(begun))
			assert.Equal(t, []int{1}, r.gone())
			assert.EqualValues(t, 1, r.stats().Invalid)
		})
	}
}

func TestABorrowerWaitsForAtMostTwoObjectsThatHang(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 10, Validate: func(ctx context.Context, _ int) error { _, err := hang(ctx); return err }})
		r.warm(10)
		begun := time.Now()
		assert.Equal(t, 11, r.next())
		assert.Equal(t, time.Minute, time.Since(begun))
	})
}

func TestAHungDestroyKeepsOnlyItsOwnSlotAndIsCountedAndReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		var calls atomic.Int32
		r := open(t, config{MaxSize: 3, Destroy: func(int) {
			if calls.Add(1) == 1 {
				v.wait()
			}
		}})
		r.warm(3)
		go r.Invalidate()
		time.Sleep(30*time.Second - 1)
		assert.Empty(t, r.reports())
		time.Sleep(time.Hour)
		assert.Equal(t, pool.Stats{MaxSize: 3, Acquired: 3, Created: 3, Destroyed: 2, Destroying: 1}, r.stats())
		if assert.Len(t, r.reports(), 1) {
			assert.ErrorContains(t, r.reports()[0], "Destroy has not returned after 30s")
		}
		r.assertCapacity(2)
		close(v)
		assert.Zero(t, r.stats().Destroying)
		r.assertCapacity(3)
	})
}

func TestAnEarlierOutageDoesNotSlowTheNextRecovery(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const never = 24 * time.Hour
		delays := make(chan time.Duration, 3)
		r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) { return taking(<-delays)(ctx) }})
		timeToServe := func(ctx context.Context, calls ...time.Duration) time.Duration {
			for _, d := range calls {
				delays <- d
			}
			begun := time.Now()
			require.NoError(t, r.Do(ctx, func(l lease) error { l.Discard(); return nil }))
			return time.Since(begun)
		}
		timeToServe(background, 0)
		assert.Equal(t, 90*time.Second, timeToServe(background, never, never, 0))
		assert.Equal(t, 30*time.Second, timeToServe(background, never, 0))

		ctx, cancel := context.WithTimeout(background, 8*time.Minute)
		defer cancel()
		assert.Equal(t, 7*time.Minute, timeToServe(ctx, 7*time.Minute), "this call sits out an outage")
		assert.Equal(t, 30*time.Second, timeToServe(background, never, 0))
	})
}

func TestACheckThatReaches30SecondsAsItsBorrowerLeavesDestroysTheObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, Validate: hangingOn(1)})
		r.warm(1)
		assert.Equal(t, context.DeadlineExceeded, r.useWithin(30*time.Second))
		assert.Equal(t, []int{1}, r.gone())
	})
}
