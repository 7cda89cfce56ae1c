package future

import (
	"context"
	"unsafe"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// The states of a future, and the steps between them. R is Succeeded, Failed or Canceled.
//
//	from              to             step     taken by
//	Pending           Running        start    the goroutine that runs the function
//	Pending, Running  R|unpublished  decide   the first to bring a result
//	R|unpublished     R              publish  that goroutine, or any that looks first
//	R                 R              notify   the goroutine that decided
//
// Deciding happens under the guard. It also tells each dependent, which fixes the order of
// results before anyone can react to this one. So a Race is never won by an effect of its loser.
//
// Publishing cancels the function's context and frees the task's room in its executor, and
// then shows the result and wakes the waiters. Whoever has seen a result finds both done.
//
// Notifying fires the dependents. That can take long, and call the user's contexts, so it
// comes last. A dependent decides and publishes its own future, but leaves the notifying
// to the loop in notify. That keeps the stack flat however long a chain is.

// unpublished is a flag in the state word.
const unpublished State = 8

// settled reports whether a result has been decided, published or not.
func (s State) settled() bool { return s >= Succeeded }

// A cell is the part of a future that does not depend on the type of its value.
type cell struct {
	sync aqs.Synchronizer // holds the State, which changes only under guard
	call *call            // nil unless the future has a function; never changes
	done wait.Done

	// guard protects the rest. Once the cell is decided, err and unread never change,
	// and dependents, inputs and the call's unwatch belong to the goroutine that decided it.
	guard      seam.Guard
	err        error
	unread     *failure.Unread
	dependents list.List[edge]
	inputs     *inputs // nil unless the future is waiting for others
}

// An outcome is a result without its value.
type outcome struct {
	state  State
	err    error
	unread *failure.Unread // set if err must be logged unless somebody reads it
}

// canceled takes a nil cause for a call of Cancel.
func canceled(cause error) outcome { return outcome{state: Canceled, err: canceledBy(cause)} }

// word returns the state word as it stands.
func (c *cell) word() State { return State(c.words().State.Load()) }

func (c *cell) words() *wait.Words { return (*wait.Words)(unsafe.Pointer(&c.sync)) }

// observe is state with a step.
func (c *cell) observe() State {
	step.Before()
	if s := c.word(); s&unpublished == 0 {
		return s
	}
	return c.state()
}

// state returns the state to show to the user.
func (c *cell) state() State {
	s := c.word()
	if s&unpublished != 0 {
		c.publish()
	}
	return s &^ unpublished
}

// outcome returns the result of c, which is decided.
func (c *cell) outcome() outcome { return outcome{c.word() &^ unpublished, c.err, c.unread} }

// read returns the error of c, which is decided, to the user.
func (c *cell) read() error {
	c.unread.Dismiss()
	return c.err
}

// cause returns what the function's context is cancelled with. c is decided.
func (c *cell) cause() error {
	if c.word()&^unpublished == Canceled {
		return c.err
	}
	return nil
}

// cancel settles c as Canceled, and reports false if it had a result.
func (c *cell) cancel(cause error) bool { return notify(c.resolve(canceled(cause))) }

// resolve decides c and publishes it. It returns nil if c had a result already.
func (c *cell) resolve(o outcome) *cell {
	c.guard.Lock()
	decided := c.decide(o)
	c.guard.Unlock()
	return c.publishIf(decided)
}

// publishIf publishes c and returns it, if the caller has decided it.
func (c *cell) publishIf(decided bool) *cell {
	if !decided {
		return nil
	}
	c.publish()
	return c
}

// decide gives c its result, and reports false if it had one. The guard is held.
func (c *cell) decide(o outcome) bool {
	if c.word().settled() {
		return false
	}
	c.err, c.unread = o.err, o.unread
	c.words().State.Store(int64(o.state | unpublished))
	for n := c.dependents.First(); n != nil; {
		next := n.Next()
		if !n.Value.claim() {
			n.Unlink()
		}
		n = next
	}
	return true
}

// publish shows the result that has been decided. Any number of goroutines may call it.
func (c *cell) publish() {
	c.guard.Lock()
	if call := c.call; call != nil {
		ctx, cancel, t := call.ctx, call.cancel, call.task
		c.guard.Unlock()
		// A context reports its end before it cancels its children. Another goroutine may
		// be in the middle of those, and cancel would wait for it.
		if ctx != nil && seam.Err(ctx) == nil {
			cancel(c.cause())
		}
		if t != nil {
			t.withdraw()
		}
		c.guard.Lock()
		call.fn, call.parent, call.ctx, call.cancel = nil, nil, nil, nil
		if call.goroutine.Load() == 0 { // until then, Join waits for the task
			call.task = nil
		}
	}
	c.done.Close()
	c.words().State.Store(int64(c.word() &^ unpublished))
	c.guard.Unlock()
	c.sync.Wake()
}

// notify fires the dependents of c, which the caller has decided and published, and all that
// follows from those. It reports false for nil.
func notify(c *cell) bool {
	if c == nil {
		return false
	}
	for pending := append(make([]*cell, 0, 4), c); len(pending) > 0; pending = pending[1:] {
		c, pending[0] = pending[0], nil
		c.release()
		for n := c.dependents.First(); n != nil; n = c.dependents.First() {
			n.Unlink()
			if next := n.Value.to.fire(n.Value.index); next != nil {
				pending = append(pending, next)
			}
		}
	}
	return true
}

// release detaches c, which is decided, from its inputs and from its context.
func (c *cell) release() {
	if in := c.inputs; in != nil {
		c.inputs = nil
		in.detach()
	}
	if call := c.call; call != nil && call.unwatch != nil {
		call.unwatch()
		call.unwatch = nil
	}
}

// await returns nil once c is published. The caller is in effect waiting for the work of
// the cell called work, which is c itself unless it waits for a function to return.
func (c *cell) await(ctx context.Context, work *cell) error {
	if c.state().settled() {
		return nil
	}
	err := seam.Err(ctx)
	if err == nil {
		if work.call != nil && work.call.goroutine.Load() == seam.GoroutineID() {
			return ErrDeadlock
		}
		s := newSleeper()
		s.needTasksOf(ctx, work)
		defer s.close()
		s.setGoal((*cellHooks)(c))
		defer s.setGoal(nil)
		err = c.sync.AcquireShared(ctx, (*cellHooks)(c), 0)
	}
	if c.state().settled() {
		return nil
	}
	return err
}

// cellHooks make a gate that opens for good.
type cellHooks cell

func (h *cellHooks) TryAcquireShared(int64) int64 {
	if s := (*cell)(h).word(); s.settled() && s&unpublished == 0 {
		return 1
	}
	return -1
}

// TryReleaseShared is never called: publish sets the state, and calls Wake.
func (*cellHooks) TryReleaseShared(int64) bool { return true }

// Decided implements goal.
func (h *cellHooks) Decided() bool { return (*cell)(h).word().settled() }

func (*cellHooks) WatchedOp() watch.Op {
	return watch.Op{Verb: "get result of future", Kind: "Future"}
}

func (h *cellHooks) AddDetails(s watch.Subject) watch.Subject {
	s.Task = h
	return s
}
