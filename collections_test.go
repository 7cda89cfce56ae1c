package collections_test

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// everyQueue returns one queue of each kind.
func everyQueue(capacity int, opts ...aqs.Option) []queue.Blocking[int] {
	soon := func(v int) time.Time { return time.Now().Add(time.Duration(v%3) * time.Microsecond) }
	return []queue.Blocking[int]{
		queue.NewArrayBlockingQueue[int](capacity, opts...),
		queue.NewLinkedBlockingQueue[int](capacity, opts...),
		queue.NewPriorityBlockingQueue(capacity, cmp.Compare[int], opts...),
		queue.NewDelayQueue(capacity, soon, opts...),
		queue.NewSynchronousQueue[int](opts...),
		queue.NewRingQueue[int](capacity, opts...),
		queue.NewBlockingDeque[int](capacity, opts...),
	}
}

// connections is a pool that counts the objects that it has yet to destroy.
type connections struct {
	*pool.Pool[int64]
	open atomic.Int64
}

func newConnections(t *testing.T, size int, m modes.Mode) *connections {
	t.Helper()
	c := new(connections)
	var err error
	c.Pool, err = pool.New(pool.Config[int64]{
		Name: "connections", MaxSize: size, Fair: m.Fair,
		New:     func(context.Context) (int64, error) { return c.open.Add(1), nil },
		Destroy: func(int64) { c.open.Add(-1) },
	})
	require.NoError(t, err)
	return c
}

func newExecutor(t *testing.T, workers, queueSize int) *future.Executor {
	t.Helper()
	e, err := future.NewExecutor(future.ExecutorConfig{Name: "jobs", Workers: workers, QueueSize: queueSize})
	require.NoError(t, err)
	return e
}

// impatiently repeats call with a timeout that doubles, for as long as it times out.
func impatiently(call func(context.Context) error) error {
	for timeout := time.Microsecond; ; timeout *= 2 {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		err := call(ctx)
		cancel()
		if !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
	}
}

// relay moves elements on until from is closed, and then closes to for the same reason.
func relay(t *testing.T, from, to queue.Blocking[int]) {
	var movers sync.WaitGroup
	for size := range 3 {
		movers.Go(func() {
			buffer := make([]int, size+1)
			for {
				var n int
				if err := impatiently(func(ctx context.Context) (err error) {
					n, err = from.TakeBatch(ctx, buffer)
					return err
				}); err != nil {
					assert.ErrorIs(t, err, queue.ErrClosed)
					return
				}
				rest := buffer[:n]
				assert.NoError(t, impatiently(func(ctx context.Context) error {
					n, err := to.PutAll(ctx, rest)
					rest = rest[n:]
					return err
				}))
			}
		})
	}
	movers.Wait()
	to.CloseWithError(from.Err())
}

