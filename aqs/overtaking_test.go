package aqs_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/wait"
)

// insideOf returns s as the library's queues and barriers reach it.
func insideOf(s *aqs.Synchronizer) wait.Lock {
	return wait.Open(s.NewCondition(new(exclusiveLock))).Lock
}

// overtakes returns how many of 200 newcomers get l ahead of a waiter that has
// been woken, and has then had no processor for the given time.
func overtakes(t *testing.T, l lock, delay time.Duration) (n int) {
	s, processor := l.Core(), make(chan struct{})
	testkit.Start(func() error {
		return s.Acquire(forever, hook(func() bool {
			if s.QueueLength() == 0 {
				return false
			}
			<-processor
			return true
		}), 1)
	})
	defer close(processor)
	s.Release(always, 1)
	time.Sleep(delay)

	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	for n < 200 && pass(ctx, l, nothing) == nil {
		n++
	}
	return n
}

func TestWokenWaiterThatDoesNotGetToRunIsOvertakenOnlyUntilItIsOverdue(t *testing.T) {
	for _, k := range locks {
		t.Run(k.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				assert.Equal(t, 200, overtakes(t, k.make(aqs.Option{}), time.Millisecond-time.Nanosecond))
				assert.InDelta(t, 64, overtakes(t, k.make(aqs.Option{}), time.Millisecond), 1, "one newcomer in 64 reads the clock")
			})
		})
	}
}

func TestTryLockFailsOnceTheFirstWaiterIsOverdue(t *testing.T) {
	for _, k := range locks {
		t.Run(k.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := k.make(aqs.Option{})
				quit := startQuitter(t, l.Core())
				time.Sleep(time.Millisecond - time.Nanosecond)
				assert.True(t, isFree(l))
				time.Sleep(time.Nanosecond)
				assert.False(t, isFree(l))
				quit()
				assert.True(t, isFree(l))
			})
		})
	}
}

func TestNobodyQueuesBehindAWokenWaiterOfAnInnerLock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := aqs.NewReentrantLock()
		insideOf(l.Core()).MakeInner()
		assert.Equal(t, 200, overtakes(t, l, time.Hour))
	})
}

func TestWaiterOfAnInnerLockIsFoundOverdueOnlyByARelease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		insideOf(&s).MakeInner()
		startSleeper(t, &s)
		time.Sleep(time.Hour)
		assert.False(t, s.ShouldQueue())
		s.Release(always, 1)
		assert.True(t, s.ShouldQueue())
	})
}

// startQuitter queues a waiter that never succeeds, and returns what makes it leave.
func startQuitter(t *testing.T, s *aqs.Synchronizer) (quit func()) {
	ctx, cancel := context.WithCancel(t.Context())
	testkit.Start(func() error { return s.Acquire(ctx, never, 1) })
	return func() { cancel(); synctest.Wait() }
}

func TestPrioritizeCoversExactlyThoseWhoWaitAlready(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		insideOf(&s).Prioritize()
		earlier := []func(){startQuitter(t, &s), startQuitter(t, &s), startQuitter(t, &s)}
		assert.False(t, s.ShouldQueue())
		insideOf(&s).Prioritize()
		startQuitter(t, &s)
		for _, quit := range earlier {
			assert.True(t, s.ShouldQueue())
			quit()
		}
		assert.False(t, s.ShouldQueue())
	})
}

func TestTimeBehindOthersCountsTowardsPriority(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		quit := startQuitter(t, &s)
		time.Sleep(time.Second)
		startQuitter(t, &s)
		time.Sleep(time.Millisecond - time.Nanosecond)
		startQuitter(t, &s)
		quit()
		assert.False(t, s.ShouldQueue())
		time.Sleep(time.Nanosecond)
		assert.True(t, s.ShouldQueue())
	})
}

// The race detector checks that each of these calls takes the guard.
func TestQueueMayBeReadAndPrioritizedWhileWaitersComeAndGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		inside := insideOf(&s)
		startSleeper(t, &s)
		for _, look := range []func(){inside.Prioritize, func() { s.Snapshot() }} {
			var wg sync.WaitGroup
			for range 20 {
				ctx, cancel := context.WithCancel(forever)
				wg.Go(func() { assert.Equal(t, context.Canceled, s.Acquire(ctx, never, 1)) })
				wg.Go(look)
				synctest.Wait()
				wg.Go(look)
				cancel()
			}
			wg.Wait()
		}
	})
}
