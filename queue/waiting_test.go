package queue_test

import (
	"context"
	"math"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

func TestNoKindOfNewcomerOvertakesAWaitingTake(t *testing.T) {
	oneProcessor(t)
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		for name, newcomer := range map[string]func() bool{
			"Take":      func() bool { return outcomeOf(q.Take(ctx)).err == nil },
			"TakeBatch": func() bool { return outcomeOf(q.TakeBatch(ctx, make([]int, 2))).err == nil },
			"TryTake":   func() bool { return outcomeOf(q.TryTake()).err == nil },
			"DrainTo":   func() bool { return q.DrainTo(make([]int, 2)) > 0 },
		} {
			waiter := startTake(background, q)
			require.NoError(t, q.Put(background, 7))
			require.False(t, newcomer(), name)
			assert.Equal(t, outcome{v: 7}, waiter.Result())
		}
	})
}

func TestNoNewcomerOvertakesAWaitingPut(t *testing.T) {
	oneProcessor(t)
	conform(t, three, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		fill(t, q)
		waiter := startPut(background, q, 7)
		takeN(t, q, 1)
		assert.Equal(t, context.DeadlineExceeded, q.Put(ctx, 8))
		assert.NoError(t, waiter.Result())
	})
}

// slowMatch holds q's lock for an hour, and then removes the elements that match.
func slowMatch(q queue.Inspectable[int], match bool) *testkit.Call[int] {
	until := time.Now().Add(time.Hour)
	return testkit.Start(func() int {
		return q.RemoveFunc(func(int) bool { time.Sleep(time.Until(until)); return match })
	})
}

func TestDeadlineHoldsWhileACallbackHasTheLock(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		start := time.Now()
		fill(t, q)
		asleep, patient := startPut(ctx, q, -1), startPut(background, q, -2)
		removal := slowMatch(q, true)
		latePut, lateTake := startPut(ctx, q, -3), startTake(ctx, q)

		for _, err := range []error{asleep.Result(), latePut.Result(), lateTake.Result().err} {
			assert.Equal(t, context.DeadlineExceeded, err)
		}
		assert.Equal(t, time.Second, time.Since(start))
		assert.Equal(t, q.Cap(), removal.Result())
		assert.NoError(t, patient.Result())
		assert.Equal(t, []int{-2}, q.Snapshot())
	})
}

func TestWaiterThatGivesUpOnItsTurnPassesItOn(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		q := queue.NewPriorityBlockingQueue(3, func(a, b int) int { return a - b }, m.Option)
		fill(t, q)
		first, second := startPut(ctx, q, 7), startPut(background, q, 8)
		release := holdLock(q)
		take := startTake(background, q)
		removal := slowMatch(q, false) // next in line, so it has the lock before the first can take its turn
		release()
		assert.Equal(t, outcome{v: 0}, take.Result())
		assert.Zero(t, removal.Result())
		assert.Equal(t, context.DeadlineExceeded, first.Result())
		assert.NoError(t, second.Result())
	})
}

func TestCallsHeldUpByACallbackGoBeforeItsCallersNext(t *testing.T) {
	oneProcessor(t)
	conform(t, three, func(t *testing.T, b queue.Blocking[int], _ modes.Mode) {
		q, ok := b.(queue.Inspectable[int])
		if !ok {
			return
		}
		require.NoError(t, q.TryPut(0))
		q.RemoveFunc(func(int) bool {
			startPut(background, q, 1)
			startPut(background, q, 2)
			return true
		})
		require.NoError(t, q.Put(background, 3))
		assert.Equal(t, []int{1, 2, 3}, takeN(t, q, 3))
	})
}

func TestCallsHeldUpByACallbackGoBeforeEachOthersNext(t *testing.T) {
	oneProcessor(t)
	conform(t, three, func(t *testing.T, b queue.Blocking[int], _ modes.Mode) {
		q, ok := b.(queue.Inspectable[int])
		if !ok {
			return
		}
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, numbers(0, 3))))
		var twice *testkit.Call[[2]outcome]
		var once *testkit.Call[outcome]
		q.RemoveFunc(func(v int) bool {
			if v == 0 {
				twice = testkit.Start(func() [2]outcome { return [2]outcome{outcomeOf(q.TryTake()), outcomeOf(q.TryTake())} })
				once = startTake(background, q)
			}
			return false
		})
		assert.Equal(t, [2]outcome{{v: 0}, {v: 2}}, twice.Result())
		assert.Equal(t, outcome{v: 1}, once.Result())
	})
}

func TestCallHeldUpByASlowComparisonIsNotOvertaken(t *testing.T) {
	oneProcessor(t)
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		var take *testkit.Call[outcome]
		var q *queue.PriorityBlockingQueue[int]
		q = queue.NewPriorityBlockingQueue(2, func(a, b int) int {
			take = startTake(background, q)
			if !m.Fair { // in a fair queue, even the shortest wait counts
				time.Sleep(time.Millisecond)
			}
			return a - b
		}, m.Option)
		require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{1, 2})))
		assert.Equal(t, []int{2}, takeN(t, q, 1))
		assert.Equal(t, outcome{v: 1}, take.Result())
	})
}

