package inspect_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
)

func TestWaitsComeLongestFirstByTheBubblesClock(t *testing.T) {
	onStage(t, func(s *stage) {
		rw := s.rwlock("rw")
		readers := cycleOf(s.actor(reading(rw)), s.actor(reading(rw), reading(rw)))
		a := s.actor(writing(rw))
		time.Sleep(time.Minute)
		b := s.actor(reading(rw))
		time.Sleep(time.Second)

		waits := inspect.Waits()
		require.Len(s, waits, 2)
		assert.Equal(s, cycleOf(a, b), ids{waits[0].Goroutine, waits[1].Goroutine})
		assert.Equal(s, []time.Duration{61 * time.Second, time.Second}, []time.Duration{waits[0].Waited, waits[1].Waited})
		assert.ElementsMatch(s, readers, waits[0].Holders)
		assert.IsIncreasing(s, waits[1].Holders)
	})
}

func TestWaitedIsZeroAcrossTheEdgeOfABubble(t *testing.T) {
	ask, answer := make(chan struct{}), make(chan []inspect.Wait)
	go func() { <-ask; answer <- inspect.Waits() }()
	onDefaultStage(t, func(s *stage) {
		l := s.lock("l")
		s.actor(locking(l))
		s.actor(locking(l))
		time.Sleep(time.Hour)
		close(ask)
		waits := <-answer
		require.Len(s, waits, 1)
		assert.Zero(s, waits[0].Waited)
	})
}

func TestAWaitThatIsWokenInVainKeepsItsAge(t *testing.T) {
	onStage(t, func(s *stage) {
		sem := aqs.NewSemaphore(0, s.mode.Option)
		a := s.actor(hold{func(ctx context.Context) error { return sem.Acquire(ctx, 2) }, func() {}})
		time.Sleep(time.Second)
		sem.Release(1)
		synctest.Wait()
		assert.Equal(s, time.Second, s.waitOf(a).Waited)
	})
}

func TestTheStackBeginsAtTheUsersLine(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		l := s.lock("l")
		s.actor(locking(l))
		_, file, line, _ := runtime.Caller(0)
		a := s.actor(hold{func(ctx context.Context) error { return l.LockContext(ctx) }, l.Unlock})
		lines := strings.Split(s.waitOf(a).Stack, "\n")
		assert.Contains(s, lines[0], "TestTheStackBeginsAtTheUsersLine")
		assert.Equal(s, fmt.Sprintf("\t%s:%d", file, line+1), lines[1])
		assert.Regexp(s, `^(.+\n\t.+:\d+\n)+$`, s.waitOf(a).Stack)
		assert.Contains(s, lines[2], "actor", "the callers follow")
		assert.Equal(s, "l", s.waitOf(a).On)
	})
}

func TestLikeWaitsShareTheMemoryOfTheirHoldersHoldsAndStack(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		s.crowd(3, locking(s.lock("l")))
		waits := inspect.Waits()
		require.Len(s, waits, 2)
		assert.Same(s, &waits[0].Holders[0], &waits[1].Holders[0])
		assert.Same(s, &waits[0].Holds[0], &waits[1].Holds[0])
		assert.Same(s, unsafe.StringData(waits[0].Stack), unsafe.StringData(waits[1].Stack))
	})
}

func TestAnUnnamedLockIsKnownByItsAddress(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		l, rw := s.lock(""), s.rwlock("")
		s.actor(locking(l), reading(rw))
		assert.Equal(s, fmt.Sprintf("ReentrantLock %p", l), s.waitOf(s.actor(locking(l))).On)
		assert.Equal(s, fmt.Sprintf("ReadWriteLock %p", rw), s.waitOf(s.actor(reading(rw), upgrading(rw))).On)
		assert.Equal(s, fmt.Sprintf("ReadWriteLock %p", rw), s.waitOf(s.actor(reading(rw))).On)
	})
}

// moodyHooks fails until it is given something to do.
type moodyHooks struct{ then func() }

func (*moodyHooks) TryRelease(int64) bool { return true }

func (h *moodyHooks) TryAcquire(int64) bool {
	if h.then != nil {
		h.then()
	}
	return false
}

func TestAWaitWhoseHookFailsIsForgotten(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		var sync aqs.Synchronizer
		h := new(moodyHooks)
		s.actor(hold{func(ctx context.Context) error { return sync.Acquire(ctx, h, 1) }, nil})
		require.Len(s, inspect.Waits(), 1)
		h.then = runtime.Goexit
		sync.Release(h, 1)
		synctest.Wait()
		assert.Empty(s, inspect.Waits())
	})
}

func TestAWaitInsideAHookGivesWayToTheOuterOneAgain(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		var sync aqs.Synchronizer
		h, l := new(moodyHooks), s.lock("l")
		holder := s.actor(locking(l))
		a := s.actor(hold{func(ctx context.Context) error { return sync.Acquire(ctx, h, 1) }, nil})
		h.then = func() { l.Lock(); l.Unlock() }
		sync.Release(h, 1)
		synctest.Wait()
		assert.Equal(s, "lock", s.waitOf(a).Op)
		holder.stop()
		assert.Equal(s, "acquire", s.waitOf(a).Op)
	})
}

func TestRecordingLastsUntilEachEnableIsDisabled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &stage{T: t}
		first := inspect.Enable(inspect.Config{OnDeadlock: func(inspect.Deadlock) { t.Error("called after its disable") }})
		second := inspect.Enable(inspect.Config{})
		first()
		first()
		s.ring(2, "lock %d")
		assert.Len(t, inspect.Waits(), 2)
		assert.Len(t, inspect.Deadlocks(), 1)

		second()
		assert.Empty(t, inspect.Waits())
		assert.Empty(t, inspect.Deadlocks())
		assert.Contains(t, dump(t), "Recording is off")
		s.enable()
		second()
		assert.Equal(t, "0 deadlocks, 0 goroutines waiting\n", dump(t))
	})
}

func TestALockIsLetGoOnceNobodyWaitsForIt(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		gone := func() weak.Pointer[aqs.ReentrantLock] {
			l, m := s.lock("l"), s.lock("m")
			a := s.actor(locking(l))
			b := s.actor(locking(m), locking(l))
			a.takes(locking(m))
			s.expect(cycleOf(b, a))
			a.stop()
			b.stop()
			return weak.Make(l)
		}()
		testkit.LiveHeap()
		assert.Nil(s, gone.Value())
	})
}

func TestACallThatDoesNotWaitAllocatesNothing(t *testing.T) {
	defer inspect.Enable(inspect.Config{})()
	var l aqs.ReentrantLock
	assert.Zero(t, testing.AllocsPerRun(100, func() { l.Lock(); l.Unlock() }))
}
