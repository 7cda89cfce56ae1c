package inspect_test

import (
	"context"
	"encoding/json"
	"fmt"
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
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

const stallAfter = 10 * time.Second // the default

// inbox keeps what a function of a Config is given.
type inbox[T any] struct {
	mu  sync.Mutex
	got []T
}

func (b *inbox[T]) add(v T) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.got = append(b.got, v)
}

func (b *inbox[T]) all() []T {
	synctest.Wait()
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.got)
}

// tracked is a stage with TrackHolds and OnStall.
type tracked struct {
	*stage
	stalls inbox[inspect.Stall]
}

func onTrackedStage(t *testing.T, f func(s *tracked)) {
	onStage(t, func(stage *stage) {
		s := &tracked{stage: stage}
		s.Cleanup(inspect.Enable(inspect.Config{TrackHolds: true, OnStall: s.stalls.add}))
		f(s)
	})
}

// theStall lets a stall ripen, and returns it. Each way to ask must give just that one.
func (s *tracked) theStall() inspect.Stall {
	s.Helper()
	time.Sleep(stallAfter)
	reported := s.stalls.all()
	require.Len(s, reported, 1)
	require.Equal(s, reported, inspect.Stalls())
	return reported[0]
}

// leadsTheDump asserts that the report begins with the stall's cause.
func (s *tracked) leadsTheDump(stall inspect.Stall) {
	s.Helper()
	assert.Regexp(s, `^1 stall, \d+ goroutines? waiting\n\n=== Stall 1: `, dump(s))
	assert.Contains(s, dump(s), stall.Cause)
	s.expect() // what is only likely is no deadlock
}

func (s *tracked) expectNoStall() {
	s.Helper()
	assert.Empty(s, s.stalls.all())
	assert.Empty(s, inspect.Stalls())
}

func (s *stage) mutex(name string) hold {
	m := aqs.NewMutex(aqs.Named(name), s.mode.Option)
	return hold{m.LockContext, m.Unlock}
}

func permits(sem *aqs.Semaphore, n int64) hold {
	return hold{func(ctx context.Context) error { return sem.Acquire(ctx, n) }, func() { sem.Release(n) }}
}

// eachLock runs f on each kind of lock. Its first hold keeps out its second.
func eachLock(t *testing.T, f func(s *tracked, newLock func(name string) (first, second hold))) {
	for kind, newLock := range lockKinds {
		t.Run(kind, func(t *testing.T) {
			onTrackedStage(t, func(s *tracked) {
				f(s, func(name string) (hold, hold) { return newLock(s.stage, name) })
			})
		})
	}
}

var lockKinds = map[string]func(s *stage, name string) (first, second hold){
	"Mutex":                 func(s *stage, name string) (hold, hold) { m := s.mutex(name); return m, m },
	"ReentrantLock":         func(s *stage, name string) (hold, hold) { l := locking(s.lock(name)); return l, l },
	"ReadWriteLock written": func(s *stage, name string) (hold, hold) { l := writing(s.rwlock(name)); return l, l },
	"ReadWriteLock read":    func(s *stage, name string) (hold, hold) { l := s.rwlock(name); return reading(l), writing(l) },
	"RWMutex written":       func(s *stage, name string) (hold, hold) { _, write := s.rwmutex(name); return write, write },
	"RWMutex read":          (*stage).rwmutex,
}

func (s *stage) rwmutex(name string) (read, write hold) {
	m := rwlock.NewRWMutex(aqs.Named(name), s.mode.Option)
	return hold{m.RLockContext, m.RUnlock}, hold{m.LockContext, m.Unlock}
}

// forget takes h on a goroutine that then ends. It returns that goroutine, and the line.
func forget(h hold) (id aqs.GoroutineID, line string) {
	go func() {
		id, line = aqs.CurrentGoroutine(), nextLine()
		_ = h.take(context.Background())
	}()
	synctest.Wait()
	return id, line
}

func nextLine() string {
	_, file, line, _ := runtime.Caller(1)
	return fmt.Sprintf("%s:%d", file[strings.LastIndex(file, "/")+1:], line+1)
}

