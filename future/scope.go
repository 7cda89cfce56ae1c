package future

import (
	"github.com/collections/collections/internal/goroutine"
	"github.com/collections/collections/internal/seam"
)

// Some calls must know where they come from: a task lends its worker to the subtasks that
// it waits for, a group never makes its own functions wait, and a call that would wait for
// its own caller fails. Neither the context nor the goroutine's id can tell, because Group.Go
// takes no context, and a Map in between runs on other goroutines. So each goroutine that this
// package starts is recorded with the scope that it was started in.

// A scope is one run of a task, or of a function of a Group, a Stream or a Flight.
type scope struct {
	parent   seam.Pointer[scope] // where it was started from, or nil
	depth    int64               // greater than that of parent
	ended    seam.Bool
	shared   seam.QuietBool // something may keep a pointer to it after it has ended
	joined   seam.Bool      // the function of parent cannot return before this one
	inTask   bool           // it is a task, or was started inside one
	inFlight bool           // it is a run of a Flight, or is inside one with no worker in between

	worker *worker // set if it is a task
	group  *Group  // set if it is a function of a group
	relay  *relay  // set if it is a run of a Flight
}

// A thread is what is known of a goroutine. It is zero for one of the user's own.
type thread struct {
	scope    *scope
	outlives bool    // it was merely started inside scope, which may end without it
	worker   *worker // set in place of the other fields while it runs tasks
}

var threads goroutine.Table[thread]

func currentThread() thread { return threads.Get(seam.GoroutineID()) }

// enterThread records th for the calling goroutine, which has no record, and returns the
// argument for leaveThread.
func enterThread(th thread) (id int64) {
	id = seam.GoroutineID()
	threads.Add(id, th)
	return id
}

func leaveThread(id int64) { threads.Delete(id) }

// currentScope returns the innermost scope of the caller, or nil.
func currentScope() *scope { return currentThread().innermost() }

func (th thread) innermost() *scope {
	if th.worker != nil {
		return th.worker.scope()
	}
	if s := th.scope; s != nil && !s.shared.Load() {
		s.shared.Store(true)
	}
	return th.scope
}

// isTaskOf reports whether the goroutine is running a task of e.
func (th thread) isTaskOf(e *Executor) bool {
	return th.worker != nil && th.worker.Executor == e && th.worker.task != nil
}

// begin places s inside the caller's scope. joined says that the caller will wait for s.
func (s *scope) begin(joined bool) {
	th := currentThread()
	if parent := th.innermost(); parent != nil {
		s.placeIn(parent)
		s.joined.Store(joined && !th.outlives)
	}
}

func (s *scope) placeIn(parent *scope) {
	if parent = parent.live(); parent != nil {
		s.parent.Store(parent)
		s.depth = parent.depth + 1
		s.inTask = s.inTask || parent.inTask
		s.inFlight = s.inFlight || parent.inFlight && !s.hasWorker()
	}
}

// hasWorker reports whether s is a task that takes up a worker. One under CallerRuns does not.
func (s *scope) hasWorker() bool { return s.worker != nil && !s.worker.isGuest() }

// end marks s as ended. It unlinks the ancestors that have ended too, or work that
// restarts itself would grow a chain of them.
func (s *scope) end() {
	s.ended.Store(true)
	if parent := s.parent.Load(); parent != nil {
		s.parent.Store(parent.live())
	}
}

// live returns the first of s and its ancestors that has not ended, or nil. s may be nil.
func (s *scope) live() *scope {
	for s != nil && s.ended.Load() {
		s = s.parent.Load()
	}
	return s
}

// inGroup reports whether s is inside one of the functions of g, whose guard is held. s may be nil.
func (s *scope) inGroup(g *Group) bool {
	for ; s != nil && s.depth >= g.depth; s = s.parent.Load().live() {
		if s.group == g {
			return true
		}
	}
	return false
}

// workerIn returns the worker of the innermost running task of e that s is inside, or nil.
// s may be nil. A nil e stands for any executor.
func (s *scope) workerIn(e *Executor) *worker {
	for ; s != nil && s.inTask; s = s.parent.Load() {
		if s.hasWorker() && (e == nil || s.worker.Executor == e) && !s.ended.Load() {
			return s.worker
		}
	}
	return nil
}

// waitsForCaller reports whether a scope that matches cannot end before the caller returns.
func waitsForCaller(matches func(*scope) bool) bool {
	th := currentThread()
	for s, waits := th.innermost(), !th.outlives; waits && s != nil; s, waits = s.parent.Load(), s.joined.Load() {
		if matches(s) {
			return true
		}
	}
	return false
}
