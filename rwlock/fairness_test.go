package rwlock_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

func TestFairLockServesInTheOrderOfArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := rwlock.New(aqs.Fair())
		l.Lock()
		var order []int
		var wg sync.WaitGroup
		for i := range 8 {
			side := []sync.Locker{l.RLocker(), l}[i%2]
			wg.Go(func() {
				side.Lock()
				defer side.Unlock()
				order = append(order, i)
			})
			synctest.Wait()
		}
		l.Unlock()
		wg.Wait()
		assert.Equal(t, []int{0, 1, 2, 3, 4, 5, 6, 7}, order)
	})
}

func TestFairTryCallsRespectTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := rwlock.New(aqs.Fair())
		for range 100 {
			l.Lock()
			reader, writer := holder(t, l.RLock), holder(t, l.Lock)
			l.Unlock() // the reader may or may not have run yet
			assert.False(t, l.TryLock())
			assert.False(t, l.TryRLock())
			reader.do(l.RUnlock)
			writer.do(l.Unlock)
		}
	})
}

// In a bubble the clock stands still, so only the count of losses can save the waiter.
func TestWaiterIsServedWhileAnotherLoops(t *testing.T) {
	type lock = *rwlock.ReadWriteLock
	upgrade := func(l lock) { assert.NoError(t, l.Upgrade(background)) }
	for name, c := range map[string]struct {
		waiter     func(lock) sync.Locker
		keepsRead  bool
		enterAgain func(lock)
	}{
		"reader against a writer":    {waiter: lock.RLocker, enterAgain: lock.Lock},
		"writer against a writer":    {waiter: func(l lock) sync.Locker { return l }, enterAgain: lock.Lock},
		"reader against an upgrader": {waiter: lock.RLocker, enterAgain: upgrade, keepsRead: true},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				l := rwlock.New(m.Option)
				l.Lock()
				if c.keepsRead {
					l.RLock()
					defer l.RUnlock()
				}
				served := false
				go func() {
					side := c.waiter(l)
					side.Lock()
					defer side.Unlock()
					served = true
				}()
				turns := 0
				for ; !served && turns < 100; turns++ {
					synctest.Wait() // the waiter has lost, and sleeps again
					l.Unlock()
					c.enterAgain(l)
				}
				assert.True(t, served)
				if m.Fair {
					assert.Equal(t, 1, turns)
				}
				l.Unlock()
			})
		})
	}
}

// A waiter that is woken in vain a few times becomes due, even while the clock stands still.
func TestWaiterIsNotWokenWhileTheLockStaysTaken(t *testing.T) {
	const times = 20
	eachKind(t, func(t *testing.T, newLock func(...aqs.Option) anyLock) {
		synctest.Test(t, func(t *testing.T) {
			l := newLock()
			for range 1 + times {
				l.RLock()
			}
			first := holder(t, l.Lock)
			for range times {
				l.RUnlock()
				synctest.Wait()
			}
			assert.False(t, l.HasDueWaiter(), "after readers that were not the last")
			l.RUnlock()
			synctest.Wait()

			second := holder(t, l.Lock)
			for range times {
				go func() { l.RLock(); l.RUnlock() }()
				synctest.Wait()
			}
			assert.False(t, l.HasDueWaiter(), "after readers that had to wait")
			first.do(l.Unlock)
			second.do(l.Unlock)
		})
	})
}

func TestWriterIsServedWhileReadersOverlap(t *testing.T) {
	for name, write := range map[string]func(*rwlock.ReadWriteLock){
		"Lock": func(l *rwlock.ReadWriteLock) { l.Lock() },
		"Upgrade": func(l *rwlock.ReadWriteLock) {
			l.RLock()
			assert.NoError(t, l.Upgrade(background))
			l.RUnlock()
		},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				l := rwlock.New(m.Option)
				inside, next := holder(t, l.RLock), newActor(t)
				writer := holder(t, func() { write(l) })
				assert.False(t, next.do(l.RLock), "it would take over from the reader inside")
				inside.do(l.RUnlock)
				assert.False(t, writer.blocked())
				writer.do(l.Unlock)
				next.do(l.RUnlock)
				assertIdle(t, l)
			})
		})
	}
}

// Everybody loops until the slowest has had its turns, so one that starves hangs the test.
func TestEveryKindMakesProgressUnderLoad(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		var a, b int // equal unless a writer is inside
		change := func() { a++; b++ }
		read := func() bool {
			l.RLock()
			defer l.RUnlock()
			return assert.Equal(t, a, b)
		}
		write := func() bool {
			l.Lock()
			defer l.Unlock()
			change()
			return true
		}
		upgrade := func() bool {
			l.RLock()
			defer l.RUnlock()
			seen := a
			if !assert.NoError(t, l.Upgrade(background)) {
				return false
			}
			defer l.Unlock()
			defer change()
			return assert.Equal(t, seen, a, "a writer came in between")
		}

		workers := []func() bool{read, read, read, read, write, write, upgrade}
		var finished atomic.Int32
		var wg sync.WaitGroup
		for _, turn := range workers {
			wg.Go(func() {
				for n := 0; n < testkit.Size(300, 20) && turn(); {
					n++
				}
				finished.Add(1)
				for int(finished.Load()) < len(workers) {
					if !turn() {
						return
					}
				}
			})
		}
		wg.Wait()
		assertIdle(t, l)
	})
}

// slowReader stands for a queued reader that does not get to run.
type slowReader struct{}

func (slowReader) TryAcquireShared(int64) int64 { return -1 }
func (slowReader) TryReleaseShared(int64) bool  { return false }

func TestTryCallsFailOnceTheFirstWaiterIsOverdue(t *testing.T) {
	eachKind(t, func(t *testing.T, newLock func(...aqs.Option) anyLock) {
		synctest.Test(t, func(t *testing.T) {
			l := newLock()
			testkit.Start(func() error { return l.Core().AcquireShared(t.Context(), slowReader{}, 0) })
			for _, overdue := range []bool{false, true} {
				assert.Equal(t, !overdue, canTake(l.TryLock, l.Unlock))
				assert.Equal(t, !overdue, canTake(l.TryRLock, l.RUnlock))
				time.Sleep(time.Millisecond)
			}
		})
	})
}