// Numbers pass through every kind of queue and then through an executor, whose tasks
// borrow from a pool. Waits time out all along, and the intake closes under load.
func TestAServiceHandlesEachAcceptedRequestOnce(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		const producers, enough = 4, 500
		ctx, errMaintenance := t.Context(), errors.New("down for maintenance")
		queues := everyQueue(3, m.Option)
		intake, outlet := queues[0], queues[len(queues)-1]
		var stages sync.WaitGroup
		for i := range len(queues) - 1 {
			stages.Go(func() { relay(t, queues[i], queues[i+1]) })
		}

		accepted := make([][]int, producers)
		for p := range producers {
			stages.Go(func() {
				for v := p; impatiently(func(ctx context.Context) error { return intake.Put(ctx, v) }) == nil; v += producers {
					accepted[p] = append(accepted[p], v)
				}
			})
		}

		executor, conns := newExecutor(t, 6, 4), newConnections(t, 2, m)
		throttle := aqs.NewSemaphore(4, m.Option)
		lock, handled := rwlock.New(m.Option), map[int]int{}
		handle := func(ctx context.Context, v int) (int, error) {
			if err := impatiently(func(ctx context.Context) error { return throttle.Acquire(ctx, 1) }); err != nil {
				return 0, err
			}
			defer throttle.Release(1)
			return v, conns.Do(ctx, func(conn pool.Lease[int64]) error {
				time.Sleep(10 * time.Microsecond)
				if v%7 == 0 {
					conn.Discard()
				}
				lock.Lock()
				defer lock.Unlock()
				handled[v]++
				return nil
			})
		}

		var results []*future.Future[int]
		for v := range outlet.Consume(ctx) {
			f, err := future.Submit(ctx, executor, func(ctx context.Context) (int, error) { return handle(ctx, v) })
			require.NoError(t, err)
			if results = append(results, f); len(results) == enough {
				intake.CloseWithError(errMaintenance)
			}
		}
		stages.Wait()
		require.NoError(t, executor.Shutdown(ctx))
		require.NoError(t, conns.Close(ctx))

		want := slices.Sorted(slices.Values(slices.Concat(accepted...)))
		got, err := future.All(results...).Get(ctx)
		require.NoError(t, err)
		assert.Equal(t, want, slices.Sorted(slices.Values(got)))
		assert.Equal(t, want, slices.Sorted(maps.Keys(handled)))
		assert.ErrorIs(t, outlet.Err(), errMaintenance)
		assert.Equal(t, future.ExecutorStats{Completed: int64(len(want))}, executor.Stats())
		assert.EqualValues(t, 4, throttle.Available())
		assert.Zero(t, conns.open.Load())
	})
}

// Plain variables carry the results, so the race detector checks each type's ordering.
func TestWorkersComputeInRounds(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		const workers, rounds = 8, 50
		ctx := t.Context()
		var start future.Promise[int]
		var sum int
		var sums []int
		mutex := aqs.NewMutex(m.Option)
		endOfRound := barrier.NewCyclicBarrier(workers, func() error {
			sums, sum = append(sums, sum), 0
			return nil
		}, m.Option)
		phaser, finished := barrier.NewPhaser(workers, m.Option), barrier.NewCountDownLatch(workers, m.Option)

		var results []*future.Future[int]
		for range workers {
			results = append(results, future.Then(ctx, &start.Future, func(ctx context.Context, share int) (phase int, err error) {
				defer finished.CountDown()
				for round := 0; round < rounds && err == nil; round++ {
					mutex.Lock()
					sum += share
					mutex.Unlock()
					if _, err = endOfRound.Wait(ctx); err == nil {
						phase, err = phaser.ArriveAndWait(ctx)
					}
				}
				return phase, err
			}))
		}
		start.Complete(3)
		require.NoError(t, finished.Wait(ctx))
		assert.Equal(t, slices.Repeat([]int{3 * workers}, rounds), sums)
		phases, err := future.All(results...).Get(ctx)
		require.NoError(t, err)
		assert.Equal(t, slices.Repeat([]int{rounds}, workers), phases)
	})
}

// A stream's calls share lookups through a flight, whose function borrows from a pool.
func TestAStreamOfLookupsSharesAPool(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		ctx, conns := t.Context(), newConnections(t, 2, m)
		var flight future.Flight[int, int]
		keys := func(context.Context) iter.Seq2[int, error] {
			return func(yield func(int, error) bool) {
				for i := 0; yield(i/4, nil); {
					i++
				}
			}
		}
		lookUp := func(ctx context.Context, key int) (int, error) {
			return flight.Do(ctx, key, func(ctx context.Context) (int, error) {
				return -key, conns.Do(ctx, func(pool.Lease[int64]) error { time.Sleep(time.Second); return nil })
			})
		}
		var got []int
		for v, err := range future.Stream(ctx, 8, keys, lookUp) {
			require.NoError(t, err)
			if got = append(got, v); len(got) == 9 {
				break
			}
		}
		assert.Equal(t, []int{0, 0, 0, 0, -1, -1, -1, -1, -2}, got)
		require.NoError(t, conns.Close(ctx))
		assert.Zero(t, conns.open.Load())
	})
}

