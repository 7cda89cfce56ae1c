package future_test

import (
	"context"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/watch"
)

// The tests in this file give the race detector calls that nothing but the library orders.

// together repeats each call on a goroutine of its own, and waits for them all.
func together(repeats int, calls ...func()) {
	var all sync.WaitGroup
	for _, call := range calls {
		all.Go(func() {
			for range repeats {
				call()
				runtime.Gosched()
			}
		})
	}
	all.Wait()
}

func TestExecutorMayBeObservedAndResizedWhileItWorks(t *testing.T) {
	whileRecording(t, func(t *testing.T) {
		const repeats = 100
		e := newExecutor(t, config{Workers: 2, QueueSize: 2, Timed: true})
		together(repeats,
			func() { assert.NoError(t, e.Execute(background, action(returns(1)))) },
			func() { assert.NoError(t, errorOf(future.All(submit(t, e, treeSize(e, 1))).Get(background))) },
			func() { assert.NoError(t, errorOf(submit(t, e, returns(1)).Join(background))) },
			func() { schedule(t, e, time.Hour, neverRuns(t)).Cancel() },
			func() { e.Resize(1); e.Resize(3) },
			func() { assert.NoError(t, e.WaitIdle(background)) },
			func() { e.Stats() },
			func() { e.Times() },
			func() { e.Done() },
			func() { e.Status() },
			func() { watch.Active().Snapshot() },
		)
		assert.Equal(t, [2]int64{5 * repeats, repeats}, [2]int64{settledStats(e).Completed, e.Stats().Canceled})
	})
}

func TestClosingMayMeetCancellationsAndTheEndsOfTasks(t *testing.T) {
	for name, closeIt := range closers {
		inBubble(t, name, func(t *testing.T) {
			for range 50 {
				e, g := newExecutor(t, config{Workers: 1}), make(gate)
				running, queued, notDue := submit(t, e, g.task), submit(t, e, returns(1)), schedule(t, e, time.Hour, neverRuns(t))
				all := future.All(running, queued, notDue)
				synctest.Wait()
				together(1,
					func() { closeIt(e) }, func() { close(g) }, func() { <-e.Done() },
					func() { running.Cancel() }, func() { queued.Cancel() }, func() { notDue.Cancel() },
					func() { _, _ = running.Join(background) }, func() { <-running.Done() },
				)
				assertCanceled(t, all)
			}
		})
	}
}

func TestFlightMayBeCalledLeftAndForgottenAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		do := func() { assert.NoError(t, errorOf(f.Do(background, "", returns(1)))) }
		leave := func() {
			ctx, cancel := context.WithCancel(background)
			go cancel()
			_, _ = f.Do(ctx, "", returns(1))
		}
		together(200, do, do, leave, leave, func() { f.Forget("") })
	})
}

func TestZeroGroupMayBeUsedFromSeveralGoroutines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for range 50 {
			var g future.Group
			together(1, func() { g.Go(job(fails)) }, func() { g.Go(job(exits)) }, func() { g.Go(job(returns(1))) })
			wait := func() { assert.Error(t, g.Wait()) }
			together(1, wait, wait, wait)
		}
	})
}

func TestLoopMayLeaveAStreamWhileItsCallsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for range 100 {
			assert.NoError(t, firstError(future.Stream(background, 4, counting(100), func(ctx context.Context, v int) (int, error) {
				if v%2 == 1 {
					return untilCanceled(ctx)
				}
				return v, nil
			})))
		}
	})
}
