package aqs_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

func eachCondition(t *testing.T, f func(t *testing.T, l conditionLock, c *aqs.Condition)) {
	t.Helper()
	eachInBubble(t, conditionLocks, func(t *testing.T, _ modes.Mode, l conditionLock) { f(t, l, l.NewCondition()) })
}

func startAwait(ctx context.Context, l lock, c *aqs.Condition) *testkit.Call[error] {
	return testkit.Start(func() error { return await(ctx, l, c) })
}

func assertNotOwner(t *testing.T, f func()) {
	t.Helper()
	assert.ErrorIs(t, testkit.Misuse(t, "aqs", "does not hold the lock", f), aqs.ErrNotOwner)
}

func methodsOf(c *aqs.Condition) []func() {
	return []func(){
		func() { _ = c.Wait(forever) },
		func() { _ = c.Wait(testkit.Ended()) },
		func() { _ = c.WaitUntil(forever, always) },
		c.Signal,
		c.Broadcast,
		func() { c.Waiters() },
	}
}

func TestSignalMovesOneWaiterToTheLocksQueue(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		first, second := startAwait(forever, l, c), startAwait(t.Context(), l, c)
		l.Lock()
		assert.Equal(t, []int{2, 0}, []int{c.Waiters(), l.QueueLength()})
		c.Signal()
		assert.Equal(t, []int{1, 1}, []int{c.Waiters(), l.QueueLength()})
		assert.True(t, first.Blocked())
		l.Unlock()
		assert.NoError(t, first.Result())
		assert.True(t, second.Blocked())
	})
}

func TestSignalledWaiterQueuesBehindThoseWhoWaitForTheLock(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		var served []string
		startPass(forever, l, func() { _ = c.Wait(forever); served = append(served, "signalled") })
		l.Lock()
		startPass(forever, l, func() { served = append(served, "earlier") })
		c.Signal()
		startPass(forever, l, func() { served = append(served, "later") })
		l.Unlock()
		synctest.Wait()
		assert.Equal(t, []string{"earlier", "signalled", "later"}, served)
	})
}

func TestWaitForTheLockIsTimedFromTheSignal(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := aqs.NewReentrantLock(m.Option)
		c := l.NewCondition()
		startAwait(forever, l, c)
		time.Sleep(time.Hour)
		locked(l, func() {
			c.Signal()
			time.Sleep(time.Second)
			assert.Equal(t, time.Second, l.Snapshot().Waiters[0].Waited)
		})
	})
}

func TestWaitEndsOnlyByASignalOfItsOwn(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		locked(l, c.Signal) // neither is remembered
		locked(l, c.Broadcast)
		waiter := startAwait(forever, l, c)
		locked(l, l.NewCondition().Broadcast)
		handOver(t, l)
		time.Sleep(time.Hour)
		assert.True(t, waiter.Blocked())
		locked(l, c.Signal)
		assert.NoError(t, waiter.Result())
	})
}

func TestTheRestAreSignalledInOrderWhenWaitersGiveUp(t *testing.T) {
	for name, cancelled := range cancellations {
		t.Run(name, func(t *testing.T) {
			eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
				var served []int
				rest := lineUp(t, cancelled, func(ctx context.Context, i int) (err error) {
					locked(l, func() {
						if err = c.Wait(ctx); err == nil {
							served = append(served, i)
						}
					})
					return err
				})
				locked(l, func() { assert.Equal(t, len(rest), c.Waiters()) })
				locked(l, c.Signal)
				synctest.Wait()
				assert.Equal(t, rest[:1], served)
				locked(l, c.Broadcast)
				synctest.Wait()
				assert.Equal(t, rest, served)
			})
		})
	}
}

func TestSignalledWaiterReturnsNilEvenIfItsContextThenEnds(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		ctx, cancel := context.WithCancel(forever)
		first, second := startAwait(ctx, l, c), startAwait(t.Context(), l, c)
		l.Lock()
		c.Signal()
		cancel()
		assert.True(t, first.Blocked())
		l.Unlock()
		assert.NoError(t, first.Result())
		assert.True(t, second.Blocked())
	})
}

func TestSignalSkipsAWaiterThatGaveUp(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		ctx, cancel := context.WithCancel(forever)
		first, second := startAwait(ctx, l, c), startAwait(forever, l, c)
		l.Lock()
		cancel()
		assert.True(t, first.Blocked(), "it needs the lock to return")
		assert.Equal(t, 1, c.Waiters())
		c.Signal()
		l.Unlock()
		assert.Equal(t, context.Canceled, first.Result())
		assert.NoError(t, second.Result())
	})
}

func TestWaitWithAnEndedContextDoesNotUnlock(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		l.Lock()
		defer l.Unlock()
		rival := startPass(forever, l, nothing)
		assert.Equal(t, context.Canceled, c.Wait(testkit.Ended()))
		assert.True(t, rival.Blocked())
	})
}

func TestWaitGivesUpAllHoldsAndRestoresThem(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		builtIn, custom := aqs.NewReentrantLock(m.Option), newExclusiveLock(m.Option)
		for l, holds := range map[conditionLock]func() int{
			builtIn: builtIn.HoldCount,
			custom:  func() int { return int(custom.State()) },
		} {
			c := l.NewCondition()
			for range 3 {
				l.Lock()
			}
			startPass(forever, l, func() { assert.Equal(t, 1, holds()); c.Signal() })
			assert.NoError(t, c.Wait(forever))
			assert.Equal(t, 3, holds())

			ctx, cancel := context.WithTimeout(forever, time.Second)
			assert.Equal(t, context.DeadlineExceeded, c.Wait(ctx))
			assert.Equal(t, 3, holds())
			cancel()
		}
	})
}

