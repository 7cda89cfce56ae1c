package aqstest_test

import (
	"context"
	"log"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/aqstest"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/watch"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
)

// These programs are correct, and each does something that could raise a false alarm or hang.

type yieldingWriter struct{ lines int }

func (w *yieldingWriter) Write(p []byte) (int, error) {
	aqstest.Yield()
	w.lines++
	return len(p), nil
}

var correct = map[string]func(t *testing.T){
	"SyncMutexAroundSteps": func(t *testing.T) {
		var mu sync.Mutex
		q := queue.NewRingQueue[int](1)
		cycle := func() {
			mu.Lock()
			defer mu.Unlock()
			assert.NoError(t, q.TryPut(1))
			assert.Equal(t, 1, q.DrainTo(make([]int, 1)))
		}
		together(cycle, cycle, cycle)
	},
	"SyncMutexAfterATimer": func(*testing.T) {
		var mu sync.RWMutex
		together(func() {
			mu.Lock()
			defer mu.Unlock()
			aqstest.Yield()
		}, func() {
			time.Sleep(time.Millisecond)
			mu.RLock()
			defer mu.RUnlock()
		})
	},
	"Once": func(t *testing.T) {
		permits := aqs.NewSemaphore(0)
		release := sync.OnceFunc(func() { permits.Release(1) })
		together(release, release)
		assert.EqualValues(t, 1, permits.Available())
	},
	"Log": func(t *testing.T) {
		out := new(yieldingWriter)
		logger := log.New(out, "", 0)
		together(func() { logger.Print(1) }, func() { logger.Print(2) })
		assert.Equal(t, 2, out.lines)
	},
	"SyncCond": func(*testing.T) {
		var mu aqs.Mutex
		changed, ready := sync.NewCond(&mu), false
		go func() {
			mu.Lock()
			defer mu.Unlock()
			ready = true
			changed.Signal()
		}()
		mu.Lock()
		defer mu.Unlock()
		for !ready {
			changed.Wait()
		}
	},
	"TickerUntilCleanup": func(t *testing.T) {
		ticks := barrier.NewCountDownLatch(3)
		var wg sync.WaitGroup
		wg.Go(func() {
			for ticker := time.Tick(time.Second); ; {
				select {
				case <-ticker:
					ticks.CountDown()
				case <-t.Context().Done():
					return
				}
			}
		})
		t.Cleanup(wg.Wait)
		require.NoError(t, ticks.Wait(t.Context()))
	},
	"PollingForAGoroutine": func(t *testing.T) {
		q := queue.NewLinkedBlockingQueue[int](1)
		go func() { _ = q.TryPut(1) }()
		for polls := 0; q.Len() == 0; polls++ {
			require.Less(t, polls, 1000, "the producer was passed over for too long")
		}
	},
	"PollingForATimer": func(*testing.T) {
		var rang atomic.Bool
		time.AfterFunc(5*time.Millisecond, func() { rang.Store(true) })
		for !rang.Load() {
			aqstest.Yield()
		}
	},
	"SpinningWithoutASingleStep": func(*testing.T) {
		var done atomic.Bool
		go func() {
			aqstest.Yield()
			done.Store(true)
		}()
		for !done.Load() {
			runtime.Gosched()
		}
	},
	"BackingOffWithTryLock": func(*testing.T) {
		var a, b aqs.Mutex
		both := func(first, second *aqs.Mutex) {
			for first.Lock(); !second.TryLock(); first.Lock() {
				first.Unlock()
			}
			second.Unlock()
			first.Unlock()
		}
		together(func() { both(&a, &b) }, func() { both(&b, &a) })
	},
	"ATenSecondGuard": func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		for range 10 {
			aqstest.Yield()
		}
		assert.NoError(t, ctx.Err())
	},
	"ASleepOfAYear": func(*testing.T) { time.Sleep(365 * 24 * time.Hour) },
	"ASleeperThatWasHeldUp": func(t *testing.T) {
		go func() {
			aqstest.Yield()
			time.Sleep(time.Second)
			t.Log("late")
		}()
		time.Sleep(2 * time.Second)
	},
	"AWorkerThatEndsWithItsContext": func(*testing.T) {
		ctx := aqstest.Context(context.Background())
		go func() { _ = aqs.NewSemaphore(0).Acquire(ctx, 1) }()
	},
	"Wait": func(t *testing.T) {
		var mu aqs.Mutex
		count, began := 0, time.Now()
		for range 2 {
			go func() {
				mu.Lock()
				defer mu.Unlock()
				count++
			}()
		}
		aqstest.Wait()
		assert.Equal(t, 2, count)
		assert.Zero(t, time.Since(began))
	},
	"ExecutorAndPoolTimers": func(t *testing.T) {
		e, err := future.NewExecutor(future.ExecutorConfig{Workers: 2, IdleTimeout: time.Second})
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, e.Shutdown(context.Background())) })
		p, err := pool.New(pool.Config[int]{
			MaxSize: 2, MinIdle: 1, MaxLifetime: 3 * time.Second,
			New: func(context.Context) (int, error) { return 1, nil },
		})
		require.NoError(t, err)
		t.Cleanup(func() { assert.NoError(t, p.Close(context.Background())) })
		runs := barrier.NewCountDownLatch(2)
		_, err = future.Every(context.Background(), e, 2*time.Second, func(ctx context.Context) error {
			defer runs.CountDown()
			_ = p.Do(ctx, func(pool.Lease[int]) error { return nil }) // it fails once the pool is closed
			return nil
		})
		require.NoError(t, err)
		require.NoError(t, runs.Wait(t.Context()))
	},
	"StepsInAComparison": func(t *testing.T) {
		q := queue.NewPriorityBlockingQueue(4, func(a, b int) int { aqstest.Yield(); return a - b })
		put := func() { assert.NoError(t, q.Put(t.Context(), 1)) }
		together(put, put, put)
		assert.Equal(t, 3, q.Len())
	},
	"APanicThatIsRecovered": func(t *testing.T) {
		assert.Panics(t, func() {
			var mu aqs.Mutex
			mu.Lock()
			defer mu.Unlock()
			panic("recovered")
		})
	},
}

func TestACorrectProgramPasses(t *testing.T) {
	for name, program := range correct {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			aqstest.Config{Schedules: brief().Schedules / 5}.Explore(t, program)
		})
	}
}

func TestAFutureMayOutliveItsRunOnAContextFromOutside(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	ctx.Done() // makes its channel outside the bubble
	var task *future.FutureTask[int]
	aqstest.Config{Schedules: 1}.Explore(t, func(*testing.T) {
		task = future.NewFutureTask(ctx, func(context.Context) (int, error) { return 0, nil })
	})
	cancel()
	_, err := task.Get(t.Context())
	assert.ErrorIs(t, err, context.Canceled)
}

func TestOtherTestsAreNotScheduled(t *testing.T) {
	inside, done := make(chan struct{}), make(chan struct{})
	contend := func() {
		var mu aqs.Mutex
		visit := func() { mu.Lock(); aqstest.Yield(); mu.Unlock() }
		together(visit, visit)
	}
	go func() {
		defer close(done)
		<-inside
		contend()
		assert.False(t, watch.TracksHolds())
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			contend()
			aqstest.Wait()
			assert.Equal(t, t.Context(), aqstest.Context(t.Context()))
			assert.Zero(t, time.Since(began))
		})
	}()
	aqstest.Config{Schedules: 1}.Explore(t, func(*testing.T) {
		close(inside)
		<-done
	})
	assert.False(t, watch.Recording(watch.Holds), "locks are still sent down their slow paths")
}
