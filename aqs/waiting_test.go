package aqs_test

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

// startPass starts a call of pass, and lets it block.
func startPass(ctx context.Context, l lock, inside func()) *testkit.Call[error] {
	return testkit.Start(func() error { return pass(ctx, l, inside) })
}

// isFree reports whether another goroutine can take l at once.
func isFree(l lock) bool {
	return testkit.Elsewhere(func() bool {
		got := l.TryLock()
		if got {
			l.Unlock()
		}
		return got
	})
}

// handOver has one goroutine wait for l and get it.
func handOver(t *testing.T, l lock) {
	l.Lock()
	waiter := startPass(forever, l, nothing)
	assert.True(t, waiter.Blocked())
	assert.False(t, isFree(l))
	l.Unlock()
	assert.NoError(t, waiter.Result())
	assert.True(t, isFree(l))
}

func TestZeroValueIsAFreeLock(t *testing.T) {
	for _, k := range locks {
		if k.zero != nil {
			t.Run(k.name, func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { handOver(t, k.zero()) })
			})
		}
	}
}

func TestWorksInOneBubbleAfterAnother(t *testing.T) {
	each(t, locks, func(t *testing.T, _ modes.Mode, newLock func() lock) {
		for range 2 {
			synctest.Test(t, func(t *testing.T) { handOver(t, newLock()) })
		}
	})
}

func TestOneHolderAtATime(t *testing.T) {
	each(t, locks, func(t *testing.T, _ modes.Mode, newLock func() lock) {
		const goroutines = 8
		l, rounds, count := newLock(), scaled(500), 0
		var wg sync.WaitGroup
		for range goroutines {
			wg.Go(func() {
				for range rounds {
					locked(l, func() {
						seen := count
						runtime.Gosched()
						count = seen + 1
					})
				}
			})
		}
		wg.Wait()
		assert.Equal(t, goroutines*rounds, count)
	})
}

func TestEndedContextFailsEvenIfTheLockIsFree(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		assert.Equal(t, context.Canceled, l.LockContext(testkit.Ended()))
		assert.True(t, isFree(l))
	})
}

func TestDeadlineEndsTheWait(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		ctx, cancel := context.WithTimeout(forever, time.Hour)
		defer cancel()
		start := time.Now()
		l.Lock()
		assert.Equal(t, context.DeadlineExceeded, startPass(ctx, l, nothing).Result())
		assert.Equal(t, time.Hour, time.Since(start))
		l.Unlock()
		assert.True(t, isFree(l))
	})
}

func TestTheErrorIsTheContextsAndNotItsCause(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		ctx, cancel := context.WithCancelCause(forever)
		l.Lock()
		waiter := startPass(ctx, l, nothing)
		cancel(assert.AnError)
		assert.Equal(t, context.Canceled, waiter.Result())
	})
}

func TestNilContextPanics(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		_ = testkit.Misuse(t, "aqs", "nil context", func() { _ = l.LockContext(testkit.NilContext) })
		handOver(t, l)
	})
}

// cancellations lists, for a line of five waiters, who gives up.
var cancellations = map[string][]int{
	"nobody": {}, "first": {0}, "middle": {2}, "last": {4},
	"first two": {0, 1}, "neighbours": {1, 2, 3}, "every other": {0, 2, 4}, "all": {0, 1, 2, 3, 4},
}

// lineUp starts five waiters, cancels some of them at once, and starts a sixth
// behind what is left. It returns the numbers of those that still wait.
func lineUp(t *testing.T, cancelled []int, wait func(ctx context.Context, i int) error) (rest []int) {
	ctx, cancel := context.WithCancel(forever)
	var leavers []*testkit.Call[error]
	stay := func(i int) {
		rest = append(rest, i)
		testkit.Start(func() bool { return assert.NoError(t, wait(forever, i)) })
	}
	for i := range 5 {
		if slices.Contains(cancelled, i) {
			leavers = append(leavers, testkit.Start(func() error { return wait(ctx, i) }))
		} else {
			stay(i)
		}
	}
	cancel()
	for _, leaver := range leavers {
		assert.Equal(t, context.Canceled, leaver.Result())
	}
	stay(5)
	return rest
}

