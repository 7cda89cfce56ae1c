package inspect_test

import (
	"context"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

// named is a stage on which every value has one name, or none.
type named struct {
	*stage
	name string
}

func eachNaming(t *testing.T, f func(s named, ctx context.Context, opt aqs.Option)) {
	for _, name := range []string{"", "my value"} {
		onStage(t, func(s *stage) { f(named{s, name}, s.Context(), aqs.Named(name)) })
	}
}

// reads starts call, and asserts how its wait is described.
func (s named) reads(op, kind string, holders ids, call func()) {
	s.Helper()
	w := s.waitOf(s.actor(hold{func(context.Context) error { call(); return context.Canceled }, nil}))
	s.describes(w, op, kind)
	assert.Equal(s, holders, w.Holders, op)
	assert.Contains(s, strings.Split(w.Stack, "\n")[1], "terms_test.go", op)
}

func (s named) describes(w inspect.Wait, op, kind string) {
	s.Helper()
	assert.Equal(s, op, w.Op)
	if s.name != "" {
		assert.Equal(s, s.name, w.On, op)
	} else {
		assert.Regexp(s, "^"+regexp.QuoteMeta(kind)+" 0x[0-9a-f]+$", w.On, op)
	}
}

type shutGate struct{}

func (shutGate) TryAcquireShared(int64) int64 { return -1 }
func (shutGate) TryReleaseShared(int64) bool  { return false }

func TestTermsOfLocks(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		l, m, own := s.lock(s.name), aqs.NewMutex(opt), new(ownLock)
		own.Configure(opt)
		holder := cycleOf(s.actor(locking(l), hold{m.LockContext, m.Unlock}, own.hold()))
		s.reads("lock", "ReentrantLock", holder, func() { l.Lock(); l.Unlock() })
		s.reads("lock", "ReentrantLock", holder, func() { _ = l.LockContext(ctx) })
		s.reads("lock", "Mutex", nil, func() { m.Lock(); m.Unlock() })
		s.reads("lock", "Mutex", nil, func() { _ = m.LockContext(ctx) })
		s.reads("acquire permits", "Semaphore", nil, func() { _ = aqs.NewSemaphore(0, opt).Acquire(ctx, 1) })
		s.reads("acquire", "Synchronizer", holder, func() { _ = own.Acquire(ctx, own, 1) })
		s.reads("acquire shared", "Synchronizer", holder, func() { _ = own.AcquireShared(ctx, shutGate{}, 1) })
	})
}

func TestTermsOfConditions(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		for kind, l := range map[string]interface {
			Lock()
			Unlock()
			NewCondition() *aqs.Condition
		}{"ReentrantLock": s.lock(s.name), "Mutex": aqs.NewMutex(opt), "ReadWriteLock": s.rwlock(s.name)} {
			c := l.NewCondition()
			s.reads("wait on condition", kind, nil, func() { l.Lock(); _ = c.Wait(ctx); l.Unlock() })
			s.reads("wait on condition", kind, nil, func() {
				l.Lock()
				_ = c.WaitUntil(ctx, func() bool { return false })
				l.Unlock()
			})
		}
	})
}

func TestTermsOfTheReadWriteLock(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, _ aqs.Option) {
		const kind = "ReadWriteLock"
		rw, read := s.rwlock(s.name), s.rwlock(s.name)
		holder := cycleOf(s.actor(writing(rw), reading(read)))
		visit := func(h hold) func() {
			return func() {
				if h.take(ctx) == nil {
					h.give()
				}
			}
		}
		s.reads("write lock", kind, holder, func() { rw.Lock(); rw.Unlock() })
		s.reads("write lock", kind, holder, visit(writing(rw)))
		s.reads("read lock", kind, holder, func() { rw.RLock(); rw.RUnlock() })
		s.reads("read lock", kind, holder, visit(reading(rw)))
		s.reads("read lock", kind, holder, func() { rw.RLocker().Lock(); rw.RUnlock() })
		s.reads("upgrade to write lock", kind, holder, func() { read.RLock(); _ = read.Upgrade(ctx) })
	})
}

