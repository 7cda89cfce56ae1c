package future

import (
	"context"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// submission is a call that waits for room in an executor.
type submission struct {
	task *task

	// These are set only if the caller is one of the executor's workers.
	blocked     list.Node[*submission]
	waiter      *wait.Node
	hasDeadline bool
}

var submissions = wait.PoolOf[submission]()

// The methods below need the guard.

// awaitRoom frees the guard, and sleeps until whoever makes room has queued t.
func (e *Executor) awaitRoom(ctx context.Context, t *task) error {
	isWorker, hasDeadline := e.runners[seam.GoroutineID()] != nil, false
	if isWorker {
		e.guard.Unlock() // the context may be the user's own code
		_, hasDeadline = ctx.Deadline()
		e.guard.Lock()
		if e.closed {
			e.guard.Unlock()
			return ErrShutdown
		}
	}
	c := submissions.Get()
	s := &c.Value
	s.task = t
	e.submitters.Push(&c.Node)
	if isWorker {
		s.blocked.Value, s.waiter, s.hasDeadline = s, &c.Node, hasDeadline
		e.blocked.Push(&s.blocked)
		e.unlock() // room may have come, or this may be the last worker to wait
	} else {
		e.guard.Unlock()
	}

	err := wait.Await(ctx, &c.Node, &e.submitters, &e.guard, &e.submitSite)
	if err != nil && isWorker {
		e.guard.Lock()
		s.blocked.Unlink()
		e.guard.Unlock()
	}
	c.Free()
	return err
}

// admitWaiting queues the task of the submitter n, unless that has given up.
func (e *Executor) admitWaiting(n *wait.Node) {
	s := wait.ValueOf[submission](n)
	s.blocked.Unlink()
	if e.submitters.Claim(n, &e.served) {
		e.enqueue(s.task)
		e.dispatch()
	}
}

// preventDeadlock lets one worker go on, with its task beyond QueueSize, if all of them
// wait for room or for each other. It picks the last to have come that has no deadline.
func (e *Executor) preventDeadlock() {
	if e.closed || e.blocked.Len()+e.joining < max(e.workers, e.maxWorkers) {
		return
	}
	var chosen *submission
	for n := e.blocked.First(); n != nil; n = n.Next() {
		if !n.Value.hasDeadline {
			chosen = n.Value
		}
	}
	if chosen != nil {
		e.admitWaiting(chosen.waiter)
	}
}
