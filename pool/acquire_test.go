package pool_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
)

func TestObjectsAreMadeOnDemandAndTheLastReturnedIsLentFirst(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 3, Fair: m.Fair})
		assert.Zero(t, r.attempts())
		r.warm(2)
		assert.Equal(t, 2, r.next())
		assert.Equal(t, 2, r.attempts())
		r.assertCapacity(3)
	})
}

func TestEveryEndOfALoanServesAWaiter(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(*rig, lease)
		want int
	}{
		"Release": {func(_ *rig, l lease) { l.Release() }, 1},
		"Discard": {func(_ *rig, l lease) { l.Discard() }, 2},
		"Detach":  {func(r *rig, l lease) { r.detach(l) }, 2},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				r := open(t, config{MaxSize: 1, Fair: m.Fair})
				held := r.borrow()
				waiter := r.startAcquire(background)
				require.True(t, waiter.Blocked())
				c.end(r, held)
				assert.Equal(t, c.want, waiter.Result().Value())
				waiter.Result().Release()
			})
		})
	}
}

func TestAnEndedContextTakesNothingAndComesBeforeErrClosed(t *testing.T) {
	r := open(t, config{MaxSize: 1})
	r.warm(1)
	assertRefused := func() {
		for _, acquire := range []func(context.Context) (lease, error){r.Acquire, r.TryAcquire} {
			l, err := acquire(testkit.Ended())
			assert.Equal(t, context.Canceled, err)
			assert.Zero(t, l)
		}
		assert.Equal(t, context.Canceled, r.Do(testkit.Ended(), func(lease) error { return errBroken }))
	}
	assertRefused()
	assert.Equal(t, pool.Stats{MaxSize: 1, Idle: 1, Acquired: 1, Created: 1, Canceled: 3}, r.Stats())
	require.NoError(t, r.Close(background))
	assertRefused()
}

func TestCancelledWaitersLeaveTheRestInOrder(t *testing.T) {
	for name, leaving := range map[string][]int{"first": {0}, "middle": {2}, "last": {4}, "several": {0, 1, 3}} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				r := open(t, config{MaxSize: 1, Fair: m.Fair})
				held := r.borrow()
				ctx, cancel := context.WithCancel(background)
				contexts := []context.Context{background, background, background, background, background}
				for _, i := range leaving {
					contexts[i] = ctx
				}
				var waiters []*testkit.Call[outcome]
				for _, ctx := range contexts {
					waiters = append(waiters, r.startAcquire(ctx))
				}
				cancel()
				assert.Equal(t, len(waiters)-len(leaving), r.stats().Waiting)
				for i, w := range waiters {
					if contexts[i] == ctx {
						assert.Equal(t, context.Canceled, w.Result().err)
						continue
					}
					require.True(t, w.Blocked())
					held.Release()
					require.False(t, w.Blocked())
					held = w.Result().lease
				}
				held.Release()
				r.assertCapacity(1)
			})
		})
	}
}

func TestAWaiterIsServedWhileNewcomersLoop(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 1, Fair: m.Fair})
		held := r.borrow()
		var served atomic.Bool
		var overtakes atomic.Int64
		var wg sync.WaitGroup
		wg.Go(func() {
			defer r.borrow().Release()
			served.Store(true)
		})
		synctest.Wait()
		for range 2 {
			wg.Go(func() {
				held.Release()
				for !served.Load() {
					l := r.borrow()
					if !served.Load() {
						overtakes.Add(1)
						time.Sleep(100 * time.Microsecond)
					}
					l.Release()
				}
			})
		}
		wg.Wait()
		if m.Fair {
			assert.Zero(t, overtakes.Load())
		}
		assert.LessOrEqual(t, overtakes.Load(), int64(12))
	})
}

func TestAFairTryAcquireDoesNotOvertake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, Fair: true})
		held := r.borrow()
		waiter := r.startAcquire(background)
		held.Release()
		_, err := r.TryAcquire(background)
		assert.Equal(t, pool.ErrExhausted, err)
		_, ok := r.AcquireIdle()
		assert.False(t, ok)
		waiter.Result().Release()
	})
}

// tries is the ways to borrow without queueing.
var tries = map[string]func(*rig) (lease, bool){
	"AcquireIdle": (*rig).AcquireIdle,
	"TryAcquire":  func(r *rig) (lease, bool) { l, err := r.TryAcquire(background); return l, err == nil },
}

func TestCallsThatDoNotQueueStarveNoWaiter(t *testing.T) {
	for name, try := range tries {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := open(t, config{MaxSize: 1})
				held := r.borrow()
				waiter := r.startAcquire(background)
				for rounds, ok := 0, true; ok; rounds++ {
					assert.Less(t, rounds, 5, "the waiter is long overdue")
					time.Sleep(10 * time.Millisecond)
					held.Release()
					if held, ok = try(r); rounds == 5 {
						held.Release()
						break
					}
				}
				waiter.Result().Release()
			})
		})
	}
}

