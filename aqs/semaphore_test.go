package aqs_test

import (
	"context"
	"math"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

func startAcquire(ctx context.Context, sem *aqs.Semaphore, n int64) *testkit.Call[error] {
	return testkit.Start(func() error { return sem.Acquire(ctx, n) })
}

func TestZeroSemaphoreHasNoPermits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sem aqs.Semaphore
		waiter := startAcquire(forever, &sem, 1)
		assert.True(t, waiter.Blocked())
		sem.Release(3)
		assert.NoError(t, waiter.Result())
		assert.EqualValues(t, 2, sem.Available())
	})
}

func TestEndedContextTakesNoPermits(t *testing.T) {
	sem := aqs.NewSemaphore(3)
	assert.Equal(t, context.Canceled, sem.Acquire(testkit.Ended(), 2))
	assert.Equal(t, context.Canceled, sem.Acquire(testkit.Ended(), 0))
	assert.EqualValues(t, 3, sem.Available())
}

func TestOneReleaseServesAllWhoFit(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(0, m.Option)
		var waiters []*testkit.Call[error]
		for _, n := range []int64{1, 3, 2, 4, 1} {
			waiters = append(waiters, startAcquire(t.Context(), sem, n))
		}
		sem.Release(7)
		for i, waiter := range waiters {
			assert.Equal(t, i >= 3, waiter.Blocked(), "waiter %d", i)
		}
		assert.EqualValues(t, 1, sem.Available(), "the last waiter stays behind the one that wants 4")
	})
}

func TestLargeRequestThatGivesUpLetsSmallOnesGo(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(0, m.Option)
		ctx, cancel := context.WithCancel(forever)
		large, small, smaller := startAcquire(ctx, sem, 5), startAcquire(forever, sem, 2), startAcquire(forever, sem, 1)
		sem.Release(4)
		assert.True(t, small.Blocked())
		cancel()
		assert.Equal(t, context.Canceled, large.Result())
		assert.NoError(t, small.Result())
		assert.NoError(t, smaller.Result())
		assert.EqualValues(t, 1, sem.Available())
	})
}

func TestSmallRequestsOvertakeOnlyByDefaultAndOnlyBriefly(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(10, m.Option)
		assert.True(t, sem.TryAcquire(5))
		startAcquire(t.Context(), sem, 10)
		assert.Equal(t, !m.Fair, sem.TryAcquire(1))
		assert.Equal(t, m.Fair, startAcquire(t.Context(), sem, 1).Blocked())
		time.Sleep(time.Millisecond)
		assert.True(t, startAcquire(t.Context(), sem, 1).Blocked())
		assert.False(t, sem.TryAcquire(1))
		assert.Zero(t, sem.Drain())
	})
}

func TestAWaiterForTwoPermitsIsServedWhileOthersLoopOnTryAcquire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sem := aqs.NewSemaphore(2)
		assert.True(t, sem.TryAcquire(1))
		waiter := startAcquire(t.Context(), sem, 2)
		// Each permit is taken before the other is released, and the clock stands still.
		for turns := 0; turns < 100 && sem.TryAcquire(1); turns++ {
			sem.Release(1)
			synctest.Wait()
		}
		assert.False(t, sem.TryAcquire(1))
		sem.Release(1)
		assert.NoError(t, waiter.Result())
	})
}

func TestARequestForMoreThanTheSemaphoreHasEverHadHoldsUpNobody(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(10, m.Option)
		ctx, cancel := context.WithCancel(t.Context())
		quitter := startAcquire(ctx, sem, 11)
		twelve, eleven := startAcquire(t.Context(), sem, 12), startAcquire(t.Context(), sem, 11)
		time.Sleep(time.Second)
		assert.NoError(t, sem.Acquire(forever, 1))
		assert.True(t, sem.TryAcquire(9))
		small := startAcquire(forever, sem, 10)
		assert.Equal(t, 4, sem.QueueLength())
		sem.Release(10)
		assert.NoError(t, small.Result())
		cancel()
		assert.Equal(t, context.Canceled, quitter.Result())
		assert.Equal(t, 2, sem.QueueLength())

		sem.Release(11)
		assert.NoError(t, eleven.Result())
		assert.True(t, twelve.Blocked())
		sem.Release(12)
		assert.NoError(t, twelve.Result())
		assert.Zero(t, sem.QueueLength())
	})
}