func TestWaitUntilOutlastsSignalsThatComeTooEarly(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		count := 0
		waiter := startPass(forever, l, func() { assert.NoError(t, c.WaitUntil(forever, func() bool { return count == 3 })) })
		for range 3 {
			assert.True(t, waiter.Blocked())
			locked(l, func() { count++; c.Signal() })
		}
		assert.False(t, waiter.Blocked())
	})
}

func TestWaitUntilAsksReadyBeforeTheContext(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		l.Lock()
		defer l.Unlock()
		assert.NoError(t, c.WaitUntil(testkit.Ended(), always))
		assert.Equal(t, context.Canceled, c.WaitUntil(testkit.Ended(), never))

		ctx, cancel := context.WithCancel(forever)
		ready := false
		startPass(forever, l, func() { ready = true; cancel() })
		assert.NoError(t, c.WaitUntil(ctx, func() bool { return ready }))
	})
}

func TestFailingPredicateStrandsNobody(t *testing.T) {
	for name, fail := range map[string]func(){"panic": func() { panic("predicate") }, "Goexit": runtime.Goexit} {
		t.Run(name, func(t *testing.T) {
			eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
				broken := false
				first := testkit.Start(func() error {
					defer func() { _ = recover() }()
					l.Lock()
					defer l.Unlock()
					return c.WaitUntil(forever, func() bool {
						if broken {
							fail()
						}
						return false
					})
				})
				second := startAwait(forever, l, c)
				locked(l, func() { broken = true; c.Broadcast() })
				assert.NoError(t, second.Result())
				assert.False(t, first.Blocked())
				assert.True(t, isFree(l))
			})
		})
	}
}

// faultyRelease is a lock's hooks with another TryRelease.
type faultyRelease struct {
	*exclusiveLock
	release func() bool
}

func (f faultyRelease) TryRelease(int64) bool { return f.release() }

func TestWaitLeavesNoWaiterIfTheLockIsNotFreed(t *testing.T) {
	for name, release := range map[string]func() bool{"refuses": never, "panics": func() bool { panic(assert.AnError) }} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				l := newExclusiveLock(m.Option)
				c := l.Synchronizer.NewCondition(faultyRelease{l, release})
				locked(l, func() {
					assert.Panics(t, func() { _ = c.Wait(forever) })
					assert.Zero(t, c.Waiters())
					assert.Zero(t, l.QueueLength())
				})
				handOver(t, l)
			})
		})
	}
}

func TestConditionNeedsItsLock(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		waiter := startAwait(forever, l, c)
		for _, method := range methodsOf(c) {
			assertNotOwner(t, method)
		}
		assert.True(t, waiter.Blocked())
		locked(l, c.Signal)
		assert.NoError(t, waiter.Result())
	})
}

func TestZeroConditionPanics(t *testing.T) {
	for _, method := range methodsOf(new(aqs.Condition)) {
		_ = testkit.Misuse(t, "aqs", "NewCondition", method)
	}
}

func TestNilArgumentsOfWaitPanic(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		locked(l, func() {
			_ = testkit.Misuse(t, "aqs", "nil context", func() { _ = c.Wait(testkit.NilContext) })
			_ = testkit.Misuse(t, "aqs", "nil context", func() { _ = c.WaitUntil(testkit.NilContext, always) })
			_ = testkit.Misuse(t, "aqs", "nil function", func() { _ = c.WaitUntil(forever, nil) })
			assert.Zero(t, c.Waiters())
		})
	})
}

func TestWaitWithoutTheLockDoesNotDisturbProperWaiters(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		const n = 20
		l := aqs.NewReentrantLock(m.Option)
		c := l.NewCondition()
		var wg sync.WaitGroup
		for range n {
			wg.Go(func() { assert.NoError(t, await(forever, l, c)) })
			for range 10 {
				assertNotOwner(t, func() { _ = c.Wait(forever) })
			}
		}
		synctest.Wait()
		locked(l, func() { assert.Equal(t, n, c.Waiters()); c.Broadcast() })
		wg.Wait()
	})
}

func TestShortConditionWaitsDoNotGrowTheHeap(t *testing.T) {
	eachCondition(t, func(t *testing.T, l conditionLock, c *aqs.Condition) {
		startAwait(t.Context(), l, c) // stays on the list, and could keep the others reachable
		locked(l, func() {
			testkit.AssertTimeoutsLeaveNothing(t, c.Wait)
			assert.Equal(t, 1, c.Waiters())
		})
	})
}

func TestConditionAllocatesNothingWithoutWaiting(t *testing.T) {
	each(t, conditionLocks, func(t *testing.T, _ modes.Mode, newLock func() conditionLock) {
		l := newLock()
		c := l.NewCondition()
		l.Lock()
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			waiters := c.Waiters()
			c.Signal()
			c.Broadcast()
			_ = c.WaitUntil(forever, func() bool { return waiters == 0 })
		}))
	})
}

func TestEachItemArrivesOnceWhileTakersAreCancelled(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		items := scaled(1000)
		b := NewBuffer[int](2, m.Option)
		arrivals := make([]int, items)
		take := func(ctx context.Context) {
			if v, err := b.Take(ctx); err == nil {
				arrivals[v]++
			}
		}
		var takers sync.WaitGroup
		stay, dismiss := context.WithCancel(forever)
		takers.Go(func() {
			for stay.Err() == nil {
				take(stay)
			}
		})
		for i := range items {
			ctx, cancel := context.WithCancel(forever)
			takers.Go(func() { take(ctx) })
			runtime.Gosched()
			takers.Go(cancel)
			assert.NoError(t, b.Put(forever, i))
		}
		synctest.Wait()
		dismiss()
		takers.Wait()
		for i, n := range arrivals {
			assert.Equal(t, 1, n, "item %d", i)
		}
	})
}