// A group's workers serve a keyed queue and borrow from a pool, with timeouts that make them
// retry. Each session's messages are appended to a plain slice, which the race detector checks.
func TestWorkersKeepTheOrderOfEachSession(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		const sessions, messages = 5, 200
		ctx, conns := t.Context(), newConnections(t, 2, m)
		inbox := queue.NewKeyedQueue[int](queue.KeyedConfig[int]{Capacity: 8, PerKey: 2}, m.Option)
		var want, got [sessions][]int
		deliver := func(ctx context.Context, it queue.Item[int, int]) error {
			ctx, cancel := context.WithTimeout(ctx, time.Millisecond)
			defer cancel()
			if err := conns.Do(ctx, func(pool.Lease[int64]) error {
				time.Sleep(2 * time.Millisecond)
				got[it.Key] = append(got[it.Key], it.Value)
				return nil
			}); err != nil {
				it.Retry(it.Backoff())
			}
			return nil
		}
		workers, _ := future.NewGroup(ctx, future.GroupConfig{Limit: 4})
		for range 4 {
			workers.Go(func(ctx context.Context) error { return inbox.Serve(ctx, deliver) })
		}
		for v := range messages {
			require.NoError(t, impatiently(func(ctx context.Context) error { return inbox.Put(ctx, v%sessions, v) }))
			want[v%sessions] = append(want[v%sessions], v)
		}
		inbox.Close()
		require.NoError(t, workers.Wait())
		require.NoError(t, conns.Close(ctx))
		assert.Equal(t, want, got)
		assert.Positive(t, inbox.Stats().Retries)
	})
}

// A subscriber groups events into batches, and looks each one up through a batcher.
func TestEventsAreBroadcastBatchedAndLookedUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx := t.Context()
		var events queue.Topic[int]
		subscription := events.Subscribe(ctx, queue.SubscriptionConfig{})
		for v := range 5 {
			require.NoError(t, events.Publish(v))
		}
		events.Close()
		squares := future.NewBatcher(future.BatcherConfig{Linger: time.Second}, func(_ context.Context, keys []int) (map[int]int, error) {
			values := map[int]int{}
			for _, key := range keys {
				values[key] = key * key
			}
			return values, nil
		})
		var got [][]int
		for batch, err := range future.Batches(ctx, future.BatchConfig[int]{Size: 3}, subscription.TakeEach) {
			require.NoError(t, err)
			values, err := future.Map(ctx, 3, batch, squares.Do)
			require.NoError(t, err)
			got = append(got, values)
		}
		assert.Equal(t, [][]int{{0, 1, 4}, {9, 16}}, got)
		assert.EqualValues(t, 2, squares.Stats().Calls)
	})
}

func TestTheFirstGoodReplicaAnswersAndTheOthersAreCalledOff(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		ctx, executor, conns := t.Context(), newExecutor(t, 3, 3), newConnections(t, 1, m)
		ask := func(delay time.Duration, answer func() string) *future.Future[string] {
			f, err := future.Schedule(ctx, executor, delay, func(ctx context.Context) (s string, err error) {
				err = conns.Do(ctx, func(pool.Lease[int64]) error { s = answer(); return nil })
				return s, err
			})
			require.NoError(t, err)
			return f
		}
		crashing := ask(time.Second, func() string { panic("crash") })
		good := ask(2*time.Second, func() string { return "good" })
		late := ask(time.Hour, func() string { return "late" })
		fallback := future.NewFutureTask(ctx, func(context.Context) (string, error) { return "cached", nil })
		recovered := future.Catch(ctx, future.Race(crashing, good), func(ctx context.Context, err error) (string, error) {
			var panicked *future.PanicError
			assert.ErrorAs(t, err, &panicked)
			fallback.Run()
			return fallback.Get(ctx)
		})

		answers, err := future.All(future.Any(crashing, good, late), recovered).Get(ctx)
		require.NoError(t, err)
		assert.Equal(t, []string{"good", "cached"}, answers)
		require.NoError(t, executor.Shutdown(ctx))
		states := map[int]future.State{}
		for i, f := range future.AsCompleted(ctx, crashing, good, late) {
			states[i] = f.State()
		}
		assert.Equal(t, map[int]future.State{0: future.Failed, 1: future.Succeeded, 2: future.Canceled}, states)
		require.NoError(t, conns.Close(ctx))
		assert.EqualValues(t, 2, conns.Stats().Destroyed, "the crash costs a connection")
	})
}

