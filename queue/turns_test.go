package queue_test

import (
	"cmp"
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

// The tests in this file act between the offer of a turn and the moment when the waiter
// takes it. They line calls up at a lock that is held, so the waiter comes after those.

// gatedQueue is a fair priority queue whose comparisons wait until open is called.
type gatedQueue struct {
	*queue.PriorityBlockingQueue[int]
	open func()
}

func newGatedQueue(capacity int) gatedQueue {
	gate := make(chan struct{})
	compare := func(a, b int) int { <-gate; return a - b }
	return gatedQueue{queue.NewPriorityBlockingQueue(capacity, compare, aqs.Fair()), func() { close(gate) }}
}

// startFilling puts 1, 2 and so on up to the capacity, and keeps the lock until open is called.
func (q gatedQueue) startFilling() {
	testkit.Start(func() outcome { return outcomeOf(q.PutAll(background, numbers(1, q.Cap()))) })
}

// holdLock starts a RemoveFunc that keeps the lock of q, which must have an element, until
// release is called. It then removes the given elements.
func holdLock(q queue.Inspectable[int], remove ...int) (release func()) {
	gate := make(chan struct{})
	testkit.Start(func() int { return q.RemoveFunc(func(v int) bool { <-gate; return slices.Contains(remove, v) }) })
	return func() { close(gate); synctest.Wait() }
}

func startTryTake(q queue.Blocking[int]) *testkit.Call[outcome] {
	return testkit.Start(func() outcome { return outcomeOf(q.TryTake()) })
}

// startBatch starts a call that fills a slice of the given length, and gives what it took.
func startBatch(room int, take func(dst []int) int) *testkit.Call[[]int] {
	return testkit.Start(func() []int {
		dst := make([]int, room)
		return dst[:take(dst)]
	})
}

func TestFairTryInLineFailsWhenItsElementIsRemoved(t *testing.T) {
	empty, closed := outcome{err: queue.ErrEmpty}, outcome{err: queue.ErrClosed}
	for _, c := range []struct {
		remove []int
		close  bool
		want   []outcome // of a Take, and of two TryTakes behind it
	}{
		{nil, false, []outcome{{v: 1}, {v: 2}, {v: 3}}},
		{[]int{2}, false, []outcome{{v: 1}, {v: 3}, empty}},
		{[]int{1, 2}, false, []outcome{{v: 3}, empty, empty}},
		{[]int{1, 2}, true, []outcome{{v: 3}, empty, empty}},
		{[]int{1, 2, 3}, false, []outcome{closed, empty, empty}},
		{[]int{1, 2, 3}, true, []outcome{closed, closed, closed}},
	} {
		synctest.Test(t, func(t *testing.T) {
			q := newGatedQueue(3)
			take := startTake(background, q)
			q.startFilling()
			first, second := startTryTake(q), startTryTake(q)
			if c.close {
				testkit.Start(func() bool { q.Close(); return true })
			}
			release := holdLock(q, c.remove...)
			q.open()
			release()
			q.Close()
			assert.Equal(t, c.want, []outcome{take.Result(), first.Result(), second.Result()}, "%+v", c)
		})
	}
}

func TestFairDrainGetsInLineOnlyForWhatNoWaiterNeeds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newGatedQueue(3)
		take := startTake(background, q)
		q.startFilling()
		noRoom, first, second, late := startBatch(0, q.DrainTo), startBatch(3, q.DrainTo), startTryTake(q), startBatch(3, q.DrainTo)
		release := holdLock(q)
		q.open()
		assert.False(t, noRoom.Blocked() || late.Blocked(), "neither has anything to wait for")
		release()
		assert.Equal(t, []outcome{{v: 1}, {v: 3}}, []outcome{take.Result(), second.Result()})
		assert.Equal(t, [][]int{{}, {2}, {}}, [][]int{noRoom.Result(), first.Result(), late.Result()})
	})
}

func TestBatchThatTakesItsTurnLeavesOneElementForEachWaiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newGatedQueue(5)
		batch := startBatch(5, func(dst []int) int { return outcomeOf(q.TakeBatch(background, dst)).v })
		second, third := startTake(background, q), startTake(background, q)
		q.startFilling()
		q.open()
		assert.Equal(t, []int{1, 2, 3}, batch.Result())
		assert.Equal(t, []outcome{{v: 4}, {v: 5}}, []outcome{second.Result(), third.Result()})
		assert.Equal(t, queue.Stats{Cap: 5, Puts: 5, Takes: 5}, q.Stats())
	})
}

func TestOneTurnServesBothSidesWhenBothWait(t *testing.T) {
	for puts := range 4 {
		synctest.Test(t, func(t *testing.T) {
			q := newGatedQueue(2)
			takes := make([]*testkit.Call[outcome], 2+puts)
			for i := range takes {
				takes[i] = startTake(background, q)
			}
			q.startFilling()
			for _, v := range numbers(3, puts) {
				startPut(background, q, v)
			}
			q.open()
			for i, take := range takes {
				assert.Equal(t, outcome{v: i + 1}, take.Result())
			}
			assertConsistent(t, q.PriorityBlockingQueue)
		})
	}
}

