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
	// Workers is the most goroutines that run tasks. They start when there is
	// work for them. The default is runtime.GOMAXPROCS.
	Workers int
	// QueueSize is the most tasks that wait to start, scheduled ones included, or
	// queue.Unbounded. The default is 1024.
	QueueSize int
	// IdleTimeout is how long a worker waits for a task before it ends. The
	// default is one minute.
	IdleTimeout time.Duration
	// OnFull is what happens to a task that finds no room. The default is Block.
	OnFull FullPolicy
	// OnPanic receives a panic in a task given to Execute, on that task's
	// goroutine. If it is nil, the panic is not caught: on a worker it ends the
	// program. A panic in OnPanic itself is written to the standard logger.
	OnPanic func(*PanicError)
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
