package pool_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
)

func TestCloseFailsWaitersAtOnceAndWaitsForLoans(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 1, Fair: m.Fair})
		held := r.borrow()
		waiters := []*testkit.Call[outcome]{r.startAcquire(background), r.startAcquire(background), r.startAcquire(background)}
		closers := []*testkit.Call[error]{r.startClose(), r.startClose()}
		for _, w := range append(waiters, r.startAcquire(background), start(background, r.TryAcquire)) {
			assert.Equal(t, pool.ErrClosed, w.Result().err)
		}
		assert.True(t, closers[0].Blocked())
		assert.Equal(t, 1, held.Value())
		held.Release()
		for _, c := range closers {
			assert.NoError(t, c.Result())
		}
		assert.Equal(t, []int{1}, r.gone())
	})
}

func TestCloseFailsABorrowerWaitingForNewAndDestroysTheLateObject(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		v := make(valve)
		r := open(t, config{MaxSize: 1, Fair: m.Fair, New: v.New})
		borrower := r.startAcquire(background)
		closer := r.startClose()
		assert.Equal(t, pool.ErrClosed, borrower.Result().err)
		assert.True(t, closer.Blocked())
		close(v)
		assert.NoError(t, closer.Result())
		assert.Equal(t, []int{1}, r.gone())
	})
}

func TestCloseCancelsNewAndDoesNotReportThat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 2, MinIdle: 1, New: func(ctx context.Context) (int, error) {
			<-ctx.Done()
			return 0, ctx.Err()
		}})
		borrower := r.startAcquire(background)
		assert.NoError(t, r.Close(background))
		assert.Equal(t, pool.ErrClosed, borrower.Result().err)
		assert.Equal(t, 2, r.attempts())
		assert.Empty(t, r.reports())
	})
}

func TestACloseThatTimesOutCanBeCalledAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 2, Destroy: v.Destroy})
		r.warm(2)
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		assert.Equal(t, context.DeadlineExceeded, r.Close(ctx))
		_, err := r.Acquire(background)
		assert.Equal(t, pool.ErrClosed, err)

		again := r.startClose()
		v <- nil
		assert.True(t, again.Blocked())
		v <- nil
		assert.NoError(t, again.Result())
		assert.NoError(t, r.Close(ctx), "an ended context does not hide a finished close")
	})
}

func TestThePoolForgetsAnObjectHoweverItLeaves(t *testing.T) {
	for name, end := range map[string]func(*rig, lease){
		"Detach":     func(r *rig, l lease) { r.detach(l) },
		"Discard":    func(_ *rig, l lease) { l.Discard() },
		"Invalidate": func(r *rig, l lease) { r.Invalidate(); l.Release() },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := open(t, config{MaxSize: 1, MaxLifetime: time.Hour, MaxIdleTime: time.Hour})
				r.warm(1)
				end(r, r.borrow())
				synctest.Wait()
				assert.Empty(t, r.Leftovers())
			})
		})
	}
}

func TestDetachLetsCloseEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1})
		held := r.borrow()
		closer := r.startClose()
		r.detach(held)
		assert.NoError(t, closer.Result())
		assert.Empty(t, r.gone())
	})
}

func TestAClosedPoolMakesNothingMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, MinIdle: 1, MaxLifetime: time.Minute})
		require.Equal(t, 1, r.stats().Idle)
		require.NoError(t, r.Close(background))
		r.Resize(5)
		r.Invalidate()
		time.Sleep(time.Hour)
		assert.Equal(t, 1, r.attempts())
	})
}

func TestGrowingServesEveryWaiterThatFits(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		r := open(t, config{MaxSize: 1, Fair: m.Fair})
		defer r.borrow().Release()
		waiters := []*testkit.Call[outcome]{r.startAcquire(background), r.startAcquire(background), r.startAcquire(background)}
		r.Resize(3)
		assert.False(t, waiters[0].Blocked())
		assert.False(t, waiters[1].Blocked())
		assert.True(t, waiters[2].Blocked())
		r.Resize(math.MaxInt)
		assert.False(t, waiters[2].Blocked())
		for _, w := range waiters {
			w.Result().Release()
		}
	})
}