func goroutines(waits []inspect.Wait) (all ids) {
	for _, w := range waits {
		all = append(all, w.Goroutine)
	}
	return all
}

func TestAForgottenUnlockShowsWhereAndThatItsGoroutineHasEnded(t *testing.T) {
	eachLock(t, func(s *tracked, newLock func(string) (hold, hold)) {
		first, second := newLock("cache")
		culprit, line := forget(first)
		time.Sleep(time.Minute)
		a, b := s.actor(second), s.actor(second)

		stall := s.theStall()
		assert.Equal(s, cycleOf(a, b), goroutines(stall.Waits))
		assert.False(s, stall.Circular)
		require.Len(s, stall.Waits[0].Holds, 1)
		h := stall.Waits[0].Holds[0]
		assert.Equal(s, inspect.Hold{Goroutine: culprit, Held: 70 * time.Second, Stack: h.Stack, Exited: true}, h)
		assert.Contains(s, strings.Split(h.Stack, "\n")[1], line)
		assert.Equal(s, fmt.Sprintf("cache has stayed locked while others waited for 10s. "+
			"Goroutine %d locked it 1m10s ago at %s, and ended without releasing it.", culprit, line), stall.Cause)
		s.leadsTheDump(stall)
		assert.Contains(s, dump(s), fmt.Sprintf("goroutine %d [hold, 1m10s] on cache, taken here; the goroutine has ended\n", culprit))
	})
}

func TestAStallHasTheWaitsOfItsHolders(t *testing.T) {
	eachLock(t, func(s *tracked, newLock func(string) (hold, hold)) {
		first, second := newLock("cache")
		holder := s.actor(first)
		a := s.actor(second)
		stall := s.theStall()
		assert.False(s, stall.Waits[0].Holds[0].Exited)
		assert.Contains(s, stall.Cause, "is still running, or is blocked outside this library")

		holder.takes(hold{barrier.NewCountDownLatch(1, aqs.Named("start")).Wait, nil})
		stall = inspect.Stalls()[0]
		assert.Equal(s, cycleOf(a, holder), goroutines(stall.Waits))
		assert.False(s, stall.Circular)
		assert.Regexp(s, `That goroutine waits at main_test.go:\d+ for start\.$`, stall.Cause)
	})
}

func TestAHoldEndsWithItsRelease(t *testing.T) {
	eachLock(t, func(s *tracked, newLock func(string) (hold, hold)) {
		first, second := newLock("l")
		a := s.actor(first)
		b, c := s.actor(second), s.actor(second)
		a.stop()
		holds := s.waitOf(c).Holds
		require.Len(s, holds, 1)
		assert.Equal(s, b.id, holds[0].Goroutine)
	})
}

func TestMutexesInOppositeOrderAreOneCircularStall(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		left, right := s.mutex("left"), s.mutex("right")
		a, b := s.actor(left), s.actor(right)
		a.takes(right)
		time.Sleep(time.Second)
		b.takes(left)
		time.Sleep(stallAfter)

		require.Len(s, s.stalls.all(), 1, "the second mutex has stalled a second after the first")
		stall := inspect.Stalls()[0]
		assert.True(s, stall.Circular)
		assert.Equal(s, cycleOf(a, b), goroutines(stall.Waits))
		assert.Regexp(s, fmt.Sprintf(`goroutine %[1]d waits at \S+ for right, which goroutine %[2]d took at \S+; `+
			`goroutine %[2]d waits at \S+ for left, which goroutine %[1]d took at`, a.id, b.id), stall.Cause)
		s.leadsTheDump(stall)
	})
}

func TestAMutexLockedTwiceIsCircularButNoDeadlock(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		m := s.mutex("m")
		s.actor(hold{m.take, func() {}}, m)
		stall := s.theStall()
		assert.True(s, stall.Circular)
		assert.Contains(s, stall.Cause, "for m, which it took at")
		s.leadsTheDump(stall)

		m.give() // on its behalf
		synctest.Wait()
		assert.Empty(s, inspect.Stalls())
	})
}