func TestMaxWaitersBoundsTheQueue(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, MaxWaiters: 1, Fair: m.Fair, New: v.New})
		maker := r.startAcquire(background) // waits for New, so it is not counted
		ctx, cancel := context.WithCancel(background)
		require.True(t, r.startAcquire(ctx).Blocked())
		_, err := r.Acquire(background)
		assert.Equal(t, pool.ErrExhausted, err)

		cancel()
		synctest.Wait()
		waiter := r.startAcquire(background)
		require.True(t, waiter.Blocked())
		close(v)
		maker.Result().Release()
		assert.Equal(t, 1, waiter.Result().Value())
		waiter.Result().Release()
	})
}

func TestObjectsBeingMadeOrDestroyedHoldTheirSlots(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		making, destroying := make(valve), make(valve)
		r := open(t, config{MaxSize: 1, Fair: m.Fair, New: making.New, Destroy: destroying.Destroy})
		first := r.startAcquire(background)
		r.assertCapacity(0)
		close(making)
		go first.Result().Discard()
		synctest.Wait()
		r.assertCapacity(0)
		second := r.startAcquire(background)
		assert.Equal(t, 1, r.attempts())
		close(destroying)
		assert.Equal(t, 2, second.Result().Value())
		second.Result().Release()
	})
}

func TestBothBorrowersGetTheErrorOfASlowFactory(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, Fair: m.Fair, New: v.New})
		first, second := r.startAcquire(background), r.startAcquire(background)
		v <- errBroken
		v <- errBroken
		assert.Equal(t, errBroken, first.Result().err)
		assert.Equal(t, errBroken, second.Result().err)
		assert.Empty(t, r.reports())
		close(v)
		r.assertCapacity(1)
	})
}

func TestNewOutlivesItsBorrowerAndKeepsItsValues(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type key struct{}
		v := make(valve)
		var given context.Context
		r := open(t, config{MaxSize: 1, New: func(ctx context.Context) (int, error) {
			given = ctx
			return v.New(ctx)
		}})
		ctx, cancel := context.WithTimeout(context.WithValue(background, key{}, "trace"), time.Second)
		defer cancel()
		_, err := r.Acquire(ctx)
		assert.Equal(t, context.DeadlineExceeded, err)
		close(v)
		assert.Equal(t, 1, r.stats().Idle)

		_, hasDeadline := given.Deadline()
		assert.False(t, hasDeadline)
		assert.Equal(t, "trace", given.Value(key{}))
		assert.NoError(t, context.Cause(given))
		derived, stop := context.WithCancel(given)
		defer stop()
		require.NoError(t, r.Close(background))
		assert.Equal(t, context.Canceled, derived.Err())
	})
}

func TestTheErrorOfAnAbandonedNewGoesToOnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, New: v.New})
		ctx, cancel := context.WithCancel(background)
		leaver := r.startAcquire(ctx)
		cancel()
		assert.Equal(t, context.Canceled, leaver.Result().err)
		waiter := r.startAcquire(background)
		v <- errBroken
		assert.Equal(t, []error{errBroken}, r.reports())
		close(v)
		assert.NoError(t, waiter.Result().err)
		waiter.Result().Release()
	})
}

func TestABorrowerWaitingForNewTakesAnObjectThatComesBack(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		v := make(valve)
		r := open(t, config{MaxSize: 2, Fair: m.Fair, New: afterFirst(1, v.New)})
		held := r.borrow()
		maker, queued := r.startAcquire(background), r.startAcquire(background)
		held.Release()
		assert.Equal(t, 1, maker.Result().Value())
		assert.True(t, queued.Blocked())
		close(v)
		assert.Equal(t, 2, queued.Result().Value())
		maker.Result().Release()
		queued.Result().Release()
	})
}

func TestASlowNewHoldsUpNoOtherBorrower(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		type key struct{}
		v := make(valve)
		r := open(t, config{MaxSize: 2, Fair: m.Fair, New: func(ctx context.Context) (int, error) {
			if ctx.Value(key{}) != nil {
				return v.New(ctx)
			}
			return 0, nil
		}})
		slow := r.startAcquire(context.WithValue(background, key{}, true))
		defer r.borrow().Release()
		assert.True(t, slow.Blocked())
		close(v)
		slow.Result().Release()
	})
}

func TestStatsAddUp(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 3, Fair: m.Fair})
		held := r.borrowMany(3)
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		r.startAcquire(ctx)
		patient := r.startAcquire(background)
		assert.Equal(t, pool.Stats{MaxSize: 3, InUse: 3, Waiting: 2, Pending: 2, Acquired: 3, Created: 3}, r.Stats())

		time.Sleep(2 * time.Second)
		held[0].Release()
		patient.Result().Release()
		held[1].Discard()
		r.detach(held[2])
		assert.Equal(t, pool.Stats{
			MaxSize: 3, Idle: 1, Acquired: 4, Waited: 2, Canceled: 1, Created: 3, Destroyed: 1, WaitTime: 3 * time.Second,
		}, r.Stats())
	})
}