func TestARequestKeepsItsPlaceOnceTheSemaphoreHasGrownToItsSize(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(1, m.Option)
		sem.Release(2)
		assert.True(t, sem.TryAcquire(1))
		large := startAcquire(t.Context(), sem, 3)
		time.Sleep(time.Millisecond)
		assert.False(t, sem.TryAcquire(1))
		sem.Release(1)
		assert.NoError(t, large.Result())
	})
}

func TestZeroPermitsAreAlwaysThere(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(0, m.Option)
		startAcquire(t.Context(), sem, 1)
		sem.Reduce(1)
		assert.NoError(t, sem.Acquire(forever, 0))
		assert.True(t, sem.TryAcquire(0))
	})
}

func TestReducedPermitsArePaidBackFirst(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(1, m.Option)
		sem.Reduce(3)
		assert.EqualValues(t, -2, sem.Available())
		waiter := startAcquire(forever, sem, 1)
		for range 3 {
			assert.True(t, waiter.Blocked())
			sem.Release(1)
		}
		assert.NoError(t, waiter.Result())
		assert.Zero(t, sem.Available())
	})
}

func TestPermitOverflowPanicsAndChangesNothing(t *testing.T) {
	sem := aqs.NewSemaphore(math.MaxInt64 - 1)
	assert.ErrorIs(t, testkit.Misuse(t, "aqs", "overflow", func() { sem.Release(2) }), aqs.ErrOverflow)
	sem.Release(1)
	assert.Equal(t, int64(math.MaxInt64), sem.Available())

	sem.Reduce(math.MaxInt64)
	sem.Reduce(math.MaxInt64)
	assert.ErrorIs(t, testkit.Misuse(t, "aqs", "overflow", func() { sem.Reduce(2) }), aqs.ErrOverflow)
	sem.Reduce(1)
	assert.False(t, sem.TryAcquire(math.MaxInt64))
	assert.Equal(t, int64(math.MinInt64), sem.Available())
}

func TestNegativePermitsPanicAndChangeNothing(t *testing.T) {
	sem := aqs.NewSemaphore(1)
	for _, call := range []func(){
		func() { aqs.NewSemaphore(-1) },
		func() { _ = sem.Acquire(forever, -1) },
		func() { _ = sem.Acquire(testkit.Ended(), -1) },
		func() { sem.TryAcquire(-1) },
		func() { sem.Release(-1) },
		func() { sem.Reduce(-1) },
	} {
		_ = testkit.Misuse(t, "aqs", "negative", call)
	}
	assert.EqualValues(t, 1, sem.Available())
}

func TestTwoAcquirersAndTwoReleasersAllFinish(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(0, m.Option)
		for range scaled(5000) {
			var wg sync.WaitGroup
			for range 2 {
				wg.Go(func() { assert.NoError(t, sem.Acquire(forever, 1)) })
				wg.Go(func() { sem.Release(1) })
			}
			wg.Wait()
		}
		assert.Zero(t, sem.Available())
	})
}

func TestDrainTakesWhatTryAcquireCould(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		sem := aqs.NewSemaphore(3, m.Option)
		assert.EqualValues(t, 3, sem.Drain())
		assert.Zero(t, sem.Drain())
		sem.Reduce(2)
		assert.Zero(t, sem.Drain())
		assert.EqualValues(t, -2, sem.Available(), "a debt stays")

		sem.Release(4)
		waiter := testkit.Start(func() error { return sem.Acquire(forever, 3) })
		drained := sem.Drain()
		assert.Equal(t, map[bool]int64{false: 2, true: 0}[m.Fair], drained)
		sem.Release(drained + 1)
		assert.NoError(t, waiter.Result())
		assert.Zero(t, sem.Available())
	})
}
