package collections_test

import (
	"context"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/exectrace"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// These tests read an execution trace. A yield or a needless wake-up costs nothing
// in a test, and whole time slices in a busy program.

// yieldsOf returns this module's functions that yield while f runs in a bubble.
func yieldsOf(t *testing.T, f func(t *testing.T)) []string {
	yields := exectrace.Record(t, func() { synctest.Test(t, f) }).Yields
	return slices.DeleteFunc(yields, func(caller string) bool { return !strings.HasPrefix(caller, module) })
}

func TestAYieldIsSeen(t *testing.T) {
	assert.Len(t, yieldsOf(t, func(*testing.T) { runtime.Gosched() }), 1)
}

// repeatTogether has four goroutines each repeat step.
func repeatTogether(step func()) {
	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			for range 50 {
				step()
			}
		})
	}
	all.Wait()
}

func TestQueueCallsNeverYield(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		assert.Empty(t, yieldsOf(t, func(t *testing.T) {
			ctx := t.Context()
			for _, capacity := range []int{1, 64} {
				replies := everyQueue(capacity, m.Option)
				for i, requests := range everyQueue(capacity, m.Option) {
					go func() {
						for v := range requests.Consume(ctx) {
							assert.NoError(t, replies[i].Put(ctx, v))
						}
					}()
					repeatTogether(func() {
						assert.NoError(t, requests.Put(ctx, 0))
						assert.NoError(t, errorOf(replies[i].Take)(ctx))
					})
					requests.Close()
				}
			}
			for _, q := range everyQueue(64, m.Option) {
				go func() { _, _ = q.PutAll(ctx, make([]int, 64)) }()
				for range 64 {
					assert.NoError(t, errorOf(q.Take)(ctx))
				}
				synctest.Wait()
				assert.ErrorIs(t, errorOf(func(context.Context) (int, error) { return q.TryTake() })(ctx), queue.ErrEmpty)
			}
		}))
	})
}

func TestLocksPoolsAndExecutorsNeverYield(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		assert.Empty(t, yieldsOf(t, func(t *testing.T) {
			ctx := t.Context()
			for _, l := range []sync.Locker{
				aqs.NewMutex(m.Option), aqs.NewReentrantLock(m.Option), rwlock.New(m.Option), rwlock.NewRWMutex(m.Option),
			} {
				l.Lock()
				waiter := testkit.Start(func() bool { l.Lock(); l.Unlock(); return true })
				l.Unlock()
				waiter.Result()
				repeatTogether(func() { l.Lock(); l.Unlock() })
			}

			permit, conns, executor := aqs.NewSemaphore(1, m.Option), newConnections(t, 1, m), newExecutor(t, 2, 1)
			rejecting, err := future.NewExecutor(future.ExecutorConfig{Workers: 2, QueueSize: 1, OnFull: future.Reject})
			require.NoError(t, err)
			repeatTogether(func() {
				f, err := future.Submit(ctx, executor, func(ctx context.Context) (int, error) {
					return 0, conns.Do(ctx, func(pool.Lease[int64]) error { return permit.Acquire(ctx, 1) })
				})
				assert.NoError(t, err)
				assert.NoError(t, errorOf(f.Get)(ctx))
				permit.Release(1)
				_ = rejecting.Execute(ctx, func(context.Context) {})
			})
			assert.NoError(t, executor.Shutdown(ctx))
			assert.NoError(t, rejecting.Shutdown(ctx))
			assert.NoError(t, conns.Close(ctx))
		}))
	})
}

func TestReadersUpgradersAndBarriersNeverYield(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that a woken reader has not run yet
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		assert.Empty(t, yieldsOf(t, func(t *testing.T) {
			ctx := t.Context()
			l, mutex := rwlock.New(m.Option), rwlock.NewRWMutex(m.Option)
			l.Lock()
			l.RLock()
			reader := testkit.Start(func() bool { l.RLock(); l.RUnlock(); return true })
			time.Sleep(time.Second) // the reader is due in both modes
			l.Unlock()
			assert.NoError(t, l.Upgrade(ctx))
			assert.False(t, reader.Blocked())
			l.Unlock()
			l.RUnlock()

			cyclic, phaser := barrier.NewCyclicBarrier(4, func() error { return nil }, m.Option), barrier.NewPhaser(4, m.Option)
			latch := barrier.NewCountDownLatch(4, m.Option)
			repeatTogether(func() {
				latch.CountDown()
				assert.NoError(t, latch.Wait(ctx))
				for _, side := range []sync.Locker{l.RLocker(), l, mutex.RLocker(), mutex} {
					side.Lock()
					time.Sleep(time.Microsecond)
					side.Unlock()
				}
				assert.NoError(t, errorOf(cyclic.Wait)(ctx))
				assert.NoError(t, errorOf(phaser.ArriveAndWait)(ctx))
			})
		}))
	})
}

// wakeupsByOnePut puts takers to sleep, lets before run, and returns how many times
// those that still sleep are woken by a single put.
func wakeupsByOnePut(t *testing.T, q queue.Blocking[int], take func(context.Context), before func()) (n int) {
	takers := make([]aqs.GoroutineID, 1000)
	wakeups := exectrace.Record(t, func() {
		synctest.Test(t, func(t *testing.T) {
			for i := range takers {
				go func() {
					takers[i] = aqs.CurrentGoroutine()
					for t.Context().Err() == nil {
						take(t.Context())
					}
				}()
			}
			synctest.Wait()
			before()
			synctest.Wait()
			exectrace.Count(t, func() {
				require.NoError(t, q.Put(t.Context(), 0))
				synctest.Wait()
			})
		})
	}).Wakeups
	for _, id := range takers {
		n += wakeups[int64(id)]
	}
	return n
}

func TestOnePutWakesOneTakerWhateverCameBefore(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that the woken taker never finds a guard taken
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		for _, q := range everyQueue(1000, m.Option) {
			take := func(ctx context.Context) { _, _ = q.Take(ctx) }
			assert.Equal(t, 1, wakeupsByOnePut(t, q, take, func() {
				_, _ = q.PutAll(context.Background(), make([]int, 1000))
				q.DrainTo(make([]int, 1000))
			}), "%T", q)
		}
	})
}

func TestOnePutWakesOneGoroutineInTakeAny(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	for _, q := range everyQueue(1) {
		other := queue.NewRingQueue[int](1)
		take := func(ctx context.Context) { _, _, _ = queue.TakeAny(ctx, other, q.(queue.Selectable[int])) }
		assert.Equal(t, 1, wakeupsByOnePut(t, q, take, func() {}), "%T", q)
	}
}