func TestTermsOfTheRWMutex(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		m := rwlock.NewRWMutex(opt)
		s.actor(hold{m.LockContext, m.Unlock})
		s.reads("write lock", "RWMutex", nil, func() { m.Lock(); m.Unlock() })
		s.reads("write lock", "RWMutex", nil, func() { _ = m.LockContext(ctx) })
		s.reads("read lock", "RWMutex", nil, func() { m.RLock(); m.RUnlock() })
		s.reads("read lock", "RWMutex", nil, func() { _ = m.RLockContext(ctx) })
	})
}

func TestTermsOfBarriers(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		s.reads("wait for latch", "CountDownLatch", nil, func() { _ = barrier.NewCountDownLatch(1, opt).Wait(ctx) })
		s.reads("wait at barrier", "CyclicBarrier", nil, func() { _, _ = barrier.NewCyclicBarrier(2, nil, opt).Wait(ctx) })
		s.reads("wait for next phase", "Phaser", nil, func() { _, _ = barrier.NewPhaser(2, opt).ArriveAndWait(ctx) })
		s.reads("wait for next phase", "Phaser", nil, func() { _, _ = barrier.NewPhaser(2, opt).WaitAdvance(ctx, 0) })
	})
}

func TestTermsOfQueues(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		for _, f := range []struct {
			kind string
			q    func() queue.Blocking[int]
		}{
			{"ArrayBlockingQueue", func() queue.Blocking[int] { return queue.NewArrayBlockingQueue[int](1, opt, s.mode.Option) }},
			{"LinkedBlockingQueue", func() queue.Blocking[int] { return queue.NewLinkedBlockingQueue[int](1, opt, s.mode.Option) }},
			{"RingQueue", func() queue.Blocking[int] { return queue.NewRingQueue[int](1, opt, s.mode.Option) }},
			{"SynchronousQueue", func() queue.Blocking[int] { return queue.NewSynchronousQueue[int](opt, s.mode.Option) }},
			{"PriorityBlockingQueue", func() queue.Blocking[int] {
				return queue.NewPriorityBlockingQueue(1, func(a, b int) int { return a - b }, opt, s.mode.Option)
			}},
			{"DelayQueue", func() queue.Blocking[int] {
				return queue.NewDelayQueue(1, func(int) time.Time { return time.Now() }, opt, s.mode.Option)
			}},
		} {
			empty, full := f.q(), f.q()
			_ = full.TryPut(0)
			s.reads("put into queue", f.kind, nil, func() { _ = full.Put(ctx, 1) })
			s.reads("put into queue", f.kind, nil, func() { _, _ = full.PutAll(ctx, []int{1}) })
			s.reads("take from queue", f.kind, nil, func() { _, _ = empty.Take(ctx) })
			s.reads("take from queue", f.kind, nil, func() { _, _ = empty.TakeBatch(ctx, make([]int, 1)) })
			s.reads("take from queue", f.kind, nil, func() { empty.Consume(ctx)(func(int) bool { return true }) })
		}
		s.reads("take from queue", "RingQueue", nil, func() {
			for range queue.NewRingQueue[int](1, opt).Consume(ctx) { // the iterator can be inlined here
				s.Error("an element from nowhere")
			}
		})
	})
}

func TestTakeAnyNamesAllItsQueues(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		urgent, other := queue.NewBlockingDeque[int](1, aqs.Named("urgent")), queue.NewRingQueue[int](1)
		w := s.waitOf(s.actor(hold{func(ctx context.Context) error {
			_, _, err := queue.TakeAny(ctx, urgent, other)
			return err
		}, nil}))
		assert.Equal(s, "take from any queue", w.Op)
		assert.Regexp(s, "^urgent, RingQueue 0x[0-9a-f]+$", w.On)
		assert.Contains(s, strings.Split(w.Stack, "\n")[1], "terms_test.go")
	})
}

func TestACallThatWaitsOnlyForAnInnerLockGoesByItsName(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		q := queue.NewArrayBlockingQueue[int](1, opt)
		require.NoError(s, q.TryPut(1))
		s.actor(hold{func(context.Context) error {
			q.RemoveFunc(func(int) bool { <-ctx.Done(); return false })
			return nil
		}, func() {}})
		s.reads("call TryTake", "ArrayBlockingQueue", nil, func() { _, _ = q.TryTake() })
		s.reads("call Close", "ArrayBlockingQueue", nil, func() { q.Close() })
	})
}

