package future

import (
	"cmp"
	"runtime"
	"time"
)

// FullPolicy is what an executor does with a task when its queue is full.
type FullPolicy int

const (
	// Block waits for room, until the submitter's context ends.
	//
	// Tasks may submit tasks. If every task in progress were waiting, for room or for
	// another task, no room could ever come. The executor then lets one of them add its
	// subtask beyond QueueSize.
	Block FullPolicy = iota
	// Reject returns [ErrRejected].
	Reject
	// CallerRuns runs the task on the submitter's goroutine, before the call
	// returns. [Schedule] cannot do that, and waits as under Block.
	CallerRuns
)

// ExecutorConfig describes an [Executor]. A field that is zero takes its default.
type ExecutorConfig struct {
	// Name is what package aqs/inspect calls the executor and its futures.
	Name string
	// Workers is the most tasks that run at once, apart from those that are waiting for
	// other tasks. Workers start when there is work for them. The default is
	// runtime.GOMAXPROCS.
	Workers int
	// QueueSize is how many tasks may be ready to start before the queue is full, or
	// queue.Unbounded. The default is 1024. A scheduled task takes no room until it is
	// due, and then joins the queue even if that is full.
	QueueSize int
	// IdleTimeout is how long a worker waits for a task before it ends. The
	// default is one minute.
	IdleTimeout time.Duration
	// OnFull is what happens to a task that finds no room. The default is Block.
	OnFull FullPolicy
	// OnPanic receives each panic that no future can report, on the goroutine of
	// the task. Such a panic comes from a task given to Execute, or from a task whose
	// future has been cancelled.
	//
	// If OnPanic is nil, a panic in a task of Execute is not caught, so on a worker it
	// ends the program, and a panic in a cancelled task is written to the standard
	// logger. A panic in OnPanic itself is also written to that logger.
	OnPanic func(*PanicError)
	// Timed makes the executor keep the histograms that [Executor.Times] returns.
	// That costs three clock reads for each task.
	Timed bool
}

const (
	defaultQueueSize   = 1024
	defaultIdleTimeout = time.Minute
)

func (c ExecutorConfig) validate() error {
	switch {
	case c.Workers < 0:
		return pkg.Errorf("ExecutorConfig.Workers is negative: %d", c.Workers)
	case c.QueueSize < 0:
		return pkg.Errorf("ExecutorConfig.QueueSize is negative: %d", c.QueueSize)
	case c.IdleTimeout < 0:
		return pkg.Errorf("ExecutorConfig.IdleTimeout is negative: %v", c.IdleTimeout)
	case c.OnFull < Block || c.OnFull > CallerRuns:
		return pkg.Errorf("ExecutorConfig.OnFull is not Block, Reject or CallerRuns: %d", c.OnFull)
	}
	return nil
}

func (c ExecutorConfig) withDefaults() ExecutorConfig {
	c.Workers = cmp.Or(c.Workers, runtime.GOMAXPROCS(0))
	c.QueueSize = cmp.Or(c.QueueSize, defaultQueueSize)
	c.IdleTimeout = cmp.Or(c.IdleTimeout, defaultIdleTimeout)
	return c
}
