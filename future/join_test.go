package future_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

// treeSize counts the nodes of a binary tree, with a task for each.
func treeSize(e *future.Executor, depth int) intFunc {
	return func(ctx context.Context) (int, error) {
		var children []*intFuture
		for range min(depth, 1) * 2 {
			child, err := future.Submit(ctx, e, treeSize(e, depth-1))
			if err != nil {
				return 0, err
			}
			children = append(children, child)
		}
		size := 1
		for _, child := range children {
			n, err := child.Join(ctx)
			if err != nil {
				return 0, err
			}
			size += n
		}
		return size, nil
	}
}

func TestTreeOfSubtasksFinishesOnAnyExecutor(t *testing.T) {
	for _, cfg := range []config{
		{Workers: 1}, {Workers: 4}, {Workers: 1, QueueSize: 1}, {Workers: 4, QueueSize: 1},
		{Workers: 2, QueueSize: 1, OnFull: future.CallerRuns},
	} {
		inBubble(t, fmt.Sprint(cfg.Workers, cfg.QueueSize, cfg.OnFull), func(t *testing.T) {
			e := newExecutor(t, cfg)
			assert.Equal(t, 511, value(t, submit(t, e, treeSize(e, 8))))
			assert.EqualValues(t, 511, e.Stats().Completed)
		})
	}
}

func TestJoinWaitsForTheFunctionAfterCancel(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, first, second := newExecutor(t, config{}), make(gate), make(gate)
		for g, f := range map[gate]*intFuture{first: submit(t, e, first.task), second: future.Go(background, second.task)} {
			join := testkit.Start(func() error { return errorOf(f.Join(background)) })
			f.Cancel()
			assert.Equal(t, context.DeadlineExceeded, errorOf(f.Join(within(t, time.Second))))
			assert.True(t, join.Blocked())
			close(g)
			assert.ErrorIs(t, join.Result(), future.ErrCanceled)
			assert.ErrorIs(t, errorOf(f.Join(testkit.Ended())), future.ErrCanceled)
		}
		assert.ErrorIs(t, errorOf(canceled().Join(background)), future.ErrCanceled)
		assert.Equal(t, context.DeadlineExceeded, errorOf(pending().Join(within(t, time.Second))))
		assertMisuse(t, "nil context", func() { _, _ = pending().Join(testkit.NilContext) })
	})
}

func TestJoinRunsATaskOnlyForATaskOfTheSameExecutor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.CallerRuns}), make(gate)
		submit(t, e, g.task)
		queued := submit(t, e, goroutineID)
		join := func(ctx context.Context) intFunc {
			return func(context.Context) (int, error) { return queued.Join(ctx) }
		}
		assert.Equal(t, context.DeadlineExceeded, errorOf(queued.Join(within(t, time.Second))))
		assertError(t, submit(t, newExecutor(t, config{}), join(within(t, time.Second))), future.Failed, context.DeadlineExceeded)
		assertError(t, submit(t, e, join(testkit.Ended())), future.Failed, context.Canceled)

		me, _ := goroutineID(background)
		assert.Equal(t, me, value(t, submit(t, e, join(background))), "the joining task runs on its caller")
		queued = submit(t, e, goroutineID)
		assert.Equal(t, context.DeadlineExceeded, errorOf(queued.Join(within(t, time.Second))), "which is no task afterwards")
		close(g)
	})
}

func TestOnlyWorkerJoinsAScheduledTaskOnceItIsDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, start := newExecutor(t, config{Workers: 1}), time.Now()
		assert.Equal(t, 1, value(t, submit(t, e, func(ctx context.Context) (int, error) {
			return schedule(t, e, time.Hour, returns(1)).Join(ctx)
		})))
		assert.Equal(t, time.Hour, time.Since(start))
	})
}

func TestSubtaskThatFailsInJoinCostsNoWorker(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		e := newExecutor(t, config{Workers: 1})
		parent := submit(t, e, func(ctx context.Context) (int, error) { return submit(t, e, fail).Join(ctx) })
		assertError(t, parent, future.Failed, want)
		assert.Equal(t, 3, value(t, submit(t, e, treeSize(e, 1))))
		assert.Equal(t, stats{Workers: 1, Completed: 3, Failed: 2}, e.Stats())
	})
}

