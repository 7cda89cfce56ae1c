package future

import (
	"context"

	"github.com/collections/collections/internal/seam"
)

// How a task is never stranded.
//
// While any task is due, there must be a worker for each task that is due or
// running, up to the limit. hire restores that, and follows everything that can
// break it. A submitter and a retiring worker do the same two things in opposite
// order:
//
//	submitter: count the task, then read the crew's size (hire)
//	worker:    lower the crew's size, then read the tasks (hire)
//
// So either the submitter sees the vacancy or the worker sees the task.

// crew is an executor's workers. It changes under the executor's guard; size and
// limit can be read without it.
type crew struct {
	size, limit seam.Int64
	// shift is the parent of every idle worker's wait. It ends, and is replaced,
	// when there are too many workers.
	shift    context.Context
	endShift context.CancelFunc
}

func (c *crew) newShift() { c.shift, c.endShift = seam.WithCancel(context.Background()) }

func (c *crew) surplus() bool { return c.size.Load() > c.limit.Load() }

// Resize changes the most workers that e may have. More start at once if tasks are
// waiting. Surplus ones end at once if they are idle, and otherwise after the task
// that they have. So a task that is submitted after Resize returns starts only within
// the new limit. Resize panics if workers is not positive.
func (e *Executor) Resize(workers int) {
	e.mustBeMade()
	if workers <= 0 {
		panic(pkg.Errorf("the number of workers must be positive, not %d", workers))
	}
	wakeIdle := func() {}
	e.guard.Lock()
	e.crew.limit.Store(int64(workers))
	if e.crew.surplus() {
		wakeIdle = e.crew.endShift
		e.crew.newShift()
	}
	e.guard.Unlock()
	wakeIdle()
	e.hire()
}

// hire starts the workers that are missing.
func (e *Executor) hire() {
	size := e.crew.size.Load()
	if size >= e.crew.limit.Load() {
		return
	}
	if tasks := e.ledger.load(); size >= tasks.queued+tasks.running {
		return
	}
	for range e.fillVacancies() {
		seam.Go((&worker{Executor: e}).work)
	}
}

// fillVacancies counts the missing workers in, and returns their number.
func (e *Executor) fillVacancies() int64 {
	e.guard.Lock()
	defer e.guard.Unlock()
	tasks := e.ledger.load()
	due := e.roster.due(tasks)
	missing := min(due+tasks.running, e.crew.limit.Load()) - e.crew.size.Load()
	if due == 0 || missing <= 0 {
		return 0
	}
	e.crew.size.Add(missing)
	return missing
}

// retire counts a worker out.
func (e *Executor) retire() {
	e.guard.Lock()
	defer e.guard.Unlock()
	e.crew.size.Add(-1)
}

// retireIfSurplus counts a worker out if there are too many. The second look
// keeps several from leaving for the same surplus.
func (e *Executor) retireIfSurplus() bool {
	if !e.crew.surplus() {
		return false
	}
	e.guard.Lock()
	defer e.guard.Unlock()
	if !e.crew.surplus() {
		return false
	}
	e.crew.size.Add(-1)
	return true
}

func (e *Executor) currentShift() context.Context {
	e.guard.Lock()
	defer e.guard.Unlock()
	return e.crew.shift
}
