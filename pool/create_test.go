package pool_test

import (
	"context"
	"runtime"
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

func TestNewTimeoutIsTheDeadlineOfNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r := open(t, config{MaxSize: 1, NewTimeout: time.Second, New: hangingWhile(&down)})
		begun := time.Now()
		assert.Equal(t, context.DeadlineExceeded, r.useWithin(time.Hour))
		assert.Equal(t, time.Second, time.Since(begun))
		assert.Equal(t, pool.Stats{MaxSize: 1, Failed: 1}, r.stats())
		down.Store(false)
		r.assertCapacity(1)
	})
}

func TestInvalidateCancelsTheAttemptsThatNoBorrowerWaitsFor(t *testing.T) {
	for name, minIdle := range map[string]int{"abandoned": 0, "refill": 1} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var down atomic.Bool
				r := open(t, config{MaxSize: 2, MinIdle: minIdle, New: hangingWhile(&down)})
				for range 2 {
					assert.Equal(t, context.DeadlineExceeded, r.useWithin(10*time.Second))
				}
				require.Equal(t, 2, r.stats().Creating)
				down.Store(false)
				r.Invalidate()
				assert.Equal(t, minIdle, r.stats().Idle)
				assert.Empty(t, r.reports())
				releaseAll(r.borrowMany(2))
			})
		})
	}
}

func TestAnAttemptThatOutlivesInvalidateIsCancelledWhenItsBorrowerLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, New: hang})
		borrower := testkit.Start(func() error { return r.useWithin(time.Minute) })
		r.Invalidate()
		assert.Equal(t, 1, r.stats().Creating)
		assert.Equal(t, context.DeadlineExceeded, borrower.Result())
		assert.Zero(t, r.stats().Creating)
	})
}

func TestInvalidateEndsTheWaitForAJoinableAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		r := open(t, config{MaxSize: 2, New: hangingWhile(&down)})
		require.Error(t, r.useWithin(time.Millisecond))
		down.Store(false)
		borrower := testkit.Start(r.next)
		require.True(t, borrower.Blocked())
		r.Invalidate()
		assert.False(t, borrower.Blocked())
	})
}

func TestTheContextOfASuccessfulNewEndsOnlyAtClose(t *testing.T) {
	for name, watch := range map[string]bool{"watched by New": true, "watched later": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				contexts := make(chan context.Context, 3)
				var ended atomic.Int32
				r := open(t, config{MaxSize: 3, New: func(ctx context.Context) (int, error) {
					select {
					case contexts <- ctx:
						if watch {
							context.AfterFunc(ctx, func() { ended.Add(1) })
						}
					default:
						_ = ctx.Done()
					}
					return 0, nil
				}})
				held := r.borrowMany(3)
				held[0].Discard()
				r.detach(held[1])
				r.Invalidate()
				held[2].Release()
				for range 3 {
					runtime.GC()
					r.borrow().Discard()
				}
				assert.Zero(t, ended.Load())
				given := []context.Context{<-contexts, <-contexts, <-contexts}
				for _, ctx := range given {
					assert.False(t, testkit.IsClosed(ctx.Done()))
				}
				require.NoError(t, r.Close(background))
				for _, ctx := range given {
					assert.True(t, testkit.IsClosed(ctx.Done()))
					assert.ErrorIs(t, context.Cause(ctx), pool.ErrClosed)
				}
			})
		})
	}
}

func TestTheContextOfNewEndsWithAFailureOrWithNewTimeout(t *testing.T) {
	for name, c := range map[string]struct {
		timeout time.Duration
		err     error
	}{"a failure": {0, errBroken}, "a success with NewTimeout": {time.Hour, nil}} {
		t.Run(name, func(t *testing.T) {
			var given context.Context
			r := open(t, config{MaxSize: 1, NewTimeout: c.timeout, New: func(ctx context.Context) (int, error) {
				given = ctx
				return 0, c.err
			}})
			_, err := r.use(background)
			assert.Equal(t, c.err, err)
			assert.Equal(t, context.Canceled, context.Cause(given))
		})
	}
}

func TestInvalidateDoesNotCancelALaterAttempt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, New: taking(time.Minute)})
		r.Invalidate()
		require.Error(t, r.useWithin(time.Second))
		time.Sleep(time.Minute)
		assert.Equal(t, 1, r.stats().Idle)
	})
}

