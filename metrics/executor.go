package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
)

// NewExecutorCollector returns a collector of the metrics collections_executor_*, with
// the label executor_name set to name. Its histograms stay empty unless e was made with
// ExecutorConfig.Timed. It panics if e is nil.
func NewExecutorCollector(name string, e *future.Executor) prometheus.Collector {
	type state struct {
		future.ExecutorStats
		waits, runs aqs.Histogram
	}
	c := newCollector("executor", name, e, func() state {
		s := state{ExecutorStats: e.Stats()}
		s.waits, s.runs = e.Times()
		return s
	})

	c.gauge("workers", "Worker goroutines, busy or idle.",
		func(s state) float64 { return float64(s.Workers) })
	c.gauge("running_tasks", "Tasks in progress.",
		func(s state) float64 { return float64(s.Running) })
	c.gauge("queued_tasks", "Tasks that are waiting to start, due or not.",
		func(s state) float64 { return float64(s.Queued) })
	c.gauge("scheduled_tasks", "Queued tasks that are not yet due.",
		func(s state) float64 { return float64(s.Scheduled) })

	c.counter("completed_tasks_total", "Tasks that returned without an error.",
		func(s state) float64 { return float64(s.Completed) })
	c.counter("failed_tasks_total", "Tasks that returned an error, panicked or called runtime.Goexit.",
		func(s state) float64 { return float64(s.Failed) })
	c.counter("canceled_tasks_total", "Tasks that were accepted and never started.",
		func(s state) float64 { return float64(s.Canceled) })
	c.counter("rejected_tasks_total", "Tasks that were refused with ErrRejected.",
		func(s state) float64 { return float64(s.Rejected) })

	c.histogram("task_wait_duration_seconds", "How long tasks that were due waited to start; empty without Timed.",
		func(s state) aqs.Histogram { return s.waits })
	c.histogram("task_run_duration_seconds", "How long tasks ran; empty without Timed.",
		func(s state) aqs.Histogram { return s.runs })
	return c
}
