package aqstest_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/aqstest"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// A mistake is a small program with a typical bug, and with fixed set, its corrected twin.
type mistake struct {
	name    string
	program func(t *testing.T, fixed bool)
	report  string // a regular expression that its report matches
}

var mistakes = []mistake{
	{"OppositeLockOrder", oppositeLockOrder, `deadlock(?s:.*)held by g3, which(?s:.*)held by g2, which`},
	{"UpdateInTwoSections", updateInTwoSections, `the test failed(?s:.*)lost an update`},
	{"ConditionCheckedOnce", conditionCheckedOnce, `took from an empty stock`},
	{"FlagReadOutsideTheLock", flagReadOutsideTheLock, `deadlock(?s:.*)waits in Condition.Wait`},
	{"PermitLeaksOnCancellation", permitLeaksOnCancellation, `a permit has leaked(?s:.*)this context is cancelled`},
	{"PermitsTakenOneByOne", permitsTakenOneByOne, `deadlock(?s:.*)waits in Semaphore.Acquire`},
	{"HookLoadsAndThenStores", hookLoadsAndThenStores, `two holders(?s:.*)Synchronizer.SetState`},
	{"LockAgainstChannel", lockAgainstChannel, `deadlock(?s:.*)waits in chan send`},
	{"ReadLockTakenTwice", readLockTakenTwice, `deadlock(?s:.*)queued behind the writer g\d`},
	{"UpgradeByUnlocking", upgradeByUnlocking, `loaded twice`},
	{"CountDownBeforeTheResult", countDownBeforeTheResult, `the result is missing`},
	{"PartyRegistersItself", partyRegistersItself, `the phase ended without the worker`},
	{"LenAndThenTake", lenAndThenTake, `deadlock(?s:.*)waits in ArrayBlockingQueue.Take on "jobs"`},
	{"FirstProducerCloses", firstProducerCloses, `closed`},
	{"ReplyAfterTheTimeout", replyAfterTheTimeout, `leak(?s:.*)the clock moves(?s:.*)waits in SynchronousQueue.Put`},
	{"SubscribeAfterReading", subscribeAfterReading, `deadlock(?s:.*)waits in Subscription.Take`},
	{"CancelTakenForAStop", cancelTakenForAStop, `the file was used after it was closed`},
	{"ShutdownBeforeTheFollowUp", shutdownBeforeTheFollowUp, `shut down`},
	{"SecondLeaseUnderTheFirst", secondLeaseUnderTheFirst, `deadlock(?s:.*)waits in Pool.Acquire(?s:.*)held by`},
	{"UseAfterRelease", useAfterRelease, `another borrower's data`},
}

// together runs the functions on goroutines of their own, and waits for them.
func together(fs ...func()) {
	var wg sync.WaitGroup
	for _, f := range fs {
		wg.Go(f)
	}
	wg.Wait()
}

func oppositeLockOrder(_ *testing.T, fixed bool) {
	var a, b aqs.ReentrantLock
	both := func(first, second *aqs.ReentrantLock) {
		if fixed {
			first, second = &a, &b
		}
		first.Lock()
		defer first.Unlock()
		second.Lock()
		defer second.Unlock()
	}
	together(func() { both(&a, &b) }, func() { both(&b, &a) })
}

func updateInTwoSections(t *testing.T, fixed bool) {
	var mu aqs.Mutex
	count := 0
	increment := func() {
		mu.Lock()
		next := count + 1
		if !fixed {
			mu.Unlock()
			mu.Lock()
		}
		count = next
		mu.Unlock()
	}
	together(increment, increment)
	assert.Equal(t, 2, count, "lost an update")
}

func conditionCheckedOnce(t *testing.T, fixed bool) {
	var mu aqs.Mutex
	stocked, stock := mu.NewCondition(), 0
	take := func() {
		mu.Lock()
		defer mu.Unlock()
		for stock == 0 {
			if assert.NoError(t, stocked.Wait(t.Context())); !fixed {
				break
			}
		}
		stock--
		assert.GreaterOrEqual(t, stock, 0, "took from an empty stock")
	}
	add := func() {
		mu.Lock()
		defer mu.Unlock()
		stock++
		stocked.Signal()
	}
	together(take, take, func() { add(); add() })
}