func TestWorkersThatSubmitNeverAllWaitForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{Workers: 4})
		var ran atomic.Int64
		leaf := func(context.Context) { ran.Add(1) }
		for range 2000 {
			require.NoError(t, e.Execute(background, func(ctx context.Context) {
				time.Sleep(time.Millisecond)
				assert.NoError(t, e.Execute(ctx, leaf))
				assert.NoError(t, e.Execute(ctx, leaf))
			}))
		}
		require.NoError(t, e.WaitIdle(background))
		assert.EqualValues(t, 4000, ran.Load())
	})
}

func TestAWorkerThatHasGivenUpAJoinNoLongerCountsAsWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 2, QueueSize: 1}), make(gate)
		slow := submit(t, e, func(ctx context.Context) (int, error) {
			time.Sleep(time.Minute)
			return 0, e.Execute(ctx, action(returns(1)))
		})
		submit(t, e, func(ctx context.Context) (int, error) {
			assert.ErrorIs(t, errorOf(slow.Join(within(t, time.Second))), context.DeadlineExceeded)
			return g.task(ctx)
		})
		submit(t, e, returns(1))
		time.Sleep(time.Hour)
		assert.Equal(t, stats{Workers: 2, Running: 2, Queued: 1}, settledStats(e))
		close(g)
	})
}

func TestQueueSizeIsExceededOnlyWhenNoWorkerCouldGoOn(t *testing.T) {
	for _, other := range []string{"submits", "joins", "retires"} {
		inBubble(t, other, func(t *testing.T) {
			e, g, full := newExecutor(t, config{Workers: 2, QueueSize: 1}), make(gate), make(gate)
			blocked := submit(t, e, func(ctx context.Context) (int, error) {
				<-full
				return 0, e.Execute(ctx, action(returns(1)))
			})
			submit(t, e, func(ctx context.Context) (int, error) {
				<-g
				switch other {
				case "submits":
					return 0, e.Execute(within(t, time.Hour), action(returns(1)))
				case "joins":
					return blocked.Join(ctx)
				}
				e.Resize(1)
				return 0, nil
			})
			submit(t, e, returns(1))
			close(full)
			assert.Equal(t, stats{Workers: 2, Running: 2, Queued: 1}, settledStats(e))
			close(g)
			assert.NoError(t, errorOf(blocked.Get(within(t, time.Second))))
		})
	}
}

func TestTaskMayStillJoinAfterRunningAnotherUnderCallerRuns(t *testing.T) {
	for _, on := range []string{"a worker", "its caller"} {
		inBubble(t, on, func(t *testing.T) {
			e, g := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.CallerRuns}), make(gate)
			defer close(g)
			var queued *intFuture
			parent := func(ctx context.Context) (int, error) {
				assert.NoError(t, e.Execute(ctx, action(returns(0))))
				return queued.Join(within(t, time.Second))
			}
			if on == "a worker" {
				assert.Equal(t, 7, value(t, submit(t, e, func(ctx context.Context) (int, error) {
					queued = submit(t, e, returns(7))
					return parent(ctx)
				})))
				return
			}
			submit(t, e, g.task)
			queued = submit(t, e, returns(7))
			require.NoError(t, e.Execute(background, action(returns(0)))) // the parent's subtask reuses its record
			assert.Equal(t, 7, value(t, submit(t, e, parent)))
		})
	}
}

func TestJoinReturnsTheValueOfACanceledFunction(t *testing.T) {
	eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
		g := make(gate)
		f := start(background, g.task)
		synctest.Wait()
		f.Cancel()
		close(g)
		v, err := f.Join(background)
		assert.Equal(t, 1, v)
		assert.ErrorIs(t, err, future.ErrCanceled)
		assertCanceled(t, f)
		assert.Zero(t, first(future.Race(f).Join(background)))
	})
}

func first[T any](v T, _ error) T { return v }