func TestACancelledCallbackCanReadTheReason(t *testing.T) {
	for name, c := range map[string]struct {
		act    func(*rig)
		reason string
	}{
		"Close":      {(*rig).finish, pool.ErrClosed.Error()},
		"Invalidate": {(*rig).Invalidate, "pool: invalidated"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				causes := make(chan error, 4)
				wait := func(ctx context.Context) (int, error) {
					defer func() { causes <- context.Cause(ctx) }()
					return hang(ctx)
				}
				r := open(t, config{
					MaxSize: 2, MinIdle: 2, KeepAlive: time.Minute, NewTimeout: time.Hour, New: afterFirst(1, wait),
					Validate: func(ctx context.Context, _ int) error { _, err := wait(ctx); return err },
				})
				time.Sleep(time.Minute + time.Second)
				c.act(r)
				for range 2 {
					cause := <-causes
					assert.ErrorIs(t, cause, context.Canceled)
					assert.ErrorContains(t, cause, c.reason)
				}
				assert.Equal(t, []int{1}, r.gone())
			})
		})
	}
}

func TestACallerThatRetriesStartsFewAttempts(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 50, Fair: m.Fair, New: taking(5 * time.Second)})
		begun := time.Now()
		for r.useWithin(100*time.Millisecond) != nil {
			require.LessOrEqual(t, time.Since(begun), 5*time.Second)
		}
		assert.Equal(t, 3, r.attempts())
	})
}

func TestAHungAttemptKeepsNobodyFromAFreeSlotForLong(t *testing.T) {
	for name, patience := range map[string]time.Duration{"patient": time.Hour, "retrying": 70 * time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var down atomic.Bool
				r := open(t, config{MaxSize: 2, New: hangingWhile(&down)})
				begun := time.Now()
				require.Error(t, r.useWithin(time.Second))
				down.Store(false)
				for r.useWithin(patience) != nil {
					require.Less(t, time.Since(begun), time.Minute)
				}
				assert.Equal(t, 2*time.Second, time.Since(begun))
			})
		})
	}
}

func TestJoinableAttemptsThatHangTogetherAreReplacedTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 4, New: hang})
		ctx, cancel := context.WithCancel(background)
		r.startAcquire(ctx)
		r.startAcquire(ctx)
		cancel()
		synctest.Wait()
		r.startAcquire(background)
		r.startAcquire(background)
		assert.Equal(t, 2, r.attempts())
		time.Sleep(2 * time.Second)
		assert.Equal(t, 4, r.attempts())
	})
}

func TestAJoinableAttemptStandsInForOneBorrowerAndItsErrorIsNotTheirs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, rest := make(valve), make(valve)
		var called atomic.Bool
		r := open(t, config{MaxSize: 5, New: func(ctx context.Context) (int, error) {
			if !called.Swap(true) {
				return first.New(ctx)
			}
			return rest.New(ctx)
		}})
		require.Error(t, r.useWithin(time.Millisecond))
		borrowers := []*testkit.Call[int]{testkit.Start(r.next), testkit.Start(r.next)}
		assert.Equal(t, 2, r.attempts())
		first <- errBroken
		assert.Equal(t, 3, r.attempts())
		assert.Equal(t, []error{errBroken}, r.reports())
		close(rest)
		for _, b := range borrowers {
			assert.Positive(t, b.Result())
		}
	})
}

func TestBorrowersThatMaxCreatingHoldsBackWaitForNewAndNotInTheQueue(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		v := make(valve)
		r := open(t, config{MaxSize: 3, MaxCreating: 1, MaxWaiters: 1, Fair: m.Fair, New: v.New})
		ctx, cancel := context.WithCancel(background)
		first, second := r.startAcquire(background), start(background, r.TryAcquire)
		r.startAcquire(ctx)
		last := r.startAcquire(background)
		assert.Equal(t, pool.Stats{MaxSize: 3, Creating: 1, Waiting: 1, Pending: 4}, r.stats())
		assert.Equal(t, pool.ErrExhausted, r.useWithin(time.Second))

		cancel()
		assert.Zero(t, r.stats().Waiting, "the slot that was kept for the third goes to the last")
		v <- errBroken
		assert.Equal(t, errBroken, first.Result().err)
		assert.Equal(t, 1, r.stats().Creating)
		v <- nil
		second.Result().Release()
		last.Result().Release()
		close(v)
	})
}

func TestReturnedObjectsGoToBorrowersInOrderWhereverTheyWait(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 4, MaxCreating: 1, Fair: m.Fair, New: afterFirst(1, hang)})
		held := r.borrow()
		var line []*testkit.Call[outcome]
		for range 5 { // one has a New running, two are held back, and two have no slot
			line = append(line, r.startAcquire(background))
		}
		for i, next := range line {
			held.Release()
			require.False(t, next.Blocked(), "borrower %d", i)
			held = next.Result().lease
		}
		held.Release()
	})
}

func TestMaxCreatingBindsRefillingToo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 9, MinIdle: 9, MaxCreating: 2, New: taking(time.Second)})
		begun := time.Now()
		require.NoError(t, r.Warm(background))
		assert.Equal(t, 5*time.Second, time.Since(begun))
	})
}
