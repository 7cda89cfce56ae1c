package future

import (
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// A future is settled in two moves.
//
// Deciding picks the one result, under the guard. Publishing runs the cleanups
// and the listeners, and only then shows the result. So whoever has seen it finds
// the work's context cancelled and its room in the executor free, and cannot get
// ahead of it in a Race.
//
// In between, the state word says settling, and readers wait. That is short,
// because neither cleanups nor listeners run the user's functions or wait for a
// future.
//
// A listener decides the future that depends on it, but leaves the publishing to
// the loop in publishAll. That keeps the stack flat however long a chain is.

const settling State = -1

// decided is a future that has its result and has yet to be published.
type decided interface {
	// publish appends to due the futures that it decides in turn.
	publish(due []decided) []decided
}

// listener is called once, when a future has its result. It returns the future
// that it has decided because of that, or nil.
type listener func() decided

// settle gives f the result r, and reports false if it had one.
func (f *Future[T]) settle(r result[T]) bool { return publishAll(f.decide(r)) }

// decide returns nil if f has a result already.
func (f *Future[T]) decide(r result[T]) decided { return f.decideUpTo(Running, r) }

// decideUpTo returns nil if f has got beyond the given state.
func (f *Future[T]) decideUpTo(latest State, r result[T]) decided {
	f.guard.Lock()
	defer f.guard.Unlock()
	if f.result.state > latest {
		return nil
	}
	f.result, f.work = r, nil
	f.sync.SetState(int64(settling))
	return f
}

// publishAll publishes first and all that follows from it. It reports false for nil.
func publishAll(first decided) bool {
	if first == nil {
		return false
	}
	for due := first.publish(nil); len(due) > 0; {
		next := due[0]
		due[0] = nil
		due = next.publish(due[1:])
	}
	return true
}

func (f *Future[T]) publish(due []decided) []decided {
	for _, cleanup := range f.cleanups {
		cleanup()
	}
	f.cleanups = nil
	for n := f.listeners.First(); n != nil; n = f.listeners.First() {
		n.Unlink()
		if next := n.Value(); next != nil {
			due = append(due, next)
		}
	}

	// The guard keeps Done from making a channel that nobody would close.
	f.guard.Lock()
	defer f.guard.Unlock()
	if f.done != nil {
		seam.Step("close channel")
		close(f.done)
	}
	f.sync.ReleaseShared(f.hooks(), int64(f.result.state))
	return due
}

// ifUndecided calls change under the guard, or reports false if f has a result.
func (f *Future[T]) ifUndecided(change func()) bool {
	f.guard.Lock()
	defer f.guard.Unlock()
	if f.result.state.settled() {
		return false
	}
	change()
	return true
}

// onSettle calls cleanup when f gets its result, or now if it has one.
func (f *Future[T]) onSettle(cleanup func()) {
	if !f.ifUndecided(func() { f.cleanups = append(f.cleanups, cleanup) }) {
		cleanup()
	}
}

// listen calls l when f gets its result, or now if it has one. Until then,
// detach takes l off f in constant time.
func (f *Future[T]) listen(l listener) (detach func()) {
	n := &list.Node[listener]{Value: l}
	if !f.ifUndecided(func() { f.listeners.Push(n) }) {
		publishAll(l())
		return func() {}
	}
	return func() { f.ifUndecided(n.Unlink) }
}
