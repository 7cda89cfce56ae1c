//go:build explore

package explore

import (
	"cmp"
	"fmt"
	"iter"
	"runtime"
	"runtime/debug"
)

// thread is a goroutine of a scenario. It is a coroutine, so that a switch
// costs no trip through Go's scheduler.
type thread struct {
	id      int
	resume  func() (struct{}, bool)
	stop    func()
	suspend func(struct{}) bool

	ready    func() bool // what it is blocked on; nil if it can run
	tokens   *int        // its parker's, while it is parked
	settling bool
	behind   []*thread // after a Yield: those that run before it does again
	dormant  bool      // waits for a context that need never end
	done     bool
	origin   string // the scenario's line that led to its start; kept only when tracing
	pending  string // the operation that it is about to do; kept only when tracing
}

func (t *thread) enabled() bool {
	return !t.done && !t.settling && (t.ready == nil || t.ready())
}

func (t *thread) alive() bool { return !t.done && !t.dormant }

// origin returns the scenario's line that has led to the running thread's present step.
func (r *run) origin() string {
	if !r.tracing || r.current == nil {
		return ""
	}
	_, scenario := sourceLines()
	return cmp.Or(scenario, r.current.origin)
}

func (r *run) spawn(f func()) *thread {
	t := &thread{id: len(r.threads) + 1, pending: "start", origin: r.origin()}
	t.resume, t.stop = iter.Pull(func(suspend func(struct{}) bool) {
		t.suspend = suspend
		returned := false
		defer func() {
			if v := recover(); v != nil {
				r.fail(fmt.Sprintf("panic in g%d: %v\n%s", t.id, v, debug.Stack()))
				returned = true
			}
			t.done = true
			if !returned && !r.over {
				// iter.Pull passes a Goexit on to whoever resumed it. Hold it back for reap.
				suspend(struct{}{})
			}
		}()
		f()
		returned = true
	})
	r.threads = append(r.threads, t)
	return t
}

// switchAway suspends the running thread until it is picked again. Once the run
// is over, it ends the thread.
func (r *run) switchAway() {
	if r.over || !r.current.suspend(struct{}{}) {
		runtime.Goexit()
	}
}

// reap ends every thread. Each is stopped from a goroutine of its own, which
// its Goexit takes along.
func (r *run) reap() {
	r.over = true
	for i := 0; i < len(r.threads); i++ { //nolint:intrange // deferred calls may still spawn
		t := r.threads[i]
		if t.resume == nil {
			continue
		}
		r.current = t
		stopped := make(chan struct{})
		go func() {
			defer close(stopped)
			t.stop()
		}()
		<-stopped
	}
}
