package inspect_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type ids = []aqs.GoroutineID

// stage runs goroutines in a bubble. They all end when the test does.
type stage struct {
	*testing.T
	mode    modes.Mode
	mu      sync.Mutex
	reports []inspect.Deadlock
}

// onStage runs f in both fairness modes, with recording on.
func onStage(t *testing.T, f func(s *stage)) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		s := &stage{T: t, mode: m}
		s.enable()
		f(s)
	})
}

// onDefaultStage is onStage for what does not depend on the mode.
func onDefaultStage(t *testing.T, f func(s *stage)) {
	synctest.Test(t, func(t *testing.T) {
		s := &stage{T: t}
		s.enable()
		f(s)
	})
}

func (s *stage) enable() {
	s.Cleanup(inspect.Enable(inspect.Config{OnDeadlock: func(d inspect.Deadlock) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.reports = append(s.reports, d)
	}}))
}

func (s *stage) lock(name string) *aqs.ReentrantLock {
	return aqs.NewReentrantLock(aqs.Named(name), s.mode.Option)
}

func (s *stage) rwlock(name string) *rwlock.ReadWriteLock {
	return rwlock.New(aqs.Named(name), s.mode.Option)
}

// hold is a way to take something and give it back.
type hold struct {
	take func(context.Context) error
	give func()
}

func locking(l *aqs.ReentrantLock) hold      { return hold{l.LockContext, l.Unlock} }
func reading(l *rwlock.ReadWriteLock) hold   { return hold{l.RLockContext, l.RUnlock} }
func writing(l *rwlock.ReadWriteLock) hold   { return hold{l.LockContext, l.Unlock} }
func upgrading(l *rwlock.ReadWriteLock) hold { return hold{l.Upgrade, l.Unlock} }

// actor is a goroutine that takes what it is told to. When it is stopped, or a
// call fails, it gives everything back and ends.
type actor struct {
	id     aqs.GoroutineID
	orders chan hold
	cancel context.CancelFunc
}

func (s *stage) actor(holds ...hold) *actor {
	ctx, cancel := context.WithCancel(s.Context())
	a := &actor{orders: make(chan hold, len(holds)+1), cancel: cancel}
	for _, h := range holds {
		a.orders <- h
	}
	go func() {
		a.id = aqs.CurrentGoroutine()
		for {
			select {
			case h := <-a.orders:
				if h.take(ctx) != nil {
					return
				}
				defer h.give()
			case <-ctx.Done():
				return
			}
		}
	}()
	synctest.Wait()
	return a
}

func (a *actor) takes(h hold) {
	a.orders <- h
	synctest.Wait()
}

func (a *actor) stop() {
	a.cancel()
	synctest.Wait()
}

// ring closes a cycle of n goroutines, over locks named by format and a number.
func (s *stage) ring(n int, format string) (actors []*actor) {
	var locks []*aqs.ReentrantLock
	for i := range n {
		locks = append(locks, s.lock(fmt.Sprintf(format, i)))
		actors = append(actors, s.actor(locking(locks[i])))
	}
	for i, a := range actors {
		a.takes(locking(locks[(i+1)%n]))
	}
	return actors
}

func members(deadlocks []inspect.Deadlock) (cycles []ids) {
	for _, d := range deadlocks {
		var cycle ids
		for _, w := range d.Cycle {
			cycle = append(cycle, w.Goroutine)
		}
		cycles = append(cycles, cycle)
	}
	return cycles
}

func cycleOf(actors ...*actor) (cycle ids) {
	for _, a := range actors {
		cycle = append(cycle, a.id)
	}
	return cycle
}

func (s *stage) reported() []inspect.Deadlock {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.reports)
}

// expect asserts that just these cycles have been reported, and that they stand.
func (s *stage) expect(cycles ...ids) {
	s.Helper()
	assert.ElementsMatch(s, cycles, members(s.reported()), "OnDeadlock")
	assert.ElementsMatch(s, cycles, members(inspect.Deadlocks()), "Deadlocks")
}

func (s *stage) waitOf(a *actor) inspect.Wait {
	s.Helper()
	waits := inspect.Waits()
	i := slices.IndexFunc(waits, func(w inspect.Wait) bool { return w.Goroutine == a.id })
	require.GreaterOrEqual(s, i, 0, "goroutine %d is not among %v", a.id, waits)
	return waits[i]
}

func dump(t testing.TB) string {
	var text strings.Builder
	assert.NoError(t, inspect.Dump(&text))
	return text.String()
}
