package barrier_test

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

func TestLatchOfZeroIsOpen(t *testing.T) {
	for _, l := range []*barrier.CountDownLatch{{}, barrier.NewCountDownLatch(0)} {
		l.CountDown()
		assert.Zero(t, l.Count())
		assert.NoError(t, l.Wait(background))
		assert.NoError(t, l.Wait(testkit.Ended()))
		assert.True(t, testkit.IsClosed(l.Done()))
	}
}

func TestLatchOpensAtTheLastCountDown(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := barrier.NewCountDownLatch(3, m.Option)
		done := l.Done()
		waiter := testkit.Start(func() error { return l.Wait(background) })
		for left := 3; left > 0; left-- {
			assert.Equal(t, left, l.Count())
			assert.Equal(t, context.Canceled, l.Wait(testkit.Ended()))
			assert.True(t, waiter.Blocked())
			assert.False(t, testkit.IsClosed(done))
			l.CountDown()
		}
		assert.True(t, testkit.IsClosed(done))
		assert.NoError(t, waiter.Result())
		assert.Equal(t, done, l.Done())
	})
}

func TestLatchReleasesACrowdEvenIfItsContextEndsJustAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := barrier.NewCountDownLatch(1)
		ctx, cancel := context.WithCancel(background)
		var released atomic.Int32
		n := crowd(100_000)
		for range n {
			go func() {
				if l.Wait(ctx) == nil {
					released.Add(1)
				}
			}()
		}
		synctest.Wait()
		assert.Zero(t, released.Load())
		l.CountDown()
		cancel()
		synctest.Wait()
		assert.EqualValues(t, n, released.Load())
	})
}

func TestLatchWaiterThatGivesUpDisturbsNobody(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := barrier.NewCountDownLatch(1, m.Option)
		patient := testkit.Start(func() error { return l.Wait(background) })
		testkit.AssertTimeoutsLeaveNothing(t, l.Wait)
		assert.True(t, patient.Blocked())
		l.CountDown()
		assert.NoError(t, patient.Result())
	})
}

func TestLatchWorksInOneBubbleAfterAnother(t *testing.T) {
	l := barrier.NewCountDownLatch(1)
	synctest.Test(t, func(t *testing.T) { testkit.AssertTimeoutsLeaveNothing(t, l.Wait) })
	synctest.Test(t, func(t *testing.T) {
		waiter := testkit.Start(func() error { return l.Wait(background) })
		l.CountDown()
		assert.NoError(t, waiter.Result())
	})
}

func TestLatchPublishesWhatCameBeforeEachCountDown(t *testing.T) {
	for range 100 {
		written := make([]int, 4)
		l := barrier.NewCountDownLatch(len(written))
		var wg sync.WaitGroup
		wg.Go(func() {
			<-l.Done()
			assert.Equal(t, []int{1, 1, 1, 1}, written)
		})
		for i := range written {
			wg.Go(func() { written[i] = 1; l.CountDown() })
		}
		assert.NoError(t, l.Wait(background))
		assert.Equal(t, []int{1, 1, 1, 1}, written)
		wg.Wait()
	}
}

func TestLatchDoesNotAllocateUnlessItWaits(t *testing.T) {
	counting, open := barrier.NewCountDownLatch(math.MaxInt), barrier.NewCountDownLatch(0)
	assert.Equal(t, math.MaxInt, counting.Count())
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		counting.CountDown()
		_ = open.Wait(background)
	}))
}

func TestLatchMisusePanics(t *testing.T) {
	_ = testkit.Misuse(t, "barrier", "negative count", func() { barrier.NewCountDownLatch(-1) })
	for count := range 2 {
		_ = testkit.Misuse(t, "barrier", "nil context", func() { _ = barrier.NewCountDownLatch(count).Wait(testkit.NilContext) })
	}
}
