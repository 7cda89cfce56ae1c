package rwlock_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/rwlock"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var background = context.Background()

// anyLock is what the two locks have in common.
type anyLock interface {
	sync.Locker
	LockContext(context.Context) error
	TryLock() bool
	RLock()
	RLockContext(context.Context) error
	TryRLock() bool
	RUnlock()
	QueueLength() int
	HasDueWaiter() bool
	Core() *aqs.Synchronizer
}

// eachKind runs f with the constructor of each lock.
func eachKind(t *testing.T, f func(t *testing.T, newLock func(...aqs.Option) anyLock)) {
	t.Run("ReadWriteLock", func(t *testing.T) { f(t, func(o ...aqs.Option) anyLock { return rwlock.New(o...) }) })
	t.Run("RWMutex", func(t *testing.T) { f(t, func(o ...aqs.Option) anyLock { return rwlock.NewRWMutex(o...) }) })
}

// way is a call that takes a hold, and reports whether it did.
type way struct {
	take          func(anyLock) bool
	shared, tries bool
}

var ways = map[string]way{
	"Lock":         {take: func(l anyLock) bool { l.Lock(); return true }},
	"LockContext":  {take: func(l anyLock) bool { return l.LockContext(background) == nil }},
	"TryLock":      {take: anyLock.TryLock, tries: true},
	"RLock":        {take: func(l anyLock) bool { l.RLock(); return true }, shared: true},
	"RLockContext": {take: func(l anyLock) bool { return l.RLockContext(background) == nil }, shared: true},
	"TryRLock":     {take: anyLock.TryRLock, shared: true, tries: true},
}

func (w way) release(l anyLock) {
	if w.shared {
		l.RUnlock()
	} else {
		l.Unlock()
	}
}

// eachWay runs f for each way to take each lock.
func eachWay(t *testing.T, f func(t *testing.T, newLock func(...aqs.Option) anyLock, w way)) {
	eachKind(t, func(t *testing.T, newLock func(...aqs.Option) anyLock) {
		for name, w := range ways {
			t.Run(name, func(t *testing.T) { f(t, newLock, w) })
		}
	})
}

// actor is a goroutine in a synctest bubble that makes calls on request, and so
// keeps its holds from one call to the next.
type actor struct {
	calls chan func()
	busy  chan struct{} // full during a call
	err   error         // from the last call of try
}

func newActor(t *testing.T) *actor {
	a := &actor{calls: make(chan func()), busy: make(chan struct{}, 1)}
	go func() {
		for call := range a.calls {
			call()
			<-a.busy
		}
	}()
	t.Cleanup(func() { close(a.calls) })
	return a
}

// holder returns an actor that has started call.
func holder(t *testing.T, call func()) *actor {
	a := newActor(t)
	a.do(call)
	return a
}

// do starts call, and reports whether it has returned once the bubble has settled.
func (a *actor) do(call func()) (returned bool) {
	a.busy <- struct{}{}
	a.calls <- call
	return !a.blocked()
}

// try is do for a call that can fail.
func (a *actor) try(ctx context.Context, call func(context.Context) error) (returned bool) {
	return a.do(func() { a.err = call(ctx) })
}

func (a *actor) blocked() bool {
	synctest.Wait()
	return len(a.busy) > 0
}

// canRead reports whether a newcomer gets a read hold without waiting.
func canRead(l *rwlock.ReadWriteLock) bool { return canTake(l.TryRLock, l.RUnlock) }

// canWrite reports whether a newcomer gets a write hold without waiting.
func canWrite(l *rwlock.ReadWriteLock) bool { return canTake(l.TryLock, l.Unlock) }

func canTake(try func() bool, release func()) bool {
	return testkit.Elsewhere(func() bool {
		taken := try()
		if taken {
			release()
		}
		return taken
	})
}

// assertIdle asserts that nobody holds or waits for l, and that no trace of them is left.
func assertIdle(t assert.TestingT, l *rwlock.ReadWriteLock) {
	assert.Zero(t, l.State(), "state")
	assert.Zero(t, l.Readers(), "readers")
	assert.Zero(t, l.QueueLength(), "queue length")
	assert.False(t, l.IsBiased(), "biased after a count")
	assert.Zero(t, l.QueuedWriters(), "queued writers")
	assert.Zero(t, l.UpgraderID(), "upgrader")
	assert.False(t, l.HasRecords(), "records of readers")
}
