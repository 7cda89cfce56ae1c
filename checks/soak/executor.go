package main

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

var executorWorkloads = []workload{
	{"executor/drain", func(a *actor) { newOffice(a).play(a, afterTheWork) }},
	{"executor/shutdown", func(a *actor) { newOffice(a).play(a, byShutdown) }},
	{"executor/stop", func(a *actor) { newOffice(a).play(a, byStop) }},
	{"executor/subtasks", func(a *actor) { a.repeat(5, func() { joinTree(a) }) }},
}

type ending int

const (
	afterTheWork ending = iota // only once every task is done, so that shutting down hides no lost wake-up
	byShutdown                 // under load
	byStop                     // under load
)

// office is one round on an executor.
type office struct {
	*future.Executor
	config  future.ExecutorConfig
	running atomic.Int64   // tasks on the executor's own workers
	chores  sync.WaitGroup // tasks given to Execute that have yet to run

	mu   sync.Mutex
	jobs []*job
}

type job struct {
	runs      atomic.Int32
	err       error               // of the submission
	future    *future.Future[int] // nil for Execute
	mayLapse  bool                // it may be cancelled other than by Stop
	notBefore time.Time
}

func newOffice(a *actor) *office {
	o := &office{config: future.ExecutorConfig{
		Name:        a.name,
		Workers:     a.between(1, 4),
		QueueSize:   a.capacity(queue.Unbounded),
		IdleTimeout: pick(a, 1, 100*time.Microsecond, time.Hour),
		OnFull:      pick(a, future.Block, future.Block, future.Reject, future.CallerRuns),
		OnPanic:     func(p *future.PanicError) { a.expect(p, errInjected) },
	}}
	o.Executor = must(future.NewExecutor(o.config))
	return o
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (o *office) play(a *actor, end ending) {
	submitted := a.crowd(func(a *actor) {
		if a.oneIn(50) {
			o.Resize(a.between(1, o.config.Workers))
		}
		o.submit(a, end)
	})
	if end == afterTheWork {
		submitted()
		o.chores.Wait()
		o.checkJobs(a, end)
	} else if a.linger(); end == byStop {
		o.Stop()
	}
	a.expect(a.insist(o.Shutdown))
	a.check(o.running.Load() == 0, "Shutdown returned while a task was running")
	submitted()
	o.checkJobs(a, end)

	err := o.Execute(context.Background(), func(context.Context) {})
	a.check(errors.Is(err, future.ErrShutdown), "Execute after Shutdown returned %v", err)
	stats := o.Stats()
	a.check(stats.Running == 0 && stats.Queued == 0, "work is left after Shutdown: %+v", stats)
	accepted := len(slices.DeleteFunc(o.jobs, func(j *job) bool { return j.err != nil }))
	a.check(stats.Completed+stats.Failed+stats.Canceled == int64(accepted), "%d tasks were counted as %+v", accepted, stats)
}

func (o *office) submit(a *actor, end ending) {
	j, submitter := new(job), aqs.CurrentGoroutine()
	work := func(context.Context) (int, error) {
		j.runs.Add(1)
		a.check(!time.Now().Before(j.notBefore), "a scheduled task ran early")
		if aqs.CurrentGoroutine() == submitter {
			a.check(o.config.OnFull == future.CallerRuns && j.notBefore.IsZero(), "a task ran on its submitter")
			return 1, nil // a mishap here would hide whether the task was accepted
		}
		defer o.running.Add(-1)
		a.check(o.running.Add(1) <= int64(o.config.Workers), "more than %d tasks run at once", o.config.Workers)
		a.dawdle()
		return 1, a.trouble(30)
	}

	j.err = a.attempt(func(ctx context.Context) (err error) {
		switch a.IntN(8) {
		case 0, 1, 2:
			o.chores.Add(1)
			if err = o.Execute(ctx, func(ctx context.Context) { defer o.chores.Done(); _, _ = work(ctx) }); err != nil {
				o.chores.Done()
			}
		case 3:
			delay := a.upTo(100 * time.Microsecond)
			if end != afterTheWork && a.oneIn(20) {
				delay = time.Hour
			}
			j.notBefore, j.mayLapse = time.Now().Add(delay), end != afterTheWork || ctx.Done() != nil
			j.future, err = future.Schedule(ctx, o.Executor, delay, work)
		default:
			j.mayLapse = ctx.Done() != nil
			j.future, err = future.Submit(ctx, o.Executor, work)
		}
		return err
	})
	if a.expect(j.err, errGaveUp, future.ErrRejected, future.ErrShutdown) && j.future != nil && a.oneIn(10) {
		j.mayLapse = j.future.Cancel() || j.mayLapse
	}
	a.check(o.config.OnFull != future.Block || !errors.Is(j.err, future.ErrRejected), "a blocking executor rejected a task")

	o.mu.Lock()
	defer o.mu.Unlock()
	o.jobs = append(o.jobs, j)
}

// checkJobs waits for every future, and checks that each task ran as often as it should.
func (o *office) checkJobs(a *actor, end ending) {
	for _, j := range o.jobs {
		if j.err != nil {
			a.check(j.runs.Load() == 0, "a task ran although its submission returned %v", j.err)
			continue
		}
		mustRun := end != byStop && !j.mayLapse
		if j.future != nil {
			_, err := result(a, j.future)
			a.expect(err, taskErrors...)
			mustRun = mustRun || j.future.State() != future.Canceled
		}
		runs := j.runs.Load()
		a.check(runs == 1 || runs == 0 && !mustRun, "an accepted task ran %d times", runs)
	}
}
