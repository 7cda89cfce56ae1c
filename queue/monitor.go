package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// monitor is the part of a lockedQueue that does not depend on the element type: the
// lock, its two conditions, and the closing. This file locks it, and waiting.go says
// how calls wait on it.
type monitor struct {
	lock     aqs.ReentrantLock
	notEmpty *aqs.Condition // takes wait here
	notFull  *aqs.Condition // puts wait here

	// The lock guards these.
	entered  bool       // a call is under way, so whoever re-enters the lock is its callback
	served   wait.Batch // calls that have been completed, to wake after the unlock
	closed   closeState // it can be read without the lock
	selected bool       // one of the two channels below may be awaited

	tryPuts, tryTakes tryState

	// The conditions' guard protects these.
	readable, writable readiness

	// Fixed by the constructor.
	contents  contents
	callbacks callbackStore // nil if the store never runs the user's code to move an element
	timer     *dueTimer     // nil unless elements become available with time
	capacity  int
	fair      bool
	// complete moves up to limit elements for the call of n, which waits on c.
	complete func(c *aqs.Condition, n *wait.Node, limit int)
	isTry    func(n *wait.Node) bool
}

// contents is what a monitor knows of its store.
type contents interface {
	len() int
	// available returns how many elements can be taken now. It may count too many,
	// but is zero exactly when there is none.
	available() int
}

// callbackStore is a store whose pushes or pops run the user's code.
type callbackStore interface {
	// withoutCallback returns how many elements could now be pushed, and how many
	// popped, without doing so.
	withoutCallback() (pushes, pops int)
}

func (m *monitor) init(kind string, capacity int, c contents, s settings) {
	checkCapacity(capacity)
	m.callbacks, _ = c.(callbackStore)
	name, mode := s.name, aqs.Option{}
	if s.fair && m.callbacks != nil {
		mode = aqs.Fair()
	}
	m.lock = *aqs.NewReentrantLock(aqs.Named(name), mode)
	m.notEmpty, m.notFull = m.lock.NewCondition(), m.lock.NewCondition()
	wait.Open(m.notEmpty).Lock.MakeInner()
	wait.Open(m.notEmpty).Site = newSite(takeVerb, kind, name)
	wait.Open(m.notFull).Site = newSite(putVerb, kind, name)
	m.contents, m.capacity, m.fair = c, capacity, s.fair
}

func (m *monitor) mustExist() {
	if m.contents == nil {
		panic(errNoConstructor)
	}
}

// enter locks the queue for a change, unless ctx ends first. verb is for inspection.
func (m *monitor) enter(ctx context.Context, verb string) error {
	pkg.Context(ctx)
	m.mustExist()
	if watch.Recording(watch.Waits) {
		ctx = m.label(ctx, verb)
	}
	if err := m.lock.LockContext(ctx); err != nil {
		return err
	}
	if m.entered {
		m.lock.Unlock()
		panic(errCallbackChanges)
	}
	m.entered = true
	return nil
}

// mustEnter is enter for a call that has no context.
func (m *monitor) mustEnter(verb string) {
	_ = m.enter(context.Background(), verb) // fails only if its context ends
}

// unlock undoes enter, and then wakes the calls that were completed meanwhile.
func (m *monitor) unlock() {
	if m.selected {
		m.announce()
	}
	served := m.served.Take()
	m.entered = false
	m.lock.Unlock()
	served.Wake()
}

// look locks the queue for a call that changes nothing, which a callback may make
// too. Its result is for endLook.
func (m *monitor) look(verb string) (wasEntered bool) {
	_ = m.lock.LockContext(m.label(context.Background(), verb)) // fails only if its context ends
	wasEntered, m.entered = m.entered, true
	return wasEntered
}

func (m *monitor) endLook(wasEntered bool) {
	m.entered = wasEntered
	m.lock.Unlock()
}

// endSlowCall comes before the unlock of a RemoveFunc or a Snapshot.
//
// If puts and takes run no callback, they hold the lock for an instant, and those that
// meet there have no order that anybody could see. So in both modes newcomers may
// overtake them: lining up costs a sleep for every call once one has had to sleep.
// Calls that have slept through a slow one do have an order, and keep it.
func (m *monitor) endSlowCall() { wait.Open(m.notEmpty).Lock.Prioritize() }

// label has inspection report a wait for the lock as the queue's own call. A call
// that finds the lock free is spared the allocation.
func (m *monitor) label(ctx context.Context, verb string) context.Context {
	if m.contents == nil || !watch.Recording(watch.Waits) || !m.lock.IsLocked() {
		return ctx
	}
	return watch.Within(ctx, watch.Op{Verb: verb, Kind: wait.Open(m.notEmpty).Site.Op.Kind})
}

// Len returns the number of elements in the queue.
func (m *monitor) Len() int {
	defer m.endLook(m.look("call Len"))
	if m.contents == nil {
		return 0
	}
	return m.contents.len()
}

// Cap returns the maximum number of elements that the queue can hold.
func (m *monitor) Cap() int { return m.capacity }

// Close closes the queue. Waiting and later puts fail with [ErrClosed]. Takes
// receive the remaining elements, and then fail in the same way. Any goroutine may
// call Close, any number of times.
func (m *monitor) Close() { m.close("call Close", ErrClosed) }

// CloseWithError is like Close, but the error that calls then return matches err as
// well as [ErrClosed]. If err is nil, it is the same as Close. Only the first close
// of a queue has any effect.
func (m *monitor) CloseWithError(err error) { m.close("call CloseWithError", closedBy(err)) }

func (m *monitor) close(verb string, failure error) {
	m.mustEnter(verb)
	m.closed.set(failure)
	m.leave()
}

// Err returns nil while the queue is open. Once the queue is closed, it returns the
// error with which puts fail, even if elements remain to be taken.
func (m *monitor) Err() error { return m.closed.err() }
