package future

import (
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// A future is settled in three steps.
//
//  1. Deciding picks the one result, under the guard.
//  2. Publishing cancels the function's context and frees the task's room in its
//     executor, and then shows the result. So whoever has seen it finds both done.
//  3. Notifying runs the cleanups and the listeners. That can take long, and call
//     the user's contexts, so it comes after the result is there for all to see.
//
// Between the first two steps the state word says settling. Nobody waits for that
// to end: whoever finds it publishes the result itself.
//
// A listener decides and publishes the future that depends on it, but leaves the
// notifying to the loop in notifyAll. That keeps the stack flat however long a chain is.

const settling State = -1

// decisions numbers the results of all futures in the order of deciding. Listeners
// run in no such order, and a Race must not be won by an effect of its loser.
var decisions seam.Uint64

// published is a future that shows its result, and has yet to notify its listeners.
type published interface {
	// notify appends to pending the futures that it publishes in turn.
	notify(pending []published) []published
}

// listener is called once, when a future has its result. It returns the future
// that it has published because of that, or nil.
type listener func() published

// settle gives f the result r, and reports false if it had one.
func (f *Future[T]) settle(r result[T]) bool { return notifyAll(f.decide(r)) }

// decide gives f the result r and publishes it. It returns nil if f had one.
func (f *Future[T]) decide(r result[T]) published { return f.decideUpTo(Running, r) }

// decideUpTo is decide that returns nil if f has got beyond the given state.
func (f *Future[T]) decideUpTo(latest State, r result[T]) published {
	f.guard.Lock()
	if f.result.state > latest {
		f.guard.Unlock()
		return nil
	}
	f.setResult(r)
	f.publishAndUnlock()
	return f
}

// setResult decides f, which has no result yet. The guard is held.
func (f *Future[T]) setResult(r result[T]) {
	f.result, f.decision, f.work = r, decisions.Add(1), work[T]{}
}

// publishAndUnlock shows the result that has been decided. Any number of goroutines may call it.
func (f *Future[T]) publishAndUnlock() {
	if cancel, queued := f.call.cancel, f.queued; cancel != nil || queued != nil {
		f.sync.SetState(int64(settling))
		f.guard.Unlock()
		if cancel != nil {
			cancel(f.result.cause())
		}
		if queued != nil {
			queued.withdraw()
		}
		f.guard.Lock()
		f.call.cancel, f.queued = nil, nil
	}
	if !State(f.sync.State()).settled() {
		for n := f.observers.First(); n != nil; n = f.observers.First() {
			n.Unlink()
			n.Value()
		}
		// State takes the guard while it reads settling, so it never lags behind Done.
		if f.done != nil {
			f.sync.SetState(int64(settling))
			seam.Step("close channel")
			close(f.done)
		}
		f.sync.SetState(int64(f.result.state))
	}
	f.guard.Unlock()
	f.sync.ReleaseShared(f.hooks(), 0)
}

// notifyAll notifies the listeners of first, and all that follows from that. It
// reports false for nil.
func notifyAll(first published) bool {
	if first == nil {
		return false
	}
	for pending := first.notify(nil); len(pending) > 0; {
		next := pending[0]
		pending[0] = nil
		pending = next.notify(pending[1:])
	}
	return true
}

func (f *Future[T]) notify(pending []published) []published {
	for _, cleanup := range f.cleanups {
		cleanup()
	}
	f.cleanups = nil
	for n := f.listeners.First(); n != nil; n = f.listeners.First() {
		n.Unlink()
		if next := n.Value(); next != nil {
			pending = append(pending, next)
		}
	}
	return pending
}

// ifUndecided calls change under the guard. If f has a result, it sees that
// published instead, and reports false.
func (f *Future[T]) ifUndecided(change func()) bool {
	f.guard.Lock()
	if f.result.state.settled() {
		f.publishAndUnlock()
		return false
	}
	change()
	f.guard.Unlock()
	return true
}

// onSettle calls cleanup once f is settled, or now if it is.
func (f *Future[T]) onSettle(cleanup func()) {
	if !f.ifUndecided(func() { f.cleanups = append(f.cleanups, cleanup) }) {
		cleanup()
	}
}

// listen calls l once f is settled, or now if it is. Until then, detach takes l off
// f in constant time.
func (f *Future[T]) listen(l listener) (detach func()) {
	n := &list.Node[listener]{Value: l}
	if !f.ifUndecided(func() { f.listeners.Push(n) }) {
		notifyAll(l())
	}
	return func() { f.ifUndecided(n.Unlink) }
}

// observe is listen for a function of a few instructions, which runs under the
// guard just before the result is shown.
func (f *Future[T]) observe(observer func()) (detach func()) {
	n := &list.Node[func()]{Value: observer}
	if !f.ifUndecided(func() { f.observers.Push(n) }) {
		observer()
	}
	return func() { f.ifUndecided(n.Unlink) }
}
