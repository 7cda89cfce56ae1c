package aqs_test

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

type acquireFunc func(ctx context.Context, h hook) error

// eachWay runs f in a bubble, with the exclusive and the shared way to acquire.
func eachWay(t *testing.T, f func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc)) {
	for _, way := range []string{"exclusive", "shared"} {
		t.Run(way, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				s := new(aqs.Synchronizer)
				s.Configure(m.Option)
				f(t, s, func(ctx context.Context, h hook) error {
					if way == "shared" {
						return s.AcquireShared(ctx, h, 1)
					}
					return s.Acquire(ctx, h, 1)
				})
			})
		})
	}
}

func TestStateAndOwner(t *testing.T) {
	var s aqs.Synchronizer
	assert.Equal(t, aqs.Snapshot{}, s.Snapshot())
	s.SetState(1 << 40)
	assert.False(t, s.CompareAndSwapState(0, 1))
	assert.True(t, s.CompareAndSwapState(1<<40, -3))
	s.SetOwner(7)
	assert.EqualValues(t, -3, s.State())
	assert.EqualValues(t, 7, s.Owner())
}

func TestOptionsAddUp(t *testing.T) {
	var s aqs.Synchronizer
	s.Configure(aqs.Option{})
	assert.False(t, s.IsFair())
	s.Configure(aqs.Named("old"), aqs.Fair(), aqs.Named("new"), aqs.Option{})
	assert.True(t, s.IsFair())
	assert.Equal(t, "new", s.Snapshot().Name)
}

func TestCurrentGoroutineIsTheNumberInAStackTrace(t *testing.T) {
	assert.True(t, strings.HasPrefix(string(debug.Stack()), fmt.Sprintf("goroutine %d ", aqs.CurrentGoroutine())))
	assert.NotEqual(t, aqs.CurrentGoroutine(), testkit.Elsewhere(aqs.CurrentGoroutine))
}

func TestNilHooksPanic(t *testing.T) {
	var s aqs.Synchronizer
	for _, call := range []func(){
		func() { _ = s.Acquire(forever, nil, 1) },
		func() { _ = s.Acquire(testkit.Ended(), nil, 1) },
		func() { _ = s.AcquireShared(forever, nil, 1) },
		func() { s.Release(nil, 1) },
		func() { s.ReleaseShared(nil, 1) },
		func() { s.NewCondition(nil) },
	} {
		_ = testkit.Misuse(t, "aqs", "nil hooks", call)
	}
	assert.NoError(t, s.Acquire(forever, always, 1))
}

func TestEndedContextRunsNoHook(t *testing.T) {
	eachWay(t, func(t *testing.T, _ *aqs.Synchronizer, acquire acquireFunc) {
		assert.Equal(t, context.Canceled, acquire(testkit.Ended(), func() bool { return assert.Fail(t, "the hook ran") }))
	})
}

func TestSuccessfulHookIsFinalEvenIfTheContextEnded(t *testing.T) {
	eachWay(t, func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc) {
		for _, queued := range []int{0, 1} {
			ctx, cancel := context.WithCancel(forever)
			assert.NoError(t, acquire(ctx, func() bool {
				if s.QueueLength() != queued {
					return false
				}
				cancel()
				return true
			}))
			cancel()
		}
	})
}

func TestHooksRunOnTheCallersGoroutineOutsideAnyLock(t *testing.T) {
	eachWay(t, func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc) {
		waiter := testkit.Start(func() error {
			me := aqs.CurrentGoroutine()
			return acquire(forever, func() bool {
				assert.Equal(t, me, aqs.CurrentGoroutine())
				return s.Snapshot().State == 1 // Snapshot takes the internal lock
			})
		})
		s.SetState(1)
		s.Release(always, 1)
		assert.NoError(t, waiter.Result())
	})
}

func TestOnlyTheFirstWaiterTriesAgain(t *testing.T) {
	eachWay(t, func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc) {
		var tries [2]atomic.Int32
		for i := range tries {
			testkit.Start(func() error { return acquire(t.Context(), func() bool { return tries[i].Add(1) < 0 }) })
			tries[i].Store(0)
		}
		time.Sleep(time.Hour)
		assert.Zero(t, tries[0].Load(), "an idle waiter does not poll")
		s.Release(always, 1)
		synctest.Wait()
		assert.EqualValues(t, 1, tries[0].Load())
		assert.Zero(t, tries[1].Load())
	})
}

func TestFirstWaiterWhoseHookFailsLeavesTheQueue(t *testing.T) {
	for name, fail := range map[string]func(){"panic": func() { panic("hook") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			eachWay(t, func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc) {
				first := testkit.Start(func() (recovered any) {
					defer func() { recovered = recover() }()
					return acquire(forever, func() bool {
						if s.State() == 1 {
							fail()
						}
						return false
					})
				})
				second := testkit.Start(func() error { return acquire(forever, func() bool { return s.State() == 1 }) })
				s.SetState(1)
				s.Release(always, 1)
				assert.Equal(t, map[string]any{"panic": "hook"}[name], first.Result())
				assert.NoError(t, second.Result())
				assert.Zero(t, s.QueueLength())
			})
		})
	}
}