func TestOneDeadlineEndsEveryKindOfWaitAndInspectSeesThemAll(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		defer inspect.Enable(inspect.Config{})()
		waits, _, closeAll := everyWait(t, m)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		calls := startAll(ctx, t, waits)
		assert.Len(t, inspect.Waits(), len(waits))
		assert.Empty(t, inspect.Deadlocks())

		for name, call := range calls {
			assert.Equal(t, context.DeadlineExceeded, call.Result(), name)
		}
		closeAll()
		synctest.Wait()
		assert.Empty(t, inspect.Waits())
	})
}

func TestClosingEndsEveryWaitWithThePackagesOwnError(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		_, closable, closeAll := everyWait(t, m)
		calls := startAll(context.Background(), t, closable)
		closeAll()
		want := map[string]error{
			"cyclic barrier": barrier.ErrBroken, "phaser": barrier.ErrTerminated,
			"future": future.ErrCanceled, "join": future.ErrCanceled, "executor": future.ErrShutdown, "pool": pool.ErrClosed, "cold pool": pool.ErrClosed,
		}
		for name, call := range calls {
			assert.ErrorIs(t, call.Result(), cmp.Or(want[name], queue.ErrClosed), name)
		}
	})
}

func TestADeadlockAcrossPackagesIsReportedAndCanBeCancelled(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		var reported future.Promise[inspect.Deadlock]
		defer inspect.Enable(inspect.Config{OnDeadlock: func(d inspect.Deadlock) { reported.Complete(d) }})()
		account, index := aqs.NewReentrantLock(m.Option, aqs.Named("account")), rwlock.New(m.Option, aqs.Named("index"))
		bothHold := barrier.NewCyclicBarrier(2, nil)
		cross := func(held sync.Locker, wanted wait) *future.Future[int] {
			return future.Go(t.Context(), func(ctx context.Context) (int, error) {
				held.Lock()
				defer held.Unlock()
				_, err := bothHold.Wait(ctx)
				return 0, errors.Join(err, wanted(ctx))
			})
		}
		victim, survivor := cross(account, index.LockContext), cross(index.RLocker(), account.LockContext)

		deadlock, err := reported.Get(t.Context())
		require.NoError(t, err)
		require.Len(t, deadlock.Cycle, 2)
		assert.ElementsMatch(t, []string{"account", "index"}, []string{deadlock.Cycle[0].On, deadlock.Cycle[1].On})
		var dump strings.Builder
		require.NoError(t, inspect.Dump(&dump))
		assert.Contains(t, dump.String(), "account")

		victim.Cancel()
		_, err = survivor.Get(t.Context())
		assert.NoError(t, err)
	})
}

func TestGoleakSeesAGoroutineParkedInAQueue(t *testing.T) {
	others := goleak.IgnoreCurrent()
	q := queue.NewArrayBlockingQueue[int](1)
	var taker sync.WaitGroup
	taker.Go(func() {
		_, err := q.Take(context.Background())
		assert.ErrorIs(t, err, queue.ErrClosed)
	})

	// Find looks again and again before it reports, but cannot know that the taker has parked.
	for parked := false; !parked; {
		leak := goleak.Find(others)
		require.Error(t, leak)
		parked = strings.Contains(leak.Error(), "Parker).Park")
	}
	q.Close()
	taker.Wait()
	assert.NoError(t, goleak.Find(others))
}
