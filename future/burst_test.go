package future_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/watch"
)

// These tests are for Execute while every worker is busy, and for the reuse of its records.

// execute gives e each of fns through Execute.
func execute(t require.TestingT, e *future.Executor, fns ...intFunc) {
	for _, fn := range fns {
		require.NoError(t, e.Execute(background, action(fn)))
	}
}

// step lets one of the tasks at g return, and the bubble settle.
func (g gate) step() {
	g <- struct{}{}
	synctest.Wait()
}

func TestSurplusWorkerLeavesInTheMiddleOfABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 2}), make(gate)
		defer close(g)
		execute(t, e, g.task, g.task, g.task)
		e.Resize(1)
		g.step()
		assert.Equal(t, stats{Workers: 1, Running: 1, Queued: 1, Completed: 1}, e.Stats())
	})
}

func TestBlockedSubmitterGetsTheFirstRoomInABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1, QueueSize: 1}), make(gate)
		defer close(g)
		execute(t, e, g.task, g.task)
		submitter := testkit.Start(func() error { return e.Execute(background, action(g.task)) })
		require.True(t, submitter.Blocked())
		g.step()
		require.False(t, submitter.Blocked())
		assert.NoError(t, submitter.Result())
	})
}

func TestClosingEndsABurstThatHasRoomLeft(t *testing.T) {
	for name, closeExecutor := range closers {
		inBubble(t, name, func(t *testing.T) {
			e, g := newExecutor(t, config{Workers: 1}), make(gate)
			defer close(g)
			execute(t, e, g.task)
			synctest.Wait()
			closeExecutor(e)
			assert.ErrorIs(t, e.Execute(background, action(neverRuns(t))), future.ErrShutdown)
		})
	}
}

func TestStopCancelsAFutureThatStartedInABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		defer close(g)
		execute(t, e, g.task)
		f := submit(t, e, g.task)
		g.step()
		e.Stop()
		require.True(t, isDone(f))
		assertCanceled(t, f, future.ErrShutdown)
	})
}

func TestFailureInABurstIsCountedAsFailed(t *testing.T) {
	for name, fail := range map[string]intFunc{"panic": panics, "Goexit": exits} {
		inBubble(t, name, func(t *testing.T) {
			e, g := newExecutor(t, config{Workers: 1, OnPanic: func(*future.PanicError) {}}), make(gate)
			execute(t, e, g.task, fail, returns(1))
			close(g)
			assert.Equal(t, stats{Workers: 1, Completed: 2, Failed: 1}, settledStats(e))
		})
	}
}

func TestInspectionThatBeginsInABurstSeesProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		defer close(g)
		execute(t, e, g.task, g.task, g.task, g.task)
		g.step()
		defer watch.Subscribe(watch.Options{})()
		g.step()
		assert.Equal(t, time.Now(), e.Status().Progress)
	})
}

func TestExecutorKeepsNoTaskThatItRejected(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.Reject}), make(gate)
		defer close(g)
		execute(t, e, returns(1)) // it leaves a record to reuse
		synctest.Wait()
		submit(t, e, g.task)
		submit(t, e, g.task)
		fn, collected := tracked()
		assert.ErrorIs(t, e.Execute(background, action(fn)), future.ErrRejected)
		assert.True(t, collected())
	})
}

func TestTaskOnAPanickingCallerLeavesThatPanicAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var seen []any
		e := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.CallerRuns, OnPanic: func(p *future.PanicError) {
			seen = append(seen, p.Value)
		}})
		g := make(gate)
		defer close(g)
		execute(t, e, g.task, g.task)
		assert.PanicsWithValue(t, errBang, func() {
			defer execute(t, e, returns(1), panics)
			panic(errBang)
		})
		assert.Equal(t, []any{errBoom}, seen)
		assert.Equal(t, stats{Workers: 1, Running: 1, Queued: 1, Completed: 1, Failed: 1}, e.Stats())
	})
}
