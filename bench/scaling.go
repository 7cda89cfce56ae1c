package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// obstacle is something to wait at. The goroutine that made it releases it.
type obstacle struct {
	wait    func(context.Context) error
	release func() // It lets all waiters through.
}

// A run with a million waiters takes many seconds, so there is one for each way
// to wait: shared, exclusive, and on a condition.
const million = 1_000_000

var waiterCounts = []int{10_000, 100_000, million}

var obstacles = []struct {
	name, description string
	most              int // No row has more waiters than this.
	build             func(waiters int) obstacle
}{
	{"sem", "Semaphore.Acquire", million, func(waiters int) obstacle {
		s := aqs.NewSemaphore(0)
		return obstacle{
			wait:    func(ctx context.Context) error { return s.Acquire(ctx, 1) },
			release: func() { s.Release(int64(waiters)) },
		}
	}},
	{"lock", "ReentrantLock.LockContext", million, func(int) obstacle {
		l := aqs.NewReentrantLock()
		l.Lock()
		return obstacle{passing(l.LockContext, l.Unlock), l.Unlock}
	}},
	{"rlock", "ReadWriteLock.RLockContext", million / 10, func(int) obstacle {
		l := rwlock.New()
		l.Lock()
		return obstacle{passing(l.RLockContext, l.RUnlock), l.Unlock}
	}},
	{"latch", "CountDownLatch.Wait", million / 10, func(int) obstacle {
		l := barrier.NewCountDownLatch(1)
		return obstacle{l.Wait, l.CountDown}
	}},
	{"array", "ArrayBlockingQueue.Take", million, func(waiters int) obstacle {
		q := queue.NewArrayBlockingQueue[int](largeCapacity)
		return obstacle{
			wait: func(ctx context.Context) error {
				_, err := q.Take(ctx)
				return err
			},
			release: func() {
				for v := range waiters {
					must(q.Put(context.Background(), v))
				}
			},
		}
	}},
	{"peer", "x/sync/semaphore, for comparison", million / 10, func(waiters int) obstacle {
		s := semaphore.NewWeighted(int64(waiters))
		must(s.Acquire(context.Background(), int64(waiters)))
		return obstacle{
			wait:    func(ctx context.Context) error { return s.Acquire(ctx, 1) },
			release: func() { s.Release(int64(waiters)) },
		}
	}},
}

// passing waits for a lock and gives it straight back.
func passing(lock func(context.Context) error, unlock func()) func(context.Context) error {
	return func(ctx context.Context) error {
		err := lock(ctx)
		if err == nil {
			unlock()
		}
		return err
	}
}

// scalingRow measures one obstacle with one number of waiters.
type scalingRow struct {
	name, description string
	build             func(waiters int) obstacle
	waiters           int
}

// scalingRows goes size by size, so that the goroutines of a large run do not
// slow a small one.
func scalingRows(sizes []int) []scalingRow {
	var rows []scalingRow
	for _, waiters := range sizes {
		for _, o := range obstacles {
			if waiters <= o.most {
				rows = append(rows, scalingRow{fmt.Sprintf("scale/%s/%d", o.name, waiters), o.description, o.build, waiters})
			}
		}
	}
	return rows
}

// waiterCost holds nanoseconds and bytes for each waiter.
type waiterCost struct {
	Park    float64 `json:"park"`
	Cancel  float64 `json:"cancel"`
	Release float64 `json:"release"`
	Heap    float64 `json:"heap"`
	Stack   float64 `json:"stack"`
}

// measure returns the median of five runs for a small row, which is over in
// milliseconds, and a single run for a large one.
func (r scalingRow) measure() (waiterCost, error) {
	if r.waiters >= 100_000 {
		return r.run()
	}
	costs := make([]waiterCost, 5)
	for i := range costs {
		var err error
		if costs[i], err = r.run(); err != nil {
			return waiterCost{}, err
		}
	}
	return waiterCost{
		Park:    medianOf(costs, func(c waiterCost) float64 { return c.Park }),
		Cancel:  medianOf(costs, func(c waiterCost) float64 { return c.Cancel }),
		Release: medianOf(costs, func(c waiterCost) float64 { return c.Release }),
		Heap:    medianOf(costs, func(c waiterCost) float64 { return c.Heap }),
		Stack:   medianOf(costs, func(c waiterCost) float64 { return c.Stack }),
	}, nil
}

// run has the same goroutines wait twice: until they are cancelled, and
// until they are released.
func (r scalingRow) run() (waiterCost, error) {
	// A collection scans every stack, and would swamp whichever phase it fell into.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))

	o := r.build(r.waiters)
	cancelled, released := newWave(r.waiters, context.Canceled), newWave(r.waiters, nil)
	defer released.cancel()
	var started, exited sync.WaitGroup
	defer exited.Wait()

	empty := liveMemory()
	started.Add(r.waiters)
	for range r.waiters {
		exited.Go(func() {
			started.Done()
			cancelled.join(o)
			released.join(o)
		})
	}
	started.Wait()
	settle()

	var cost waiterCost
	n := float64(r.waiters)
	before := liveMemory()
	cost.Park = float64(cancelled.park()) / n
	parked := liveMemory()
	cost.Heap = (float64(parked.HeapAlloc) - float64(before.HeapAlloc)) / n
	cost.Stack = (float64(parked.StackInuse) - float64(empty.StackInuse)) / n
	cost.Cancel = float64(cancelled.end(cancelled.cancel)) / n
	settle()
	released.park()
	cost.Release = float64(released.end(o.release)) / n

	if wrong := cancelled.wrong.Load() + released.wrong.Load(); wrong > 0 {
		return cost, fmt.Errorf("%s: %d waits ended with the wrong result", r.name, wrong)
	}
	return cost, nil
}

// wave is one wait by every goroutine.
type wave struct {
	ctx           context.Context
	cancel        func()
	start         chan struct{}
	entered, left sync.WaitGroup
	want          error
	wrong         atomic.Int64
}

func newWave(waiters int, want error) *wave {
	w := &wave{start: make(chan struct{}), want: want}
	w.ctx, w.cancel = context.WithCancel(context.Background())
	w.entered.Add(waiters)
	w.left.Add(waiters)
	return w
}

func (w *wave) join(o obstacle) {
	<-w.start
	w.entered.Done()
	if err := o.wait(w.ctx); !errors.Is(err, w.want) {
		w.wrong.Add(1)
	}
	w.left.Done()
}

// park sends the goroutines in, and returns the time until all are asleep.
func (w *wave) park() time.Duration {
	began := time.Now()
	close(w.start)
	w.entered.Wait()
	settle()
	return time.Since(began)
}

// end returns the time from the call of wake until every wait has returned.
func (w *wave) end(wake func()) time.Duration {
	began := time.Now()
	wake()
	w.left.Wait()
	return time.Since(began)
}

// settle returns once no other goroutine can run.
func settle() {
	counts := []metrics.Sample{
		{Name: "/sched/goroutines/running:goroutines"},
		{Name: "/sched/goroutines/runnable:goroutines"},
	}
	for {
		runtime.Gosched()
		if metrics.Read(counts); counts[0].Value.Uint64() <= 1 && counts[1].Value.Uint64() == 0 {
			return
		}
	}
}

func liveMemory() *runtime.MemStats {
	runtime.GC()
	return memory()
}
