package queue_test

import (
	"cmp"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

// inspected runs f in a bubble, with inspection on.
func inspected(t *testing.T, f func(t *testing.T)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		defer inspect.Enable(inspect.Config{TrackHolds: true})()
		f(t)
	})
}

// onlyWait returns the one wait that there is.
func onlyWait(t *testing.T) inspect.Wait {
	t.Helper()
	waits := inspect.Waits()
	require.Len(t, waits, 1)
	return waits[0]
}

func TestWaitsAreReportedByTheirSideAndTheirQueue(t *testing.T) {
	types := map[string]string{
		"array": "ArrayBlockingQueue", "linked": "LinkedBlockingQueue", "deque": "BlockingDeque", "ring": "RingQueue",
		"priority": "PriorityBlockingQueue", "delay": "DelayQueue", "synchronous": "SynchronousQueue",
	}
	for _, k := range kinds[int]() {
		for _, name := range []string{"", "jobs"} {
			inspected(t, func(t *testing.T) {
				q := selectable(k.new(1, aqs.Named(name)))
				reported := func(op string) {
					w := onlyWait(t)
					assert.Equal(t, op, w.Op)
					assert.Regexp(t, "^"+cmp.Or(name, types[k.name]+" 0x[0-9a-f]+")+"$", w.On)
				}
				take := startTake(timeout(t, time.Second), q)
				reported("take from queue")
				take.Result()
				choose := startTakeAny(timeout(t, time.Second), q)
				reported("take from any queue")
				choose.Result()
				fill(t, q)
				put := startPut(timeout(t, time.Second), q, 1)
				reported("put into queue")
				assert.Error(t, put.Result())
				assert.Empty(t, inspect.Waits())
			})
		}
	}
}

func TestTwoQueuesWithoutNamesAreToldApart(t *testing.T) {
	for _, k := range kinds[int]() {
		inspected(t, func(t *testing.T) {
			a, b := k.new(1), k.new(1)
			k.new(1, aqs.Named("a third"))
			defer a.Close()
			defer b.Close()
			startTake(background, a)
			startTake(background, b)
			waits := inspect.Waits()
			require.Len(t, waits, 2)
			assert.NotEqual(t, waits[0].On, waits[1].On, k.name)
		})
	}
}

func TestWaitForTheLockIsReportedAsTheCallThatWasMade(t *testing.T) {
	type Q = *queue.BlockingDeque[int]
	for _, c := range []struct {
		op   string
		call func(Q)
	}{
		{"put into queue", func(q Q) { _ = q.Put(background, 1) }},
		{"put into queue", func(q Q) { _, _ = q.PutAll(background, []int{1}) }},
		{"take from queue", func(q Q) { _, _ = q.Take(background) }},
		{"take from queue", func(q Q) { _, _ = q.TakeBatch(background, make([]int, 1)) }},
		{"take from queue", func(q Q) { takeAny(background, q) }},
		{"call TryPut", func(q Q) { _ = q.TryPut(1) }},
		{"call TryPutFront", func(q Q) { _ = q.TryPutFront(1) }},
		{"call TryTake", func(q Q) { _, _ = q.TryTake() }},
		{"call TryTakeBack", func(q Q) { _, _ = q.TryTakeBack() }},
		{"call PutEvict", func(q Q) { _, _, _ = q.PutEvict(1) }},
		{"call DrainTo", func(q Q) { q.DrainTo(nil) }},
		{"call RemoveFunc", func(q Q) { q.RemoveFunc(isEven) }},
		{"call Peek", func(q Q) { q.Peek() }},
		{"call Snapshot", func(q Q) { q.Snapshot() }},
		{"call Len", func(q Q) { q.Len() }},
		{"call Stats", func(q Q) { q.Stats() }},
		{"call NotEmpty", func(q Q) { q.NotEmpty() }},
		{"call NotFull", func(q Q) { q.NotFull() }},
		{"call Close", Q.Close},
		{"call CloseWithError", func(q Q) { q.CloseWithError(nil) }},
	} {
		inspected(t, func(t *testing.T) {
			q := queue.NewBlockingDeque[int](2, aqs.Named("jobs"))
			require.NoError(t, q.TryPut(1))
			defer holdLock(q)()
			go c.call(q)
			synctest.Wait()
			w := onlyWait(t)
			assert.Equal(t, []string{c.op, "jobs"}, []string{w.Op, w.On})
			assert.Empty(t, w.Holds, c.op)
		})
	}
}

func TestHoldingTheLockOfAQueueIsNotTracked(t *testing.T) {
	defer inspect.Enable(inspect.Config{TrackHolds: true})()
	q := queue.NewArrayBlockingQueue[int](1)
	assert.Zero(t, testing.AllocsPerRun(20, func() { q.Len(); _, _ = q.TryTake() }))
}

func TestWaitForTheLockIsNotLabelledWhileInspectionIsOff(t *testing.T) {
	q := queue.NewArrayBlockingQueue[int](1)
	q.WithLock(func() { assert.Zero(t, testing.AllocsPerRun(20, func() { q.Len() })) })
}

func TestZeroValueHasALengthWhileItIsLockedAndInspected(t *testing.T) {
	inspected(t, func(t *testing.T) {
		var q queue.ArrayBlockingQueue[int]
		q.WithLock(func() { assert.Zero(t, q.Len()) })
	})
}

func TestWaitEndsEvenIfItsTurnPanics(t *testing.T) {
	inspected(t, func(t *testing.T) {
		q := queue.NewDelayQueue(1, func(v int) time.Time { return make([]time.Time, 1)[v] })
		fill(t, q)
		put := testkit.Start(func() bool { return assert.Panics(t, func() { _ = q.Put(background, 1) }) })
		takeN(t, q, 1)
		assert.True(t, put.Result())
		assert.Empty(t, inspect.Waits())
	})
}