func flagReadOutsideTheLock(t *testing.T, fixed bool) {
	var mu aqs.Mutex
	var ready atomic.Bool
	changed := mu.NewCondition()
	together(func() {
		mu.Lock()
		defer mu.Unlock()
		ready.Store(true)
		changed.Broadcast()
	}, func() {
		wasReady := ready.Load()
		mu.Lock()
		defer mu.Unlock()
		if fixed {
			wasReady = ready.Load()
		}
		if !wasReady {
			assert.NoError(t, changed.Wait(t.Context()))
		}
	})
}

func permitLeaksOnCancellation(t *testing.T, fixed bool) {
	permits, jobs := aqs.NewSemaphore(1), queue.NewLinkedBlockingQueue[int](queue.Unbounded)
	ctx := aqstest.Context(t.Context())
	if permits.Acquire(ctx, 1) == nil {
		if err := jobs.Put(ctx, 1); err == nil || fixed {
			permits.Release(1)
		}
	}
	assert.EqualValues(t, 1, permits.Available(), "a permit has leaked")
}

func permitsTakenOneByOne(t *testing.T, fixed bool) {
	permits := aqs.NewSemaphore(3)
	work := func() {
		if fixed {
			assert.NoError(t, permits.Acquire(t.Context(), 3))
		} else {
			for range 3 {
				assert.NoError(t, permits.Acquire(t.Context(), 1))
			}
		}
		permits.Release(3)
	}
	together(work, work)
}

type ownLock struct {
	sync  aqs.Synchronizer
	fixed bool
}

func (l *ownLock) TryAcquire(int64) bool {
	if l.fixed {
		return l.sync.CompareAndSwapState(0, 1)
	}
	if l.sync.State() != 0 {
		return false
	}
	l.sync.SetState(1)
	return true
}

func (l *ownLock) TryRelease(int64) bool {
	l.sync.SetState(0)
	return true
}

func hookLoadsAndThenStores(t *testing.T, fixed bool) {
	l := &ownLock{fixed: fixed}
	var inside atomic.Int32
	visit := func() {
		assert.NoError(t, l.sync.Acquire(t.Context(), l, 1))
		assert.EqualValues(t, 1, inside.Add(1), "two holders")
		aqstest.Yield()
		inside.Add(-1)
		l.sync.Release(l, 1)
	}
	together(visit, visit)
}

func lockAgainstChannel(_ *testing.T, fixed bool) {
	var mu aqs.Mutex
	events := make(chan int)
	together(func() {
		mu.Lock()
		mu.Unlock()
		<-events
	}, func() {
		mu.Lock()
		if fixed {
			mu.Unlock()
		} else {
			defer mu.Unlock()
		}
		events <- 1
	})
}

func readLockTakenTwice(_ *testing.T, fixed bool) {
	var mu rwlock.RWMutex
	together(func() {
		mu.RLock()
		defer mu.RUnlock()
		if !fixed {
			mu.RLock()
			defer mu.RUnlock()
		}
	}, func() {
		mu.Lock()
		defer mu.Unlock()
	})
}

func upgradeByUnlocking(t *testing.T, fixed bool) {
	var mu rwlock.ReadWriteLock
	loads := 0
	get := func() {
		mu.RLock()
		missing := loads == 0
		mu.RUnlock()
		if missing {
			mu.Lock()
			defer mu.Unlock()
			if !fixed || loads == 0 {
				loads++
			}
		}
	}
	together(get, get)
	assert.Equal(t, 1, loads, "loaded twice")
}

func countDownBeforeTheResult(t *testing.T, fixed bool) {
	done := barrier.NewCountDownLatch(1)
	var result atomic.Int32
	go func() {
		if fixed {
			defer done.CountDown()
		} else {
			done.CountDown()
		}
		result.Store(7)
	}()
	require.NoError(t, done.Wait(t.Context()))
	assert.EqualValues(t, 7, result.Load(), "the result is missing")
}

func partyRegistersItself(t *testing.T, fixed bool) {
	phaser := barrier.NewPhaser(1)
	register := func() {
		_, err := phaser.Register(1)
		assert.NoError(t, err)
	}
	var worked atomic.Bool
	if fixed {
		register()
	}
	go func() {
		if !fixed {
			register()
		}
		worked.Store(true)
		_, err := phaser.ArriveAndDeregister()
		assert.NoError(t, err)
	}()
	time.Sleep(time.Millisecond)
	_, err := phaser.ArriveAndWait(t.Context())
	require.NoError(t, err)
	assert.True(t, worked.Load(), "the phase ended without the worker")
}