func TestFairTryNeverWaitsForADelayThatEndsBetweenTwoClockReads(t *testing.T) {
	for reads := range 4 {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			q := queue.NewDelayQueue(2, func(hours int) time.Time { return start.Add(time.Duration(hours) * time.Hour) }, aqs.Fair())
			jump := q.UseWallClockThatJumps()
			require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{1, 2})))
			startTake(t.Context(), q)
			jump(time.Hour, reads)
			assert.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(q.TryTake()))
			assert.Zero(t, time.Since(start))
		})
	}
}

func TestSleepingAllocatesNothing(t *testing.T) {
	if testkit.RaceDetector {
		t.Skip("under the race detector, a sync.Pool drops values at random")
	}
	eachSetup(t, smallest, func(t *testing.T, s setup[int]) {
		requests, replies, ctx := s.new(), s.new(), t.Context()
		batch, sources := make([]int, 1), []queue.Selectable[int]{selectable(s.new()), selectable(replies)}
		defer requests.Close()
		go func() {
			for v := range requests.Consume(ctx) {
				_ = replies.Put(ctx, v)
			}
		}()
		assert.Zero(t, testing.AllocsPerRun(200, func() {
			for range s.capacity*2 + 1 { // the last has to wait for room
				_ = requests.Put(ctx, 1)
			}
			for range s.capacity*2 + 1 {
				_, _ = replies.Take(ctx)
			}
			_, _ = requests.PutAll(ctx, batch)
			_, _ = replies.TakeBatch(ctx, batch)
			_ = requests.Put(ctx, 1)
			takeAny(ctx, sources...)
		}))
	})
}

func TestWaitersAreNotReusedAcrossTheEdgeOfABubble(t *testing.T) {
	eachSetup(t, smallest, func(t *testing.T, s setup[int]) {
		exchange := func(t *testing.T, settle func()) {
			q := s.new()
			go func() {
				settle()
				assert.NoError(t, q.Put(background, 7))
			}()
			assert.Equal(t, outcome{v: 7}, outcomeOf(q.Take(t.Context())))
		}
		for range 3 {
			exchange(t, runtime.Gosched)
			synctest.Test(t, func(t *testing.T) { exchange(t, func() { time.Sleep(time.Hour) }) })
		}
	})
}

func TestAReusedWaiterKeepsNoElement(t *testing.T) {
	type object [64]byte
	eachSetup(t, smallest, func(t *testing.T, s setup[*object]) {
		q, objects, done := s.new(), make([]weak.Pointer[object], 20), make(chan struct{})
		go func() {
			defer close(done)
			for i := range objects {
				o := new(object)
				objects[i] = weak.Make(o)
				assert.NoError(t, q.Put(background, o))
			}
		}()
		takeN(t, q, len(objects))
		<-done
		runtime.GC() // only once, which leaves the waiters in their pool
		for _, o := range objects {
			assert.Nil(t, o.Value())
		}
	})
}

func TestAbsurdCapacityPanicsWithTheLimit(t *testing.T) {
	limit := strconv.FormatUint(min(1<<40-1, math.MaxUint), 10) + " bytes"
	for _, capacity := range []int{min(1<<40, math.MaxInt/2), math.MaxInt - 1} {
		assert.Error(t, testkit.Misuse(t, "queue", limit, func() { queue.NewArrayBlockingQueue[int64](capacity) }))
		assert.Error(t, testkit.Misuse(t, "queue", limit, func() { queue.NewRingQueue[struct{}](capacity) }))
		assert.NoError(t, queue.NewArrayBlockingQueue[struct{}](capacity).TryPut(struct{}{}), "its slots take no memory")
	}
}

func TestCloseReadsItsCauseOutsideAnyLock(t *testing.T) {
	conform(t, smallest, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		q.CloseWithError(nosyError{q})
		assert.EqualError(t, q.Err(), "queue: closed: queue: empty")
	})
}

// nosyError uses its queue while it is formatted.
type nosyError struct{ q queue.Blocking[int] }

func (e nosyError) Error() string { return outcomeOf(e.q.TryTake()).err.Error() }

func TestElementIsTakenSoonAfterTheWallClockJumpsPastIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		q := queue.NewDelayQueue(2, func(hours int) time.Time { return start.Add(time.Duration(hours) * time.Hour) })
		jump := q.UseWallClockThatJumps()
		require.NoError(t, q.TryPut(1))
		take := startTake(background, q)
		time.Sleep(time.Minute + time.Millisecond)
		jump(time.Hour, 0)
		assert.Equal(t, outcome{v: 1}, take.Result())
		assert.LessOrEqual(t, time.Since(start), time.Minute+time.Second)
	})
}