func TestAnRWMutexReadTwiceAroundAWriterIsCircular(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		read, write := s.rwmutex("config")
		reader := s.actor(read)
		writer := s.actor(write)
		reader.takes(read)
		stall := s.theStall()
		assert.True(s, stall.Circular)
		assert.Regexp(s, fmt.Sprintf(`goroutine %[1]d waits at \S+ for config, which goroutine %[2]d took at \S+; `+
			`goroutine %[2]d waits at \S+ for config, behind goroutine %[1]d\.$`, writer.id, reader.id), stall.Cause)
		s.leadsTheDump(stall)
	})
}

func TestReentryAndUpgradingKeepTheHoldsRight(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		rw := s.rwlock("rw")
		rw.RLock()
		require.True(s, rw.TryRLock())
		rw.RUnlock()
		upgrader := s.actor(reading(rw), reading(rw), upgrading(rw))
		holds := s.theStall().Waits[0].Holds
		require.Len(s, holds, 1, "an upgrader is not in its own way")
		assert.Equal(s, aqs.CurrentGoroutine(), holds[0].Goroutine)
		assert.False(s, inspect.Stalls()[0].Circular)

		rw.RUnlock()
		holds = s.waitOf(s.actor(reading(rw))).Holds
		require.Len(s, holds, 2)
		assert.Equal(s, cycleOf(upgrader, upgrader), ids{holds[0].Goroutine, holds[1].Goroutine})
	})
}

func eachBoundedQueue(t *testing.T, f func(s *tracked, q queue.Blocking[int])) {
	for _, newQueue := range []func(...aqs.Option) queue.Blocking[int]{
		func(opts ...aqs.Option) queue.Blocking[int] { return queue.NewArrayBlockingQueue[int](2, opts...) },
		func(opts ...aqs.Option) queue.Blocking[int] { return queue.NewLinkedBlockingQueue[int](2, opts...) },
		func(opts ...aqs.Option) queue.Blocking[int] { return queue.NewBlockingDeque[int](2, opts...) },
		func(opts ...aqs.Option) queue.Blocking[int] { return queue.NewRingQueue[int](2, opts...) },
		func(opts ...aqs.Option) queue.Blocking[int] { return queue.NewSynchronousQueue[int](opts...) },
	} {
		onTrackedStage(t, func(s *tracked) { f(s, newQueue(aqs.Named("jobs"), s.mode.Option)) })
	}
}

func TestAFullQueueStallsOnlyOnceNothingIsTaken(t *testing.T) {
	eachBoundedQueue(t, func(s *tracked, q queue.Blocking[int]) {
		for range 4 {
			go func() { _, _ = q.PutAll(s.Context(), make([]int, 100)) }()
		}
		for range 6 {
			time.Sleep(stallAfter - time.Second)
			s.expectNoStall()
			_, err := q.Take(s.Context())
			require.NoError(s, err)
		}
		stall := s.theStall()
		assert.Equal(s, "queue is full; no take for 10s", stall.Waits[0].Detail)
		assert.Contains(s, stall.Cause, "jobs is full, and nothing has been taken from it for 10s")
		s.leadsTheDump(stall)
	})
}

func TestIdleConsumersAreNoStall(t *testing.T) {
	eachBoundedQueue(t, func(s *tracked, q queue.Blocking[int]) {
		go func() { _, _ = q.Take(s.Context()) }()
		go func() { _, _, _ = queue.TakeAny(s.Context(), q.(queue.Selectable[int])) }()
		go func() { _ = barrier.NewCountDownLatch(1).Wait(s.Context()) }()
		go func() { _, _ = barrier.NewCyclicBarrier(2, nil).Wait(s.Context()) }()
		time.Sleep(time.Hour)
		s.expectNoStall()
		assert.Contains(s, dump(s), "0 deadlocks, 4 goroutines waiting")
	})
}

func TestACallbackThatHangsStallsItsQueue(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		q := queue.NewArrayBlockingQueue[int](2, aqs.Named("jobs"))
		require.NoError(s, q.TryPut(1))
		go q.RemoveFunc(func(int) bool { <-s.Context().Done(); return false })
		synctest.Wait()
		go q.Len()
		stall := s.theStall()
		assert.Equal(s, "jobs has been inside a callback, such as a comparison, while others waited for 10s.", stall.Cause)
		assert.Empty(s, stall.Waits[0].Holders)
		assert.Empty(s, stall.Waits[0].Holds)
	})
}

