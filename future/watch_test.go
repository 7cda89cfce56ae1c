package future_test

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/watch"
)

// waits lets the bubble settle, and describes the waits that package aqs/inspect would show.
func waits() (all []string) {
	synctest.Wait()
	for _, w := range watch.Active().Snapshot().Waits {
		all = append(all, strings.TrimSpace(w.Op.Kind+": "+w.Op.Verb+" "+w.Name))
	}
	return all
}

func whileRecording(t *testing.T, test func(*testing.T)) {
	synctest.Test(t, func(t *testing.T) {
		defer watch.Subscribe(watch.Options{})()
		test(t)
	})
}

func TestWaitsForAnExecutorAndItsFuturesHaveItsName(t *testing.T) {
	whileRecording(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Name: "jobs"}), make(gate)
		defer close(g)
		value(t, submit(t, e, returns(1)))
		assert.Equal(t, []string{"Executor: wait for task jobs"}, waits())

		f := submit(t, e, g.task)
		testkit.Start(func() error { return errorOf(f.Join(background)) })
		assert.Equal(t, []string{"Future: get result of future jobs"}, waits())
		f.Cancel()
		testkit.Start(func() error { return e.WaitIdle(background) })
		startShutdown(e)
		assert.ElementsMatch(t, []string{
			"Future: get result of future jobs", "Executor: wait for idle executor jobs", "Executor: shut down executor jobs",
		}, waits())
	})
}

func TestWaitsOfAStreamAreDescribed(t *testing.T) {
	whileRecording(t, func(t *testing.T) {
		g := make(gate)
		defer close(g)
		testkit.Start(func() error { return firstError(future.Stream(background, 1, counting(9), ignoringElement(g.task))) })
		assert.ElementsMatch(t, []string{"Stream: wait for room in stream", "Stream: wait for next result"}, waits())
	})
}

func TestExecutorReportsProgressOnlyWhenATaskStartsAheadOfOthers(t *testing.T) {
	whileRecording(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1}), make(gate)
		defer close(g)
		for range 3 {
			submit(t, e, g.task)
		}
		assert.Zero(t, e.Status().Progress)
		g <- struct{}{}
		synctest.Wait()
		assert.Equal(t, time.Now(), e.Status().Progress)
	})
}

func TestTimesCountsNoWaitForATaskThatRunsOnItsCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 1, QueueSize: 1, OnFull: future.CallerRuns, Timed: true}), make(gate)
		defer close(g)
		execute(t, e, g.task, g.task)
		for range 2 { // the second task reuses the record of the first
			assert.NoError(t, e.Execute(background, func(context.Context) { time.Sleep(time.Second) }))
		}
		queued, ran := e.Times()
		assert.Equal(t, []int64{3, 2}, []int64{queued.Count(), ran.Count()})
		assert.Equal(t, []time.Duration{0, 2 * time.Second}, []time.Duration{queued.Sum(), ran.Sum()})
	})
}
