package queue_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

func TestCapacityIsExactAndOrderIsKept(t *testing.T) {
	eachSetup(t, anySize, func(t *testing.T, s setup[int]) {
		q := s.new()
		assert.Equal(t, s.capacity, q.Cap())
		for range 3 { // laps
			vs := fill(t, q)
			assert.Equal(t, s.capacity, q.Len())
			assert.ErrorIs(t, q.TryPut(-1), queue.ErrFull)
			assert.Equal(t, vs, takeN(t, q, len(vs)))
			assert.Zero(t, q.Len())
			assert.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(q.TryTake()))
			if s.capacity > 0 { // start the next lap elsewhere
				require.NoError(t, q.Put(background, 7))
				assert.Equal(t, outcome{v: 7}, outcomeOf(q.TryTake()))
			}
		}
	})
}

func TestNilIsAnElement(t *testing.T) {
	eachSetup(t, smallest, func(t *testing.T, s setup[*int]) {
		q := s.new()
		go func() { assert.NoError(t, q.Put(background, nil)) }()
		assert.Equal(t, []*int{nil}, takeN(t, q, 1))
	})
}

func TestWaitersAreServedInOrderAroundThoseThatLeave(t *testing.T) {
	for name, leaving := range map[string][]int{"none": {}, "first": {0}, "middle": {2}, "last": {4}, "several": {0, 1, 3}} {
		t.Run(name, func(t *testing.T) {
			conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
				contexts := func() (cancel func(), of func(int) context.Context) {
					ctx, cancel := context.WithCancel(background)
					return cancel, func(i int) context.Context {
						if slices.Contains(leaving, i) {
							return ctx
						}
						return background
					}
				}

				cancel, ctxOf := contexts()
				var takes []*testkit.Call[outcome]
				for i := range 5 {
					takes = append(takes, startTake(ctxOf(i), q))
				}
				cancel()
				for _, i := range leaving {
					assert.Equal(t, outcome{err: context.Canceled}, takes[i].Result())
				}
				for i, take := range takes {
					if !slices.Contains(leaving, i) {
						require.True(t, take.Blocked())
						require.NoError(t, q.Put(background, i))
						assert.Equal(t, outcome{v: i}, take.Result())
					}
				}

				cancel, ctxOf = contexts()
				want := fill(t, q)
				var puts []*testkit.Call[error]
				for i := range 5 {
					puts = append(puts, startPut(ctxOf(i), q, -i))
					if !slices.Contains(leaving, i) {
						want = append(want, -i)
					}
				}
				cancel()
				for _, i := range leaving {
					assert.ErrorIs(t, puts[i].Result(), context.Canceled)
				}
				assert.Equal(t, want, takeN(t, q, len(want)))
				assert.Zero(t, q.Len())
			})
		})
	}
}

func TestDeadlineEndsAWait(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		expires := func(wait func(context.Context) error) {
			ctx, cancel := context.WithTimeout(background, time.Second)
			defer cancel()
			start := time.Now()
			assert.Equal(t, context.DeadlineExceeded, wait(ctx))
			assert.Equal(t, time.Second, time.Since(start))
		}
		expires(func(ctx context.Context) error { return outcomeOf(q.Take(ctx)).err })
		expires(func(ctx context.Context) error { return outcomeOf(q.TakeBatch(ctx, make([]int, 2))).err })
		fill(t, q)
		expires(func(ctx context.Context) error { return q.Put(ctx, 1) })
		expires(func(ctx context.Context) error { return outcomeOf(q.PutAll(ctx, []int{1})).err })
		assert.Equal(t, q.Cap(), q.Len())
	})
}

func TestEndedContextFailsFirstAndChangesNothing(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		ended, failed := testkit.Ended(), outcome{err: context.Canceled}
		allFail := func() {
			before := q.Len()
			assert.Equal(t, context.Canceled, q.Put(ended, 1))
			assert.Equal(t, failed, outcomeOf(q.PutAll(ended, []int{1})))
			assert.Equal(t, failed, outcomeOf(q.Take(ended)))
			assert.Equal(t, failed, outcomeOf(q.TakeBatch(ended, make([]int, 1))))
			assert.Empty(t, slices.Collect(q.Consume(ended)))
			assert.Equal(t, before, q.Len())
		}
		allFail()
		put := startPut(background, q, 7)
		allFail()
		assert.Equal(t, []int{7}, takeN(t, q, 1))
		require.NoError(t, put.Result())
		q.Close()
		allFail()
	})
}