func TestShrinkingDestroysIdleObjectsNowAndOthersOnTheirReturn(t *testing.T) {
	r := open(t, config{MaxSize: 5})
	held := r.borrowMany(5)
	releaseAll(held[:2])
	r.Resize(4)
	assert.Equal(t, []int{1}, r.destroyed)
	r.Resize(1)
	assert.Equal(t, []int{1, 2}, r.destroyed)
	r.assertCapacity(0)
	releaseAll(held[2:])
	assert.Equal(t, []int{1, 2, 3, 4}, r.destroyed)
	r.assertCapacity(1)
}

func TestAnObjectBeingDestroyedIsNoLongerSurplus(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		r := open(t, config{MaxSize: 2, Destroy: v.Destroy})
		held := r.borrowMany(2)
		r.Resize(1)
		testkit.Start(func() bool { held[0].Release(); return true })
		held[1].Release()
		assert.Equal(t, 2, r.next())
		close(v)
	})
}

func TestShrinkingDoesNotCountAnObjectThatIsBeingDestroyed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := make(valve)
		defer close(v)
		r := open(t, config{MaxSize: 2, Destroy: v.Destroy})
		r.warm(2)
		go r.borrow().Discard()
		synctest.Wait()
		go r.Resize(1)
		assert.Equal(t, 1, r.stats().Idle)
	})
}

func TestShrinkingFailsEachTryAcquireThatIsLeftWithoutASlot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 4, MaxCreating: 1, New: hang})
		r.startAcquire(background)
		patient := r.startAcquire(background)
		tries := []*testkit.Call[outcome]{start(background, r.TryAcquire), start(background, r.TryAcquire)}
		r.Resize(2)
		assert.Equal(t, 4, r.stats().Pending, "a slot is left")
		r.Resize(1)
		for _, try := range tries {
			require.False(t, try.Blocked())
			assert.Equal(t, pool.ErrExhausted, try.Result().err)
		}
		assert.True(t, patient.Blocked())
	})
}

func TestInvalidateRetiresIdleAndLentObjects(t *testing.T) {
	r := open(t, config{MaxSize: 2})
	held := r.borrowMany(2)
	held[0].Release()
	r.Invalidate()
	assert.Equal(t, []int{1}, r.destroyed)
	assert.Equal(t, 2, held[1].Value())
	held[1].Release()
	assert.Equal(t, []int{1, 2}, r.destroyed)
	assert.Equal(t, []int{3, 3}, []int{r.next(), r.next()})
}

func TestAnObjectBeingMadeDuringInvalidateServesOnlyItsOwnBorrower(t *testing.T) {
	for name, stays := range map[string]bool{"that stays": true, "that leaves": false} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				v := make(valve)
				r := open(t, config{MaxSize: 1, New: v.New})
				ctx, cancel := context.WithCancel(background)
				defer cancel()
				early := r.startAcquire(ctx)
				r.Invalidate()
				late := r.startAcquire(background)
				if !stays {
					cancel()
					synctest.Wait()
				}
				close(v)
				assert.Equal(t, stays, early.Result().err == nil)
				if stays {
					assert.Equal(t, 1, early.Result().Value())
				}
				early.Result().Release()
				assert.Equal(t, 2, late.Result().Value())
				late.Result().Release()
			})
		})
	}
}

func TestPoolsWorkInOneBubbleAfterAnother(t *testing.T) {
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			r := open(t, config{MaxSize: 1, MaxIdleTime: time.Second})
			time.AfterFunc(time.Hour, r.borrow().Release)
			assert.Equal(t, 1, r.next())
			assert.Equal(t, time.Hour, r.Stats().WaitTime)
		})
	}
}
