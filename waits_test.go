package collections_test

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// This file sets up one blocked call of every kind, for collections_test.go.

// shutGate is a user's own synchronizer, which admits nobody.
type shutGate struct{ aqs.Synchronizer }

func (*shutGate) TryAcquireShared(int64) int64 { return -1 }
func (*shutGate) TryReleaseShared(int64) bool  { return false }

type wait = func(context.Context) error

// errorOf turns a call that returns a value into one that does not.
func errorOf[T any](call func(context.Context) (T, error)) wait {
	return func(ctx context.Context) error {
		_, err := call(ctx)
		return err
	}
}

func untilDone(ctx context.Context) (int, error) {
	<-ctx.Done()
	return 0, nil
}

// everyWait returns a call of each kind that can only end with its context, and
// those of them that closeAll ends too. The caller holds what they wait for.
func everyWait(t *testing.T, m modes.Mode) (waits, closable map[string]wait, closeAll func()) {
	t.Helper()
	ctx, gate := t.Context(), new(shutGate)
	gate.Configure(m.Option)
	lock, mutex, written, read := aqs.NewReentrantLock(m.Option), aqs.NewMutex(m.Option), rwlock.New(m.Option), rwlock.New(m.Option)
	lock.Lock()
	mutex.Lock()
	written.Lock()
	read.RLock()
	rwMutex := rwlock.NewRWMutex(m.Option)
	rwMutex.Lock()
	var monitor aqs.ReentrantLock
	cyclic, phaser := barrier.NewCyclicBarrier(2, nil, m.Option), barrier.NewPhaser(2, m.Option)
	var promise future.Promise[int]

	conns, executor := newConnections(t, 1, m), newExecutor(t, 1, 1)
	lease, err := conns.Acquire(ctx)
	require.NoError(t, err)
	for range 2 {
		require.NoError(t, executor.Execute(ctx, func(ctx context.Context) { <-ctx.Done() }))
	}

	cold, err := pool.New(pool.Config[int]{MaxSize: 1, MinIdle: 1, New: func(ctx context.Context) (int, error) {
		<-ctx.Done()
		return 0, ctx.Err()
	}})
	require.NoError(t, err)

	closable = map[string]wait{
		"cold pool":      cold.Warm,
		"cyclic barrier": errorOf(cyclic.Wait),
		"phaser":         errorOf(phaser.ArriveAndWait),
		"join":           errorOf(promise.Join),
		"future":         errorOf(promise.Get),
		"pool":           errorOf(conns.Acquire),
		"executor":       func(ctx context.Context) error { return executor.Execute(ctx, func(context.Context) {}) },
	}
	empty, full := everyQueue(1, m.Option), everyQueue(1, m.Option)
	for i, q := range full {
		for q.Len() < q.Cap() {
			require.NoError(t, q.TryPut(0))
		}
		closable[fmt.Sprintf("%T.Put", q)] = func(ctx context.Context) error { return q.Put(ctx, 0) }
		closable[fmt.Sprintf("%T.Take", q)] = errorOf(empty[i].Take)
	}
	var selectable []queue.Selectable[int]
	for _, q := range empty {
		selectable = append(selectable, q.(queue.Selectable[int]))
	}
	closable["TakeAny"] = func(ctx context.Context) error {
		_, _, err := queue.TakeAny(ctx, selectable...)
		return err
	}
	closable["TakeBatchWithin"] = errorOf(func(ctx context.Context) (int, error) {
		return queue.TakeBatchWithin(ctx, empty[0], make([]int, 2), time.Hour)
	})
	idleKeyed, fullKeyed := new(queue.KeyedQueue[int, int]), queue.NewKeyedQueue[int](queue.KeyedConfig[int]{PerKey: 1}, m.Option)
	require.NoError(t, fullKeyed.TryPut(0, 0))
	closable["KeyedQueue.Take"] = errorOf(idleKeyed.Take)
	closable["KeyedQueue.Put"] = func(ctx context.Context) error { return fullKeyed.Put(ctx, 0, 0) }
	var topic queue.Topic[int]
	closable["subscription"] = errorOf(topic.Subscribe(ctx, queue.SubscriptionConfig{}).Take)
	batcher := future.NewBatcher(future.BatcherConfig{}, func(ctx context.Context, _ []int) (map[int]int, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	waits = map[string]wait{
		"batcher": errorOf(func(ctx context.Context) (int, error) { return batcher.Do(ctx, 0) }),
		"batches": func(ctx context.Context) (err error) {
			idle := func(ctx context.Context) iter.Seq2[int, error] { return func(func(int, error) bool) { <-ctx.Done() } }
			for _, err = range future.Batches(ctx, future.BatchConfig[int]{Size: 1}, idle) { //nolint:revive // it keeps the last
			}
			return err
		},
		"synchronizer":   func(ctx context.Context) error { return gate.AcquireShared(ctx, gate, 1) },
		"reentrant lock": lock.LockContext,
		"mutex":          mutex.LockContext,
		"semaphore":      func(ctx context.Context) error { return aqs.NewSemaphore(0, m.Option).Acquire(ctx, 1) },
		"read lock":      written.RLockContext,
		"write lock":     written.LockContext,
		"RWMutex, read":  rwMutex.RLockContext,
		"RWMutex, write": rwMutex.LockContext,
		"idle executor":  executor.WaitIdle,
		"idle queue":     fullKeyed.WaitIdle,
		"flight": errorOf(func(ctx context.Context) (int, error) {
			return new(future.Flight[int, int]).Do(ctx, 0, untilDone)
		}),
		"group": func(ctx context.Context) error {
			g, _ := future.NewGroup(ctx, future.GroupConfig{Limit: 1})
			for more := true; more; {
				more = g.Go(errorOf(untilDone))
			}
			return g.Wait()
		},
		"latch": barrier.NewCountDownLatch(1, m.Option).Wait,
		"upgrade": func(ctx context.Context) error {
			read.RLock()
			defer read.RUnlock()
			return read.Upgrade(ctx)
		},
		"condition": func(ctx context.Context) error {
			monitor.Lock()
			defer monitor.Unlock()
			return monitor.NewCondition().Wait(ctx)
		},
	}
	maps.Copy(waits, closable)

	return waits, closable, func() {
		for _, q := range slices.Concat(empty, full) {
			q.Close()
		}
		idleKeyed.Close()
		fullKeyed.Close()
		topic.Close()
		cyclic.Reset()
		phaser.Terminate()
		promise.Cancel()
		executor.Stop()
		assert.NoError(t, executor.Shutdown(ctx))
		assert.NoError(t, cold.Close(ctx))
		closing := testkit.Start(func() error { return conns.Close(ctx) })
		lease.Release()
		assert.NoError(t, closing.Result())
	}
}

// startAll returns once every call is blocked.
func startAll(ctx context.Context, t *testing.T, waits map[string]wait) map[string]*testkit.Call[error] {
	t.Helper()
	calls := map[string]*testkit.Call[error]{}
	for name, call := range waits {
		calls[name] = testkit.Start(func() error { return call(ctx) })
		assert.True(t, calls[name].Blocked(), name)
	}
	return calls
}