func TestCloseFailsPutsAndLetsTakesDrain(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		vs := fill(t, q)
		puts := []*testkit.Call[error]{startPut(background, q, -1), startPut(background, q, -2), startPut(background, q, -3)}
		require.NoError(t, q.Err())
		q.Close()
		for _, put := range puts {
			assert.Equal(t, queue.ErrClosed, put.Result())
		}
		assert.Equal(t, queue.ErrClosed, q.TryPut(-4))
		assert.Equal(t, vs, takeN(t, q, len(vs)))

		closed := outcome{err: queue.ErrClosed}
		assert.Equal(t, queue.ErrClosed, q.Put(background, -5))
		assert.Equal(t, closed, outcomeOf(q.PutAll(background, []int{-6})))
		assert.Equal(t, closed, outcomeOf(q.Take(background)))
		assert.Equal(t, closed, outcomeOf(q.TryTake()))
		assert.Equal(t, closed, outcomeOf(q.TakeBatch(background, make([]int, 1))))
		assert.Zero(t, q.DrainTo(make([]int, 1)))
		assert.Equal(t, queue.ErrClosed, q.Err())
	})
}

func TestCloseWakesEveryTakerAfterTheLastElement(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		takes := []*testkit.Call[outcome]{startTake(background, q), startTake(background, q), startTake(background, q)}
		require.NoError(t, q.Put(background, 7))
		q.Close()
		assert.Equal(t, outcome{v: 7}, takes[0].Result())
		assert.Equal(t, outcome{err: queue.ErrClosed}, takes[1].Result())
		assert.Equal(t, outcome{err: queue.ErrClosed}, takes[2].Result())
	})
}

func TestFirstCloseGivesTheCause(t *testing.T) {
	first, second := errors.New("first"), errors.New("second")
	conform(t, smallest, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		take := startTake(background, q)
		q.CloseWithError(first)
		q.CloseWithError(second)
		q.Close()
		for _, err := range []error{take.Result().err, q.Put(background, 1), q.TryPut(1), outcomeOf(q.TryTake()).err, q.Err()} {
			assert.ErrorIs(t, err, queue.ErrClosed)
			assert.ErrorIs(t, err, first)
			assert.EqualError(t, err, "queue: closed: first")
		}
	})
}

func TestPutAllSaysHowFarItGot(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		ctx, cancel := context.WithCancel(background)
		vs := numbers(0, q.Cap()+5)
		put := testkit.Start(func() outcome { return outcomeOf(q.PutAll(ctx, vs)) })
		assert.Equal(t, vs[:2], takeN(t, q, 2))
		require.True(t, put.Blocked())
		cancel()
		assert.Equal(t, outcome{q.Cap() + 2, context.Canceled}, put.Result())

		rest := make([]int, len(vs))
		assert.Equal(t, vs[2:q.Cap()+2], rest[:q.DrainTo(rest)])
	})
}

func TestTakeBatchWaitsForTheFirstElementOnly(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		dst := make([]int, 2)
		take := testkit.Start(func() outcome { return outcomeOf(q.TakeBatch(background, dst)) })
		require.True(t, take.Blocked())
		require.NoError(t, q.Put(background, 7))
		assert.Equal(t, outcome{v: 1}, take.Result())
		assert.Equal(t, []int{7, 0}, dst)

		if vs := fill(t, q); len(vs) > 0 {
			n := min(len(vs), len(dst))
			assert.Equal(t, outcome{v: n}, outcomeOf(q.TakeBatch(background, dst)))
			assert.Equal(t, vs[:n], dst[:n])
			assert.Equal(t, len(vs)-n, q.Len())
		}
	})
}

func TestEmptyBatchesDoNothing(t *testing.T) {
	conform(t, smallest, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		assert.Zero(t, outcomeOf(q.TakeBatch(background, nil)))
		fill(t, q)
		assert.Zero(t, outcomeOf(q.PutAll(background, nil)))
		assert.Zero(t, q.DrainTo(nil))
		assert.Equal(t, q.Cap(), q.Len())
	})
}

