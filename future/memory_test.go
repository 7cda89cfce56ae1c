package future_test

import (
	"context"
	"errors"
	"maps"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

// burst gives the one worker of e a backlog of n tasks, and then lets it run them.
func burst(ctx context.Context, t *testing.T, e *future.Executor, n int) {
	g := make(gate)
	err := e.Execute(ctx, action(g.task))
	for i := 0; i < n && err == nil; i++ {
		err = e.Execute(ctx, func(context.Context) {})
	}
	close(g)
	require.NoError(t, errors.Join(err, e.WaitIdle(background)))
}

func TestTasksOfABurstFromOneContextAllocateNothing(t *testing.T) {
	for _, ctx := range []context.Context{background, t.Context()} {
		e := newExecutor(t, config{Workers: 1})
		assert.Less(t, testing.AllocsPerRun(5, func() { burst(ctx, t, e, 500) }), 50.0)
	}
}

func TestExecutorKeepsABoundedNumberOfRecords(t *testing.T) {
	e := newExecutor(t, config{Workers: 1, QueueSize: queue.Unbounded})
	burst(background, t, e, 2*future.MaxFreeTasks)
	assert.NotContains(t, e.Leftovers(), "surplus records")
}

func TestBusyWorkerKeepsNoValuesOfAnEarlierTask(t *testing.T) {
	eachSender(t, func(t *testing.T, send sender) {
		e, first, second := newExecutor(t, config{Workers: 1}), make(gate), make(gate)
		defer close(second)
		object, collected := tracked()
		require.NoError(t, e.Execute(context.WithValue(background, contextKey{}, object), action(first.task)))
		require.NoError(t, send(background, e, second.task))
		close(first)
		synctest.Wait()
		assert.True(t, collected())
	})
}

func TestSettledFutureKeepsNoValuesOfItsContext(t *testing.T) {
	for name, after := range map[string]time.Duration{"cancelled": 0, "finished": time.Minute} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{})
			object, collected := tracked()
			ctx := context.WithValue(background, contextKey{}, object)
			once, repeated := must(future.Schedule(ctx, e, time.Second, returns(1))), every(ctx, t, e, fails)
			time.Sleep(after)
			once.Cancel()
			repeated.Cancel()
			synctest.Wait()
			assert.True(t, collected())
			runtime.KeepAlive(once)
			runtime.KeepAlive(repeated)
		})
	}
}

// countingContext never ends, and counts the contexts and functions that wait for it to.
type countingContext struct {
	context.Context
	done     chan struct{}
	attached atomic.Int64
}

func (c *countingContext) Done() <-chan struct{} { return c.done }

// AfterFunc is how package context attaches anything to a context of another package.
func (c *countingContext) AfterFunc(func()) (stop func() bool) {
	c.attached.Add(1)
	return func() bool { c.attached.Add(-1); return true }
}

func TestFinishedWorkLeavesNothingAttachedToItsContext(t *testing.T) {
	uses := maps.Clone(launchers)
	uses["Join of a task that is cancelled before it is due"] = func(ctx context.Context, e *future.Executor, fn intFunc) error {
		f := must(future.Schedule(ctx, e, time.Hour, fn))
		time.AfterFunc(time.Second, func() { f.Cancel() })
		return launchers["Submit"](background, e, func(context.Context) (int, error) { return f.Join(ctx) })
	}
	uses["Stream with a late element"] = func(ctx context.Context, _ *future.Executor, fn intFunc) error {
		return firstError(future.Stream(ctx, 2, slowlyCounting(3), ignoringElement(fn)))
	}
	for name, use := range uses {
		inBubble(t, name, func(t *testing.T) {
			ctx := &countingContext{Context: background, done: make(chan struct{})}
			_ = use(ctx, newExecutor(t, config{}), fails)
			synctest.Wait()
			assert.Zero(t, ctx.attached.Load())
		})
	}
}