func TestALastingDeadlockIsShownOnce(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		ring := s.ring(3, "lock %d")
		assert.True(s, s.theStall().Circular)
		assert.True(s, strings.HasPrefix(dump(s), "1 deadlock, 3 goroutines waiting\n"), dump(s))
		assert.Equal(s, ring[1].id, s.reported()[0].Cycle[0].Holds[0].Goroutine)
	})
}

func TestTheStallThatOthersFollowFromComesFirst(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		outer, inner := s.mutex("outer"), s.mutex("inner")
		forget(inner)
		middle := s.actor(outer)
		last := s.actor(outer)
		time.Sleep(time.Second)
		middle.takes(inner)
		time.Sleep(time.Minute)

		stalls := inspect.Stalls()
		require.Len(s, stalls, 2)
		assert.Equal(s, cycleOf(middle), goroutines(stalls[0].Waits))
		assert.Equal(s, cycleOf(last, middle), goroutines(stalls[1].Waits))
	})
}

func TestPermitsAreHeldUntilTheyAreReleased(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		sem := aqs.NewSemaphore(4, aqs.Named("slots"), s.mode.Option)
		forget(permits(sem, 2))
		a, b := s.actor(permits(sem, 1)), s.actor(permits(sem, 1))
		sem.Release(2) // the oldest, since the caller has none
		b.takes(permits(sem, 3))
		a.takes(permits(sem, 3))

		stall := s.theStall()
		assert.Equal(s, "2 permits available", stall.Waits[0].Detail)
		require.Len(s, stall.Waits[0].Holds, 2)
		assert.True(s, stall.Circular)
		assert.Contains(s, stall.Cause, "Every holder of a permit of slots waits for more")
	})
}

func TestEveryWayOfTakingPermitsIsAHold(t *testing.T) {
	for way, take := range map[string]func(*aqs.Semaphore) bool{
		"Acquire":    func(sem *aqs.Semaphore) bool { return sem.Acquire(context.Background(), 2) == nil },
		"TryAcquire": func(sem *aqs.Semaphore) bool { return sem.TryAcquire(2) },
		"Drain":      func(sem *aqs.Semaphore) bool { return sem.Drain() == 2 },
	} {
		onTrackedStage(t, func(s *tracked) {
			sem := aqs.NewSemaphore(2, s.mode.Option)
			require.True(s, take(sem), way)
			waiter := s.actor(permits(sem, 3))
			for range 2 { // the hold lasts until its last permit is back
				holds := s.waitOf(waiter).Holds
				require.Len(s, holds, 1, way)
				assert.Equal(s, aqs.CurrentGoroutine(), holds[0].Goroutine, way)
				sem.Release(1)
				synctest.Wait()
			}
			assert.Empty(s, s.waitOf(waiter).Holds, way)
		})
	}
}

func TestASemaphoreThatIsASignalHasNoHolds(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		sem := aqs.NewSemaphore(0)
		sem.Release(1)
		s.actor(permits(sem, 1), permits(sem, 1))
		stall := s.theStall()
		assert.Empty(s, stall.Waits[0].Holds)
		assert.False(s, stall.Circular)
	})
}

func TestWithoutTrackHoldsAStallSaysHowToLearnMore(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		m := s.mutex("m")
		s.actor(m, m)
		time.Sleep(stallAfter)
		stalls := inspect.Stalls()
		require.Len(s, stalls, 1)
		assert.False(s, stalls[0].Circular)
		assert.Empty(s, stalls[0].Waits[0].Holds)
		assert.Contains(s, dump(s), "Set Config.TrackHolds")
		assert.NotContains(s, dump(s), "0 deadlocks")
	})
}

func TestALockThatKeepsChangingHandsIsNoStall(t *testing.T) {
	eachLock(t, func(s *tracked, newLock func(string) (hold, hold)) {
		_, l := newLock("busy")
		var line []*actor
		for range 6 {
			line = append(line, s.actor(l))
		}
		for _, a := range line {
			time.Sleep(stallAfter - time.Nanosecond)
			s.expectNoStall()
			a.stop()
		}
	})
}