func TestStatsShowBorrowersThatWaitForNewAndTheAttempts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 3, New: hang, NewTimeout: time.Minute})
		for range 4 {
			testkit.Start(func() error { return r.useWithin(2 * time.Second) })
		}
		assert.Equal(t, pool.Stats{MaxSize: 3, Waiting: 1, Pending: 4, Creating: 3}, r.stats())
		time.Sleep(2 * time.Second)
		want := pool.Stats{MaxSize: 3, Creating: 3, Canceled: 4, Waited: 1, WaitTime: 2 * time.Second}
		assert.Equal(t, want, r.stats())
		assert.EqualValues(t, 4, r.WaitTimes().Count())
		assert.Equal(t, 8*time.Second, r.WaitTimes().Sum())
		time.Sleep(time.Minute)
		want.Creating, want.Failed = 0, 3
		assert.Equal(t, want, r.stats())
	})
}

func TestWaitTimesHasOneEntryForEachCallThatWaited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, New: taking(time.Second), Validate: func(ctx context.Context, n int) error {
			if n == 3 {
				panic(errBroken)
			}
			return rejecting(1)(ctx, n)
		}})
		assertWaits := func(count int64, sum time.Duration) {
			t.Helper()
			assert.Equal(t, count, r.WaitTimes().Count())
			assert.Equal(t, sum, r.WaitTimes().Sum())
		}
		time.AfterFunc(time.Minute, r.borrow().Release)
		assertWaits(1, time.Second)
		assert.Equal(t, 2, r.next()) // it waits in the queue, and then for a replacement
		assertWaits(2, 62*time.Second)

		held := r.borrow()
		r.assertCapacity(0)
		assertWaits(2, 62*time.Second)
		held.Discard()
		time.AfterFunc(time.Minute, r.borrow().Release)
		assert.Panics(t, func() { r.borrow() })
		assertWaits(4, 123*time.Second)
	})
}

func TestAcquireIdleNeitherWaitsNorCreatesNorChecks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leaks := make(chan pool.Leak, 1)
		r := open(t, config{MaxSize: 2, Validate: rejecting(99), LeakThreshold: time.Second, OnLeak: func(l pool.Leak) { leaks <- l }})
		assertNone := func() {
			l, ok := r.AcquireIdle()
			assert.False(t, ok)
			assert.Zero(t, l)
		}
		assertNone()
		assert.Zero(t, r.attempts())
		r.warm(1)
		l, ok := r.AcquireIdle()
		require.True(t, ok)
		assertNone()
		assert.Equal(t, pool.Stats{MaxSize: 2, InUse: 1, Acquired: 2, Created: 1}, r.stats())
		assert.Regexp(t, `^\S+AcquireIdle\n`, (<-leaks).Stack)
		l.Release()
		require.NoError(t, r.Close(background))
		assertNone()
	})
}

func TestAcquireIdleLendsNothingExpiredAndKeepsMinIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 100 * time.Nanosecond // too short for any jitter
		r := open(t, config{MaxSize: 2, MinIdle: 1, MaxLifetime: limit})
		for range 50 {
			synctest.Wait()
			time.Sleep(limit)
			if l, ok := r.AcquireIdle(); ok {
				assert.Less(t, l.Age(), limit)
				l.Release()
			}
		}
		synctest.Wait()
		l, _ := r.AcquireIdle()
		defer l.Release()
		assert.Equal(t, 1, r.stats().Idle)
	})
}

func TestBorrowingAnIdleObjectDoesNotAllocate(t *testing.T) {
	for name, cfg := range map[string]config{
		"default": {},
		"fair":    {Fair: true},
		"checked": {Validate: rejecting(0), Reset: func(int) error { return nil }},
		"timed":   {MaxIdleTime: time.Hour, MaxLifetime: time.Hour},
		"MinIdle": {MinIdle: 1},
		"remote":  {Validate: rejecting(0), KeepAlive: time.Hour, NewTimeout: time.Hour, MaxCreating: 1},
	} {
		t.Run(name, func(t *testing.T) {
			cfg.MaxSize = 1
			r := open(t, cfg)
			r.warm(1)
			ctx := t.Context()
			if cfg.Validate != nil { // without a deadline of its own, a check costs a context
				var cancel context.CancelFunc
				ctx, cancel = context.WithTimeout(ctx, 29*time.Second)
				defer cancel()
			}
			assert.Zero(t, testing.AllocsPerRun(100, func() {
				l, _ := r.Acquire(ctx)
				l.Release()
				l, _ = r.TryAcquire(ctx)
				l.Release()
				l, _ = r.AcquireIdle()
				l.Release()
				_ = r.Do(ctx, func(lease) error { return nil })
			}))
			assert.EqualValues(t, 1+4*101, r.Stats().Acquired)
		})
	}
}

func TestBorrowersThatGiveUpLeaveNothingBehind(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 1, Fair: m.Fair})
		defer r.borrow().Release()
		before := testkit.LiveHeap()
		for range testkit.Size(20_000, 4_000) {
			ctx, cancel := context.WithTimeout(background, time.Microsecond)
			_, err := r.Acquire(ctx)
			cancel()
			require.Equal(t, context.DeadlineExceeded, err)
		}
		assert.Less(t, testkit.LiveHeap()-before, int64(100_000))
		assert.Zero(t, r.Stats().Waiting)
	})
}
