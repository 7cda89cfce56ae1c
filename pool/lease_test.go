package pool_test

import (
	"context"
	"runtime"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func assertEnded(t *testing.T, l lease) {
	t.Helper()
	l.Release()
	l.Discard()
	assert.Zero(t, l.Detach())
	_ = testkit.Misuse(t, "pool", "lease has ended", func() { l.Value() })
	_ = testkit.Misuse(t, "pool", "lease has ended", func() { l.Age() })
}

func TestAStaleLeaseDoesNothingToTheNextLoan(t *testing.T) {
	r := open(t, config{MaxSize: 1})
	stale := r.borrow()
	stale.Release()
	current := r.borrow()
	defer current.Release()
	before := r.Stats()
	assertEnded(t, stale)
	assert.Equal(t, before, r.Stats())
	assert.Equal(t, 1, current.Value())
	r.assertCapacity(0)
}

func TestAgeCountsFromTheReturnOfNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, config{MaxSize: 1, New: taking(time.Second)})
		r.warm(1)
		time.Sleep(time.Minute)
		l := r.borrow()
		defer l.Release()
		time.Sleep(time.Minute)
		assert.Equal(t, 2*time.Minute, l.Age())
	})
}

func TestTheZeroLeaseHasEnded(t *testing.T) { assertEnded(t, lease{}) }

func TestDiscardAndDetachEndTheLoanAndFreeTheSlot(t *testing.T) {
	r := open(t, config{MaxSize: 2})
	held := r.borrowMany(2)
	held[0].Discard()
	assert.Equal(t, 2, r.detach(held[1]))
	assertEnded(t, held[0])
	assertEnded(t, held[1])
	assert.Equal(t, []int{1}, r.destroyed)
	r.assertCapacity(2)
}

func TestDoReleasesAfterAnErrorUnlessTheLoanHasEnded(t *testing.T) {
	r := open(t, config{MaxSize: 1})
	assert.Equal(t, errBroken, r.Do(background, func(lease) error { return errBroken }))
	assert.Equal(t, 1, r.next())
	assert.NoError(t, r.Do(background, func(l lease) error { l.Discard(); return nil }))
	assert.Equal(t, 2, r.next())
}

func TestDoDiscardsAfterACrash(t *testing.T) {
	eachCrash(t, func(t *testing.T, c crash) {
		r := open(t, config{MaxSize: 1})
		c.assertReaches(t, func() { _ = r.Do(background, func(lease) error { c.do(); return nil }) })
		assert.Equal(t, []int{1}, r.gone())
		r.assertCapacity(1)
	})
}

func TestThePoolForgetsObjectsAndContextsThatItIsDoneWith(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type big = [64]int
		type key struct{}
		var watched []weak.Pointer[big]
		watch := func() *big {
			b := new(big)
			watched = append(watched, weak.Make(b))
			return b
		}
		p, err := pool.New(pool.Config[*big]{
			MaxSize: 3, MaxLifetime: time.Hour,
			New: func(context.Context) (*big, error) { return watch(), nil },
		})
		require.NoError(t, err)
		func() {
			var held [3]pool.Lease[*big]
			for i := range held {
				held[i], err = p.Acquire(context.WithValue(background, key{}, watch()))
				require.NoError(t, err)
			}
			held[0].Discard()
			held[1].Detach()
			held[2].Release()
			p.Invalidate()
		}()
		synctest.Wait()
		runtime.GC()
		for _, w := range watched {
			assert.Nil(t, w.Value())
		}
		assert.NoError(t, p.Close(background))
	})
}

//go:noinline
func forgetfulBorrower(r *rig) lease { return r.borrow() }

func TestALongLoanIsReportedOnceWithItsBorrowersStack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leaks := make(chan pool.Leak, 10)
		r := open(t, config{MaxSize: 1, LeakThreshold: time.Minute, OnLeak: func(l pool.Leak) { leaks <- l }})
		for range 3 { // short loans of one object do not add up
			l := r.borrow()
			time.Sleep(time.Minute - 1)
			l.Release()
		}
		time.Sleep(time.Hour)
		r.settle()
		require.Empty(t, leaks)

		l := forgetfulBorrower(r)
		time.Sleep(time.Hour)
		require.Len(t, leaks, 1)
		leak := <-leaks
		assert.Equal(t, time.Minute, leak.Held)
		assert.Regexp(t, `(?s)^\S+Acquire\n.*forgetfulBorrower\n\t.*lease_test.go:\d+`, leak.Stack)
		assert.Equal(t, 1, l.Value())
		l.Release()
	})
}

func TestALoanThatHoldsUpCloseIsStillReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		leaks := make(chan pool.Leak, 10)
		r := open(t, config{MaxSize: 3, LeakThreshold: time.Minute, OnLeak: func(l pool.Leak) { leaks <- l }})
		held := r.borrowMany(3)
		held[0].Discard()
		r.detach(held[1])
		r.startClose()
		time.Sleep(time.Hour)
		assert.Len(t, leaks, 1)
		held[2].Release()
	})
}
