package future_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
)

func TestWhatIsDueRunsAlthoughTheAlarmIsLate(t *testing.T) {
	for name, finish := range map[string]func(*future.Executor, *intFuture) error{
		"Shutdown": func(e *future.Executor, _ *intFuture) error { return e.Shutdown(background) },
		"WaitIdle": func(e *future.Executor, _ *intFuture) error { return e.WaitIdle(background) },
	} {
		for _, n := range []int{1, 1000, 1001, 2001} { // due tasks are queued a thousand at a time
			inBubble(t, fmt.Sprint(name, " ", n), func(t *testing.T) {
				e := newExecutor(t, config{Workers: 1, QueueSize: n + 1})
				e.SilenceAlarm()
				var last *intFuture
				for range n {
					last = schedule(t, e, time.Second, returns(1))
				}
				time.Sleep(time.Second)
				require.NoError(t, finish(e, last))
				assert.Equal(t, future.Succeeded, last.State())
			})
		}
	}
}

func TestNothingBecomesDueWhileShutdownCancelsTheScheduledTasks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{})
		slowDependent(t, schedule(t, e, time.Second, neverRuns(t)))
		second := schedule(t, e, 2*time.Second, neverRuns(t))
		shutdown := startShutdown(e)
		time.Sleep(time.Minute)
		require.NoError(t, e.WaitIdle(background))
		require.NoError(t, shutdown.Result())
		assertCanceled(t, second, future.ErrShutdown)
	})
}

func TestCancelingAScheduledTaskLeavesTheAlarmSetForTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, config{})
		other := schedule(t, e, time.Second, returns(1))
		schedule(t, e, time.Hour, neverRuns(t)).Cancel()
		require.NoError(t, errorOf(other.Get(within(t, time.Minute))))

		schedule(t, e, time.Hour, neverRuns(t)).Cancel()
		time.Sleep(time.Minute)
		assert.Zero(t, settledStats(e).Workers)
	})
}

// A timer would keep the executor alive.
func TestExecutorWithNothingToWaitForHasNoTimer(t *testing.T) {
	for name, use := range map[string]func(*testing.T, *future.Executor){
		"Cancel":   func(t *testing.T, e *future.Executor) { schedule(t, e, time.Second, neverRuns(t)).Cancel() },
		"Stop":     func(t *testing.T, e *future.Executor) { value(t, submit(t, e, returns(1))); e.Stop() },
		"Shutdown": func(t *testing.T, e *future.Executor) { value(t, submit(t, e, returns(1))); closers["Shutdown"](e) },
	} {
		inBubble(t, name, func(t *testing.T) {
			e := newExecutor(t, config{})
			rings := e.CountRings()
			use(t, e)
			time.Sleep(time.Hour)
			assert.Zero(t, rings.Load())
		})
	}
}

func TestOneRingRetiresAllTheWorkersThatHaveTimedOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g := newExecutor(t, config{Workers: 3}), make(gate)
		rings := e.CountRings()
		for range 3 {
			submit(t, e, g.task)
		}
		close(g)
		time.Sleep(time.Hour)
		assert.Zero(t, settledStats(e).Workers)
		assert.EqualValues(t, 1, rings.Load())
	})
}

func TestWorkerTakesTheTasksThatAreDueBeforeItRetires(t *testing.T) {
	for _, reason := range []string{"IdleTimeout", "Shutdown"} {
		inBubble(t, reason, func(t *testing.T) {
			e := newExecutor(t, config{Workers: 1, IdleTimeout: time.Second})
			if reason == "Shutdown" {
				e.SilenceAlarm()
			}
			worker := value(t, submit(t, e, goroutineID))
			due := future.All(schedule(t, e, time.Second, goroutineID), schedule(t, e, time.Second, goroutineID))
			time.Sleep(time.Second)
			synctest.Wait()
			require.NoError(t, e.Shutdown(background))
			assert.Equal(t, []int{worker, worker}, value(t, due))
		})
	}
}
