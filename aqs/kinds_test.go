package aqs_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

// The promises about waiting are the same for every type, so they are tested
// once, against each kind of lock that this file lists.

var (
	forever = context.Background()
	fair    = aqs.Fair()
)

type lock interface {
	Lock()
	LockContext(ctx context.Context) error
	TryLock() bool
	Unlock()
	QueueLength() int
	Core() *aqs.Synchronizer
}

type conditionLock interface {
	lock
	NewCondition() *aqs.Condition
}

type kind[L lock] struct {
	name string
	make func(aqs.Option) L
	zero func() L // nil if the zero value is no free lock
}

var locks = []kind[lock]{
	{"ReentrantLock", func(o aqs.Option) lock { return aqs.NewReentrantLock(o) }, func() lock { return new(aqs.ReentrantLock) }},
	{"Mutex", func(o aqs.Option) lock { return aqs.NewMutex(o) }, func() lock { return new(aqs.Mutex) }},
	{"Semaphore", func(o aqs.Option) lock { return permit{aqs.NewSemaphore(1, o)} }, nil},
	{"Exclusive", func(o aqs.Option) lock { return newExclusiveLock(o) }, func() lock { return new(exclusiveLock) }},
	{"Shared", func(o aqs.Option) lock { return newSharedLock(o) }, func() lock { return new(sharedLock) }},
}

var conditionLocks = []kind[conditionLock]{
	{name: "ReentrantLock", make: func(o aqs.Option) conditionLock { return aqs.NewReentrantLock(o) }},
	{name: "Mutex", make: func(o aqs.Option) conditionLock { return aqs.NewMutex(o) }},
	{name: "Exclusive", make: func(o aqs.Option) conditionLock { return newExclusiveLock(o) }},
}

// each runs f for every kind, in both modes.
func each[L lock](t *testing.T, kinds []kind[L], f func(t *testing.T, m modes.Mode, newLock func() L)) {
	t.Helper()
	for _, k := range kinds {
		t.Run(k.name, func(t *testing.T) {
			modes.Each(t, func(t *testing.T, m modes.Mode) { f(t, m, func() L { return k.make(m.Option) }) })
		})
	}
}

// eachInBubble is each with a synctest bubble and a new lock.
func eachInBubble[L lock](t *testing.T, kinds []kind[L], f func(t *testing.T, m modes.Mode, l L)) {
	t.Helper()
	each(t, kinds, func(t *testing.T, m modes.Mode, newLock func() L) {
		synctest.Test(t, func(t *testing.T) { f(t, m, newLock()) })
	})
}

// scaled shrinks a large count under -short.
func scaled(n int) int { return testkit.Size(n, n/5) }

// permit is a semaphore of one, used as a lock.
type permit struct{ *aqs.Semaphore }

func (p permit) Lock()                                 { _ = p.LockContext(forever) }
func (p permit) LockContext(ctx context.Context) error { return p.Acquire(ctx, 1) }
func (p permit) TryLock() bool                         { return p.TryAcquire(1) }
func (p permit) Unlock()                               { p.Release(1) }

// exclusiveLock is a reentrant lock as a user would write it: the state counts the holds.
type exclusiveLock struct{ aqs.Synchronizer }

func newExclusiveLock(opts ...aqs.Option) *exclusiveLock {
	l := new(exclusiveLock)
	l.Configure(opts...)
	return l
}

func (l *exclusiveLock) Lock()                                 { _ = l.LockContext(forever) }
func (l *exclusiveLock) LockContext(ctx context.Context) error { return l.Acquire(ctx, l, 1) }
func (l *exclusiveLock) Unlock()                               { l.Release(l, 1) }
func (l *exclusiveLock) NewCondition() *aqs.Condition          { return l.Synchronizer.NewCondition(l) }
func (l *exclusiveLock) IsHeldExclusively() bool               { return l.Owner() == aqs.CurrentGoroutine() }
func (l *exclusiveLock) TryLock() bool                         { return l.TryAcquire(1) }

func (l *exclusiveLock) TryAcquire(n int64) bool {
	if l.IsHeldExclusively() {
		l.SetState(l.State() + n)
		return true
	}
	if l.ShouldQueue() || !l.CompareAndSwapState(0, n) {
		return false
	}
	l.SetOwner(aqs.CurrentGoroutine())
	return true
}

func (l *exclusiveLock) TryRelease(n int64) bool {
	left := l.State() - n
	if left == 0 {
		l.SetOwner(0)
	}
	l.SetState(left)
	return left == 0
}

// sharedLock admits one holder, but waits in shared mode.
type sharedLock struct{ aqs.Synchronizer }

func newSharedLock(opts ...aqs.Option) *sharedLock {
	l := new(sharedLock)
	l.Configure(opts...)
	return l
}

func (l *sharedLock) Lock()                                 { _ = l.LockContext(forever) }
func (l *sharedLock) LockContext(ctx context.Context) error { return l.AcquireShared(ctx, l, 1) }
func (l *sharedLock) Unlock()                               { l.ReleaseShared(l, 1) }
func (l *sharedLock) TryReleaseShared(int64) bool           { return l.CompareAndSwapState(1, 0) }
func (l *sharedLock) TryLock() bool                         { return l.TryAcquireShared(1) >= 0 }

func (l *sharedLock) TryAcquireShared(int64) int64 {
	if l.ShouldQueue() || !l.CompareAndSwapState(0, 1) {
		return -1
	}
	return 0
}

// hook is a set of hooks that acquires when the function reports true, in either
// mode, and whose every release wakes.
type hook func() bool

func (h hook) TryAcquire(int64) bool     { return h() }
func (hook) TryRelease(int64) bool       { return true }
func (hook) TryReleaseShared(int64) bool { return true }

func (h hook) TryAcquireShared(int64) int64 {
	if h() {
		return 1
	}
	return -1
}

var (
	always hook = func() bool { return true }
	never  hook = func() bool { return false }
)

// pass takes l, calls inside while it holds it, and gives it back.
func pass(ctx context.Context, l lock, inside func()) error {
	if err := l.LockContext(ctx); err != nil {
		return err
	}
	defer l.Unlock()
	inside()
	return nil
}

// await waits once on c, which is a condition of l.
func await(ctx context.Context, l lock, c *aqs.Condition) error {
	l.Lock()
	defer l.Unlock()
	return c.Wait(ctx)
}

// locked calls f with l held.
func locked(l lock, f func()) { _ = pass(forever, l, f) }

func nothing() {}