func TestBatchesWakeAWaiterForEachElementAndSlot(t *testing.T) {
	conform(t, func(capacity int) bool { return capacity >= 3 }, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		takes := []*testkit.Call[outcome]{startTake(background, q), startTake(background, q), startTake(background, q)}
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, numbers(0, 3))))
		for i, take := range takes {
			assert.Equal(t, outcome{v: i}, take.Result())
		}
		fill(t, q)
		puts := []*testkit.Call[error]{startPut(background, q, 1), startPut(background, q, 2), startPut(background, q, 3)}
		require.Equal(t, 3, q.DrainTo(make([]int, 3)))
		for _, put := range puts {
			assert.NoError(t, put.Result())
		}
	})
}

func TestBreakingOutOfConsumeLosesNothing(t *testing.T) {
	conform(t, anySize, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		vs := numbers(0, 10)
		go func() {
			defer q.Close()
			assert.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
		}()
		var got []int
		for v := range q.Consume(background) {
			if got = append(got, v); v == 3 {
				break
			}
		}
		assert.Equal(t, vs, slices.AppendSeq(got, q.Consume(background)))
	})
}

func TestNilContextPanicsAndLeavesTheQueueUsable(t *testing.T) {
	conform(t, smallest, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		ctx := testkit.NilContext
		for _, call := range []func(){
			func() { _ = q.Put(ctx, 1) },
			func() { _, _ = q.Take(ctx) },
			func() { _, _ = q.PutAll(ctx, nil) },
			func() { _, _ = q.TakeBatch(ctx, nil) },
			func() { q.Consume(ctx) },
			func() { selectable(q).TakeEach(ctx) },
		} {
			assert.Error(t, testkit.Misuse(t, "queue", "nil context", call))
		}
		startPut(background, q, 7)
		assert.Equal(t, []int{7}, takeN(t, q, 1))
	})
}

func TestBadConstructionPanics(t *testing.T) {
	for _, k := range kinds[int]() {
		if k.capacities[0] > 0 {
			assert.Error(t, testkit.Misuse(t, "queue", "capacity 0", func() { k.new(0) }))
			assert.Error(t, testkit.Misuse(t, "queue", "capacity -1", func() { k.new(-1) }))
		}
	}
	assert.Error(t, testkit.Misuse(t, "queue", "Unbounded", func() { queue.NewArrayBlockingQueue[int](queue.Unbounded) }))
	assert.Error(t, testkit.Misuse(t, "queue", "Unbounded", func() { queue.NewRingQueue[int](queue.Unbounded) }))
	assert.Error(t, testkit.Misuse(t, "queue", "nil function", func() { queue.NewPriorityBlockingQueue[int](1, nil) }))
	assert.Error(t, testkit.Misuse(t, "queue", "nil function", func() { queue.NewDelayQueue[int](1, nil) }))
}

func TestZeroValueThatNeedsASizeSaysSo(t *testing.T) {
	for _, q := range []queue.Blocking[int]{
		new(queue.ArrayBlockingQueue[int]), new(queue.LinkedBlockingQueue[int]), new(queue.RingQueue[int]),
		new(queue.PriorityBlockingQueue[int]), new(queue.DelayQueue[int]), new(queue.BlockingDeque[int]),
	} {
		assert.Error(t, testkit.Misuse(t, "queue", "constructor", func() { _ = q.Put(background, 1) }))
		assert.Error(t, testkit.Misuse(t, "queue", "constructor", func() { _, _ = q.TryTake() }))
		assert.Error(t, testkit.Misuse(t, "queue", "constructor", func() { selectable(q).NotEmpty() }))
		assert.Error(t, testkit.Misuse(t, "queue", "constructor", func() { _, _, _ = queue.TakeAny(background, selectable(q)) }))
		assert.Zero(t, q.Len())
		if q, ok := q.(queue.Inspectable[int]); ok {
			assert.Error(t, testkit.Misuse(t, "queue", "constructor", func() { selectable(q).Stats() }))
			_, found := q.Peek()
			assert.False(t, found)
			assert.Nil(t, q.Snapshot())
		}
	}
}
