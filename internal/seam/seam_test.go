package seam_test

import (
	"context"
	"math"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/goroutine"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
)

// These tests attach no Scheduler, and hold with and without the tag "explore".

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestParkerCountsItsTokens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, ctx := range []context.Context{context.Background(), t.Context()} {
			p := seam.NewParker()
			p.Unpark()
			p.Unpark()
			assert.NoError(t, p.Park(ctx))
			assert.True(t, p.TryPark())
			assert.False(t, p.TryPark())
			second := testkit.Start(func() error { return p.Park(ctx) })
			assert.True(t, second.Blocked())
			p.Unpark()
			assert.NoError(t, second.Result())
		}
	})
}

func TestParkEndsWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := seam.NewParker()
		timed, stop := seam.WithTimeout(t.Context(), time.Hour)
		defer stop()
		assert.Equal(t, context.DeadlineExceeded, p.Park(timed))

		ctx, cancel := seam.WithCancel(t.Context())
		assert.NoError(t, seam.Err(ctx))
		seam.Go(cancel)
		assert.Equal(t, context.Canceled, p.Park(ctx))
		assert.Equal(t, context.Canceled, seam.Err(ctx))
	})
}

func TestClocksFollowABubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := seam.Clock()
		time.Sleep(time.Second)
		assert.Equal(t, time.Second, seam.Clock()-start)
		assert.True(t, seam.Reached(start+time.Second))
		assert.False(t, seam.Reached(start+time.Second+1))
		assert.Equal(t, time.Now(), seam.Now())
	})
}

func TestCallbacksRunUnlessStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := seam.WithTimeout(t.Context(), time.Second)
		defer cancel()
		var ran seam.Int32
		assert.True(t, seam.AfterFunc(time.Second, func() { ran.Add(100) })())
		assert.True(t, seam.OnDone(ctx, func() { ran.Add(100) })())
		stopTimer := seam.AfterFunc(time.Second, func() { ran.Add(1) })
		stopWatch := seam.OnDone(ctx, func() { ran.Add(2) })
		time.Sleep(time.Minute)
		assert.EqualValues(t, 3, ran.Load())
		assert.False(t, stopTimer())
		assert.False(t, stopWatch())
	})
}

func TestWithoutASchedulerNothingIsChanged(t *testing.T) {
	assert.Equal(t, goroutine.ID(), seam.GoroutineID())
}

func TestSpinningIsBoundedAndNeedsTwoProcessors(t *testing.T) {
	pauses := func() (n int) {
		for spinner := (seam.Spinner{}); spinner.Pause(); {
			n++
		}
		return n
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(2))
	pauses() // notices the change
	assert.InDelta(t, 10, pauses(), 9)
	runtime.GOMAXPROCS(1)
	pauses()
	assert.Zero(t, pauses())
}

// This fails on a release of Go that changes how a bubble's clock looks.
func TestABubbleIsNeverTakenForTheOutside(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		assert.False(t, seam.OutsideBubble())
		time.Sleep(100 * 365 * 24 * time.Hour)
		assert.False(t, seam.OutsideBubble())
	})
}

func TestGuardExcludes(t *testing.T) {
	var guard seam.Guard
	var wg sync.WaitGroup
	count := 0
	for range 100 {
		wg.Go(func() {
			guard.Lock()
			defer guard.Unlock()
			seen := count
			runtime.Gosched()
			count = seen + 1
		})
	}
	wg.Wait()
	assert.Equal(t, 100, count)
}

type integer[T any] interface {
	Load() T
	Store(T)
	Swap(T) T
	CompareAndSwap(old, next T) bool
	Add(T) T
	And(T) T
	Or(T) T
}

func checkInteger[T int32 | int64 | uint32 | uint64](t *testing.T, x integer[T], least, most T) {
	t.Helper()
	x.Store(most)
	assert.Equal(t, least, x.Add(1), "it wraps around")
	assert.False(t, x.CompareAndSwap(most, 1))
	assert.True(t, x.CompareAndSwap(least, ^T(0)))
	assert.Equal(t, ^T(0), x.And(6))
	assert.Equal(t, T(6), x.Or(3))
	assert.Equal(t, T(7), x.Swap(most))
	assert.Equal(t, most, x.Load())
}

func TestAtomicsActLikeTheStandardOnes(t *testing.T) {
	checkInteger[int32](t, new(seam.Int32), math.MinInt32, math.MaxInt32)
	checkInteger[int64](t, new(seam.Int64), math.MinInt64, math.MaxInt64)
	checkInteger[uint32](t, new(seam.Uint32), 0, math.MaxUint32)
	checkInteger[uint64](t, new(seam.Uint64), 0, math.MaxUint64)

	var b seam.Bool
	b.Store(true)
	assert.False(t, b.CompareAndSwap(false, true))
	assert.True(t, b.Swap(false))
	assert.False(t, b.Load())

	var p seam.Pointer[int]
	one, two := new(1), new(2)
	p.Store(one)
	assert.True(t, p.CompareAndSwap(one, two))
	assert.Same(t, two, p.Swap(one))
	assert.Same(t, one, p.Load())
}