func TestTermsOfFutures(t *testing.T) {
	onDefaultStage(t, func(stage *stage) {
		s, ctx := named{stage: stage}, stage.Context()
		var p future.Promise[int]
		s.reads("get result of future", "Future", nil, func() { _, _ = p.Get(ctx) })
		s.reads("wait for next future", "futures", nil, func() {
			for range future.AsCompleted(ctx, &p.Future) {
				s.Error("a future settled by itself")
			}
		})
	})
}

func TestTermsOfGroupsAndFlights(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, _ aqs.Option) {
		busy := func(context.Context) error { <-ctx.Done(); return ctx.Err() }
		g, _ := future.NewGroup(ctx, future.GroupConfig{Name: s.name, Limit: 1})
		g.Go(busy)
		s.reads("start function in group", "Group", nil, func() { g.Go(busy) })
		s.reads("wait for group", "Group", nil, func() { _ = g.Wait() })

		s.name = ""
		s.reads("wait for shared call", "Flight", nil, func() {
			_, _ = new(future.Flight[int, int]).Do(ctx, 0, func(ctx context.Context) (int, error) { return 0, busy(ctx) })
		})
	})
}

func TestTermsOfTheExecutor(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, _ aqs.Option) {
		e, err := future.NewExecutor(future.ExecutorConfig{Name: s.name, Workers: 1, QueueSize: 1})
		require.NoError(s, err)
		defer e.Stop()
		require.NoError(s, e.Execute(ctx, func(context.Context) {}))
		synctest.Wait()
		require.Len(s, inspect.Waits(), 1)
		s.describes(inspect.Waits()[0], "wait for task", "Executor")
		assert.Contains(s, inspect.Waits()[0].Stack, "future/executor_worker.go")

		busy := func(context.Context) { <-ctx.Done() }
		task := func(context.Context) (int, error) { return 0, nil }
		require.NoError(s, e.Execute(ctx, busy))
		require.NoError(s, e.Execute(ctx, busy))
		s.reads("submit to executor", "Executor", nil, func() { _ = e.Execute(ctx, busy) })
		s.reads("submit to executor", "Executor", nil, func() { _, _ = future.Submit(ctx, e, task) })
		s.reads("submit to executor", "Executor", nil, func() { _, _ = future.Schedule(ctx, e, time.Second, task) })
		s.reads("wait for idle executor", "Executor", nil, func() { _ = e.WaitIdle(ctx) })
		s.reads("shut down executor", "Executor", nil, func() { _ = e.Shutdown(ctx) })
	})
}

func TestALibraryMethodThatIsATaskKeepsItsOwnTerms(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, opt aqs.Option) {
		task := future.NewFutureTask(ctx, queue.NewRingQueue[int](1, opt).Take)
		s.reads("take from queue", "RingQueue", nil, func() { task.Run() })
	})
}

func TestTermsOfThePool(t *testing.T) {
	eachNaming(t, func(s named, ctx context.Context, _ aqs.Option) {
		p, err := pool.New(pool.Config[int]{Name: s.name, MaxSize: 1, Fair: s.mode.Fair, New: func(context.Context) (int, error) {
			<-ctx.Done()
			return 0, ctx.Err()
		}})
		require.NoError(s, err)
		s.reads("acquire from pool", "Pool", nil, func() { _, _ = p.TryAcquire(ctx) })
		s.reads("acquire from pool", "Pool", nil, func() { _, _ = p.Acquire(ctx) })
		s.reads("acquire from pool", "Pool", nil, func() { _ = p.Do(ctx, func(pool.Lease[int]) error { return nil }) })
		cold, err := pool.New(pool.Config[int]{Name: s.name, MaxSize: 1, MinIdle: 1, New: func(context.Context) (int, error) {
			<-ctx.Done()
			return 0, nil
		}})
		require.NoError(s, err)
		s.reads("warm pool", "Pool", nil, func() { _ = cold.Warm(ctx) })
		s.reads("close pool", "Pool", nil, func() { _ = p.Close(ctx) })
	})
}