func TestReleaseReturnsTheHooksAnswer(t *testing.T) {
	exclusive := newExclusiveLock()
	assert.NoError(t, exclusive.Acquire(forever, exclusive, 3))
	assert.False(t, exclusive.Release(exclusive, 2))
	assert.True(t, exclusive.Release(exclusive, 1))

	shared := newSharedLock()
	shared.Lock()
	assert.True(t, shared.ReleaseShared(shared, 1))
	assert.False(t, shared.ReleaseShared(shared, 1))
}

func TestOneReleaseWakesEverySharedWaiter(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		var s aqs.Synchronizer
		s.Configure(m.Option)
		open := hook(func() bool { return s.State() == 1 })
		var waiters []*testkit.Call[error]
		for range 50 {
			waiters = append(waiters, testkit.Start(func() error { return s.AcquireShared(forever, open, 1) }))
		}
		s.SetState(1)
		s.ReleaseShared(open, 1)
		for _, waiter := range waiters {
			assert.NoError(t, waiter.Result())
		}
	})
}

func TestQueueQueriesFollowTheFirstWaiter(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		var s aqs.Synchronizer
		s.Configure(m.Option)
		queries := func() []bool {
			synctest.Wait()
			return []bool{s.HasQueuedPredecessors(), s.ShouldQueue(), s.FirstWaiterIsExclusive()}
		}
		assert.Equal(t, []bool{false, false, false}, queries())

		ctx, cancel := context.WithCancel(forever)
		testkit.Start(func() error { return s.Acquire(ctx, never, 1) })
		assert.Equal(t, []bool{true, m.Fair, true}, queries())
		time.Sleep(time.Millisecond - time.Nanosecond)
		assert.Equal(t, []bool{true, m.Fair, true}, queries())
		time.Sleep(time.Nanosecond)
		assert.Equal(t, []bool{true, true, true}, queries())

		testkit.Start(func() error { return s.AcquireShared(t.Context(), never, 1) })
		cancel()
		assert.Equal(t, []bool{true, m.Fair, false}, queries(), "priority is not inherited")
	})
}

func TestFirstWaiterNeedNotQueueBehindItself(t *testing.T) {
	eachWay(t, func(t *testing.T, s *aqs.Synchronizer, acquire acquireFunc) {
		waiter := testkit.Start(func() error {
			return acquire(forever, func() bool { return s.State() == 1 && !s.ShouldQueue() && !s.HasQueuedPredecessors() })
		})
		time.Sleep(time.Second)
		assert.True(t, s.ShouldQueue())
		s.SetState(1)
		s.Release(always, 1)
		assert.NoError(t, waiter.Result())
	})
}

func TestWaiterThatKeepsLosingGetsPriority(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		testkit.Start(func() error { return s.Acquire(t.Context(), never, 1) })
		for range 7 { // its first try in the queue has failed already
			assert.False(t, s.ShouldQueue())
			s.Release(always, 1)
			synctest.Wait()
		}
		assert.True(t, s.ShouldQueue())
	})
}

func TestWokenWaiterThatDoesNotGetToRunGetsPriority(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		processor := make(chan struct{})
		defer close(processor)
		stalled := hook(func() bool {
			if s.QueueLength() == 0 {
				return false
			}
			<-processor
			return true
		})
		testkit.Start(func() error { return s.Acquire(forever, stalled, 1) })
		s.Release(always, 1)
		time.Sleep(time.Millisecond)
		for range 100 { // newcomers
			s.ShouldQueue()
		}
		assert.True(t, s.ShouldQueue())
	})
}

func TestSnapshotListsTheWaitersInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		s.Configure(aqs.Named("gate"))
		s.SetState(5)
		s.SetOwner(9)
		var first, second aqs.GoroutineID
		testkit.Start(func() error { first = aqs.CurrentGoroutine(); return s.Acquire(t.Context(), never, 1) })
		time.Sleep(time.Second)
		testkit.Start(func() error { second = aqs.CurrentGoroutine(); return s.AcquireShared(t.Context(), never, 1) })
		time.Sleep(2 * time.Second)

		assert.Equal(t, aqs.Snapshot{Name: "gate", State: 5, Owner: 9, Waiters: []aqs.Waiter{
			{Goroutine: first, Waited: 3 * time.Second},
			{Goroutine: second, Shared: true, Waited: 2 * time.Second},
		}}, s.Snapshot())
	})
}

func TestSnapshotMakesRoomForAllWaitersAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s aqs.Synchronizer
		for range 20 {
			startSleeper(t, &s)
		}
		// Under the race detector, slices.Grow allocates twice.
		assert.LessOrEqual(t, testing.AllocsPerRun(100, func() { s.Snapshot() }), 2.0)
	})
}

func TestSnapshotPrintsWell(t *testing.T) {
	assert.Equal(t, "state 0, 0 waiting", fmt.Sprint(aqs.Snapshot{}))
	assert.Equal(t, "gate: state 5, held by goroutine 9, 2 waiting\n"+
		"  1. goroutine 3, exclusive, for 1.5s\n"+
		"  2. goroutine 4, shared, for 2ms",
		fmt.Sprint(aqs.Snapshot{Name: "gate", State: 5, Owner: 9, Waiters: []aqs.Waiter{
			{Goroutine: 3, Waited: 1500 * time.Millisecond},
			{Goroutine: 4, Shared: true, Waited: 2 * time.Millisecond},
		}}))
}