func TestOnlyTheDefaultModeLetsACallGoAheadOfAnOfferedTurn(t *testing.T) {
	put := func(q queue.Blocking[int], v int) error { return q.Put(background, v) }
	for name, c := range map[string]struct {
		put             func(queue.Blocking[int], int) error
		remove          []int
		byDefault, fair []int // the waiter puts 7, and the newcomer 8
	}{
		"TryPut into the kept slot": {queue.Blocking[int].TryPut, []int{2}, []int{0, 1, 8}, []int{0, 1, 7}},
		"TryPut into a spare slot":  {queue.Blocking[int].TryPut, []int{1, 2}, []int{0, 8, 7}, []int{0, 7, 8}},
		"Put into the kept slot":    {put, []int{2}, []int{0, 1, 7}, []int{0, 1, 7}},
		"Put into a spare slot":     {put, []int{1, 2}, []int{0, 8, 7}, []int{0, 7, 8}},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				q := queue.NewPriorityBlockingQueue(3, func(int, int) int { return 0 }, m.Option)
				defer q.Close()
				fill(t, q)
				startPut(background, q, 7)
				release := holdLock(q, c.remove...)
				testkit.Start(func() error { return c.put(q, 8) })
				release()
				assert.Equal(t, map[bool][]int{false: c.byDefault, true: c.fair}[m.Fair], q.Snapshot())
				assertConsistent(t, q)
			})
		})
	}
}

func TestWaiterThatIsCompletedBeforeItsTurnLeavesNoOffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newGatedQueue(2)
		take := startTake(background, q)
		q.startFilling()
		release := holdLock(q, 1)
		q.open()
		release()
		assert.Equal(t, outcome{v: 2}, take.Result())
		assertConsistent(t, q.PriorityBlockingQueue)
	})
}

func TestWaitersThatGiveUpWithoutATurnCloseNoChannel(t *testing.T) {
	conformInspectable(t, func(t *testing.T, q queue.Inspectable[int]) {
		fill(t, q)
		room := selectable(q).NotFull()
		startPut(timeout(t, time.Second), q, 7)
		last := startPut(timeout(t, time.Minute), q, 8)
		defer holdLock(q)()
		assert.Equal(t, context.DeadlineExceeded, last.Result())
		assert.False(t, testkit.IsClosed(room))
	})
}

func TestTakeAnyInLineAtAFairQueueGivesUpWithItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newGatedQueue(2)
		startTake(background, q)
		q.startFilling()
		take := startTakeAny(timeout(t, time.Second), q)
		defer holdLock(q)()
		q.open()
		assert.Equal(t, choice{-1, 0, context.DeadlineExceeded}, take.Result())
	})
}

func TestTakeAnyInLineAtAFairQueueLooksFurtherIfItsElementIsRemoved(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, other := newGatedQueue(2), queue.NewRingQueue[int](1)
		require.NoError(t, other.TryPut(7))
		startTake(background, q)
		q.startFilling()
		take := startTakeAny(background, q, other)
		release := holdLock(q, 2)
		q.open()
		release()
		assert.Equal(t, choice{1, 7, nil}, take.Result())
	})
}

func TestTakeAnyNeedsOnlyTheLockOfTheQueueThatOffersItATurn(t *testing.T) {
	for name, holdAfterJoining := range map[string]func() (busy queue.Selectable[int], hold func() (release func())){
		"the other offers nothing": func() (queue.Selectable[int], func() func()) {
			q := notDueForADay()
			return q, func() func() { return holdLock(q) }
		},
		"the other offers a turn to an earlier take": func() (queue.Selectable[int], func() func()) {
			q := newGatedQueue(2)
			startTake(background, q)
			return q, func() func() {
				q.startFilling()
				defer q.open()
				return holdLock(q)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				busy, hold := holdAfterJoining()
				idle := queue.NewPriorityBlockingQueue(2, cmp.Compare[int])
				take := startTakeAny(background, busy, idle)
				defer hold()()
				synctest.Wait()
				require.Equal(t, outcome{v: 2}, outcomeOf(idle.PutAll(background, []int{8, 7})))
				assert.Equal(t, choice{1, 7, nil}, take.Result())
			})
		})
	}
}

// Each TryPut lines up at the lock before the waiter does, and finds a slot that is kept for it.
func TestEachWaiterCanBeOvertakenOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queue.NewPriorityBlockingQueue(2, cmp.Compare[int])
		require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{0, 7})))
		for range 2 {
			waiter := startPut(background, q, 7)
			for _, c := range []struct {
				remove int
				want   error
			}{{7, nil}, {8, queue.ErrFull}} {
				release := holdLock(q, c.remove)
				try := testkit.Start(func() error { return q.TryPut(8) })
				release()
				require.Equal(t, c.want, try.Result())
			}
			assert.NoError(t, waiter.Result())
			assertConsistent(t, q)
		}
	})
}