func TestTheRestGoOnInOrderWhenWaitersGiveUp(t *testing.T) {
	for name, cancelled := range cancellations {
		t.Run(name, func(t *testing.T) {
			eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
				var served []int
				l.Lock()
				rest := lineUp(t, cancelled, func(ctx context.Context, i int) error {
					return pass(ctx, l, func() { served = append(served, i) })
				})
				assert.Equal(t, len(rest), l.QueueLength())
				l.Unlock()
				synctest.Wait()
				assert.Equal(t, rest, served)
				assert.Zero(t, l.QueueLength())
			})
		})
	}
}

func TestCancelledWaitersDoNotBlockTryLock(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		ctx, cancel := context.WithCancel(forever)
		l.Lock()
		first, second := startPass(ctx, l, nothing), startPass(ctx, l, nothing)
		cancel()
		assert.Error(t, first.Result())
		assert.Error(t, second.Result())
		l.Unlock()
		assert.True(t, l.TryLock())
		assert.Zero(t, l.QueueLength())
	})
}

func TestFairLockLetsNoNewcomerIn(t *testing.T) {
	for _, k := range locks {
		t.Run(k.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := k.make(fair)
				var served []string
				leave := make(chan struct{})
				l.Lock()
				startPass(forever, l, func() { <-leave; served = append(served, "waiter") })
				l.Unlock()
				require.False(t, l.TryLock())
				close(leave)
				locked(l, func() { served = append(served, "newcomer") })
				assert.Equal(t, []string{"waiter", "newcomer"}, served)
			})
		})
	}
}

func TestNobodyOvertakesAWaiterAfterAMillisecond(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		served := false
		l.Lock()
		startPass(forever, l, func() { served = true })
		time.Sleep(time.Millisecond)
		l.Unlock()
		locked(l, func() { assert.True(t, served) })
	})
}

func TestWaiterIsServedWhileNewcomersLoopAndTheClockStandsStill(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		served, rounds := false, 0
		l.Lock()
		startPass(forever, l, func() { served = true })
		for ; !served && rounds < 100; rounds++ {
			l.Unlock()
			l.Lock()
			synctest.Wait() // the waiter tries, and loses
		}
		l.Unlock()
		assert.LessOrEqual(t, rounds, 10)
	})
}

func TestWaiterIsServedWhileNewcomersLoop(t *testing.T) {
	each(t, locks, func(t *testing.T, _ modes.Mode, newLock func() lock) {
		l := newLock()
		var stop atomic.Bool
		var wg sync.WaitGroup
		for range 2 {
			wg.Go(func() {
				for !stop.Load() {
					locked(l, runtime.Gosched)
				}
			})
		}
		for range 5 {
			runtime.Gosched()
			assert.NoError(t, pass(t.Context(), l, nothing))
		}
		stop.Store(true)
		wg.Wait()
	})
}

func TestShortWaitsDoNotGrowTheHeap(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		leave := make(chan struct{})
		defer close(leave)
		startPass(forever, l, func() { <-leave })
		startPass(forever, l, nothing) // stays in the queue, and could keep the others reachable
		testkit.AssertTimeoutsLeaveNothing(t, l.LockContext)
		assert.Equal(t, 1, l.QueueLength())
	})
}

func TestAWaitersContextIsNotKept(t *testing.T) {
	type key struct{}
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		value := new([64]byte)
		kept := weak.Make(value)
		l.Lock()
		startPass(context.WithValue(forever, key{}, value), l, nothing)
		l.Unlock()
		synctest.Wait()
		testkit.LiveHeap()
		assert.Nil(t, kept.Value())
		assert.True(t, isFree(l))
	})
}

func TestWaitingStartsNoGoroutine(t *testing.T) {
	eachInBubble(t, locks, func(t *testing.T, _ modes.Mode, l lock) {
		const waiters = 100
		l.Lock()
		defer l.Unlock()
		before := testkit.Goroutines()
		for range waiters {
			startPass(t.Context(), l, nothing)
		}
		// The slack is for the runtime's own, which come and go.
		assert.Less(t, testkit.Goroutines()-before, waiters+waiters/2)
	})
}

func TestNoAllocationWithoutWaiting(t *testing.T) {
	each(t, locks, func(t *testing.T, _ modes.Mode, newLock func() lock) {
		l := newLock()
		ctx := t.Context()
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			l.Lock()
			l.Unlock()
			_ = l.LockContext(ctx)
			l.Unlock()
			l.TryLock()
			l.Unlock()
		}))
	})
}