func TestWaitersThatKeepTimingOutDoNotHideAStall(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		m := s.mutex("m")
		forget(m)
		for waiting, i := s.actor(m), 0; i < 30; i++ {
			time.Sleep(time.Second)
			next := s.actor(m)
			waiting.stop()
			waiting = next
		}
		assert.Len(s, s.stalls.all(), 1)
		assert.Len(s, inspect.Stalls(), 1)
	})
}

func TestOnStallIsCalledOnceForEachStall(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		m := s.mutex("m")
		time.Sleep(3 * time.Second)
		first := s.actor(m)
		s.actor(m)
		s.actor(m)
		time.Sleep(stallAfter - time.Nanosecond)
		s.expectNoStall()
		time.Sleep(time.Nanosecond)
		assert.Len(s, s.stalls.all(), 1)
		time.Sleep(time.Hour)
		assert.Len(s, s.stalls.all(), 1)

		first.stop() // one is served, and the last stalls anew
		assert.Empty(s, inspect.Stalls())
		time.Sleep(stallAfter)
		assert.Len(s, s.stalls.all(), 2)
	})
}

func TestAWaitOnAConditionStallsOnlyFromItsSignalOn(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		l := s.lock("l")
		ready := l.NewCondition()
		a := s.actor(locking(l), hold{ready.Wait, func() {}})
		time.Sleep(time.Hour)
		signaller := s.actor(locking(l))
		assert.Empty(s, s.waitOf(a).Holds)
		signaller.takes(hold{func(context.Context) error { ready.Signal(); return nil }, func() {}})
		s.expectNoStall()
		assert.Equal(s, signaller.id, s.theStall().Waits[0].Holds[0].Goroutine)

		signaller.stop()
		assert.Equal(s, a.id, s.waitOf(s.actor(locking(l))).Holds[0].Goroutine, "it has taken the lock back")
	})
}

func TestEachEnableHasItsOwnStallAfterAndStallsUsesTheLeast(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		var quick inbox[inspect.Stall]
		disable := inspect.Enable(inspect.Config{StallAfter: time.Second, OnStall: quick.add})
		m := s.mutex("m")
		s.actor(m, m)
		time.Sleep(time.Second)
		assert.Len(s, quick.all(), 1)
		assert.Len(s, inspect.Stalls(), 1)
		disable()
		s.expectNoStall()

		other := s.mutex("other")
		s.actor(other, other)
		time.Sleep(time.Minute)
		assert.Len(s, quick.all(), 1)
		assert.Len(s, s.stalls.all(), 2)
	})
}

func TestANegativeStallAfterIsRefused(t *testing.T) {
	_ = testkit.Misuse(t, "inspect", "negative StallAfter", func() { inspect.Enable(inspect.Config{StallAfter: -1}) })
	assert.Contains(t, dump(t), "Recording is off")
	assert.Empty(t, inspect.Stalls())
}

func TestJSONHasStallsAndBoundsTheirHolds(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		sem := aqs.NewSemaphore(12)
		s.crowd(13, permits(sem, 1))
		stall := s.theStall()
		stall.Waits[0].Holds = stall.Waits[0].Holds[:10]

		body := get("?format=json").Body
		assert.Contains(s, body.String(), `"MoreHolds":2`)
		var got struct{ Stalls []inspect.Stall }
		require.NoError(s, json.Unmarshal(body.Bytes(), &got))
		assert.Equal(s, []inspect.Stall{stall}, got.Stalls)
	})
}

func TestPermitsThatNeverComeBackDoNotPileUp(t *testing.T) {
	defer inspect.Enable(inspect.Config{TrackHolds: true})()
	sem := aqs.NewSemaphore(1 << 40)
	take := func() {
		for range 20_000 {
			require.True(t, sem.TryAcquire(1))
		}
	}
	take()
	before := testkit.LiveHeap()
	take()
	assert.Less(t, testkit.LiveHeap()-before, int64(1<<20))
	runtime.KeepAlive(sem)
}