func lenAndThenTake(t *testing.T, fixed bool) {
	jobs := queue.NewArrayBlockingQueue[int](4, aqs.Named("jobs"))
	_, err := jobs.PutAll(t.Context(), []int{1, 2, 3})
	require.NoError(t, err)
	drain := func() {
		for jobs.Len() > 0 {
			if fixed {
				_, _ = jobs.TryTake()
			} else {
				_, _ = jobs.Take(t.Context())
			}
		}
	}
	together(drain, drain)
}

func firstProducerCloses(t *testing.T, fixed bool) {
	results := queue.NewRingQueue[int](8)
	var left atomic.Int32
	left.Store(2)
	produce := func() {
		last := !fixed && left.Add(-1) == 0
		assert.NoError(t, results.Put(t.Context(), 1))
		if last || fixed && left.Add(-1) == 0 {
			results.Close()
		}
	}
	together(produce, produce, func() {
		for range results.Consume(t.Context()) {
			aqstest.Yield()
		}
	})
}

func replyAfterTheTimeout(t *testing.T, fixed bool) {
	replies := queue.NewSynchronousQueue[int]()
	if fixed {
		defer replies.Close()
	}
	go func() { _ = replies.Put(context.Background(), 1) }()
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, _ = replies.Take(ctx)
}

func subscribeAfterReading(t *testing.T, fixed bool) {
	var status queue.Topic[string]
	together(func() { assert.NoError(t, status.Publish("ready")) }, func() {
		if latest, _ := status.Latest(); latest != "ready" {
			changes := status.Subscribe(t.Context(), queue.SubscriptionConfig{FromLatest: fixed})
			defer changes.Close()
			_, err := changes.Take(t.Context())
			assert.NoError(t, err)
		}
	})
}

func cancelTakenForAStop(t *testing.T, fixed bool) {
	var closed atomic.Bool
	var log aqs.Mutex
	f := future.Go(t.Context(), func(context.Context) (int, error) {
		log.Lock()
		defer log.Unlock()
		assert.False(t, closed.Load(), "the file was used after it was closed")
		return 0, nil
	})
	f.Cancel()
	if fixed {
		_, _ = f.Join(t.Context())
	} else {
		_, _ = f.Get(t.Context())
	}
	closed.Store(true)
}

func shutdownBeforeTheFollowUp(t *testing.T, fixed bool) {
	e, err := future.NewExecutor(future.ExecutorConfig{Workers: 2})
	require.NoError(t, err)
	first := barrier.NewCountDownLatch(1)
	require.NoError(t, e.Execute(t.Context(), func(ctx context.Context) {
		first.CountDown()
		assert.NoError(t, e.Execute(ctx, func(context.Context) {}))
	}))
	require.NoError(t, first.Wait(t.Context()))
	if fixed {
		require.NoError(t, e.WaitIdle(t.Context()))
	}
	require.NoError(t, e.Shutdown(t.Context()))
}

func newPool(t *testing.T, size int) *pool.Pool[*atomic.Int32] {
	p, err := pool.New(pool.Config[*atomic.Int32]{
		MaxSize: size,
		New:     func(context.Context) (*atomic.Int32, error) { return new(atomic.Int32), nil },
	})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, p.Close(context.Background())) })
	return p
}

func secondLeaseUnderTheFirst(t *testing.T, fixed bool) {
	connections := newPool(t, 2)
	request := func(ctx context.Context) error {
		first, err := connections.Acquire(ctx)
		defer first.Release()
		if fixed {
			first.Release()
		}
		second, err2 := connections.Acquire(ctx)
		second.Release()
		return errors.Join(err, err2)
	}
	var g future.Group
	g.Go(request)
	g.Go(request)
	assert.NoError(t, g.Wait())
}

func useAfterRelease(t *testing.T, fixed bool) {
	buffers := newPool(t, 1)
	_, err := future.Map(t.Context(), 2, []int32{1, 2}, func(ctx context.Context, n int32) (int32, error) {
		lease, err := buffers.Acquire(ctx)
		if err != nil {
			return 0, err
		}
		defer lease.Release()
		buffer := lease.Value()
		if buffer.Store(n); !fixed {
			lease.Release()
		}
		assert.Equal(t, n, buffer.Load(), "another borrower's data")
		return n, nil
	})
	assert.NoError(t, err)
}
