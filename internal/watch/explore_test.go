//go:build explore

package watch_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/internal/watch"
	"github.com/collections/collections/rwlock"
)

// scene is a scenario with recording on.
type scene struct {
	*explore.Scenario
	option   aqs.Option
	recorder *watch.Recorder
	reports  [][]watch.View
	ctx      context.Context // ends in finish
	cancel   context.CancelFunc
	begun    bool
}

func check(t *testing.T, body func(s *scene)) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		unsubscribe := func() {}
		defer func() { unsubscribe() }()
		explore.Check(t, func(scenario *explore.Scenario) {
			unsubscribe() // here, because a run that fails never gets to its end
			s := &scene{Scenario: scenario, option: m.Option}
			s.ctx, s.cancel = context.WithCancel(context.Background())
			unsubscribe = watch.Subscribe(watch.Options{OnCycle: func(cycle []watch.View) { s.reports = append(s.reports, cycle) }})
			s.recorder = watch.Active()
			body(s)
		})
	})
}

// holding starts a goroutine that takes a hold at once, and runs then under it
// once the scene has begun.
func (s *scene) holding(lock, unlock, then func()) {
	s.Arrange(func() {
		s.Go(func() {
			lock()
			s.Until(func() bool { return s.begun })
			then()
			unlock()
		})
	})
}

func visit(ctx context.Context, lock func(context.Context) error, unlock func()) func() {
	return func() {
		if lock(ctx) == nil {
			unlock()
		}
	}
}

// expectCycle lets the scene play, and expects one cycle of n.
func (s *scene) expectCycle(n int) {
	s.begun = true
	s.Settle()
	if assert.Len(s, s.reports, 1) {
		assert.Len(s, s.reports[0], n)
	}
	assert.Len(s, s.recorder.Cycles(), 1)
	s.Arrange(s.cancel)
	s.finish()
}

func (s *scene) finish() {
	s.begun = true
	s.Wait()
	s.Settle()
	s.cancel()
	assert.Empty(s, s.recorder.Snapshot().Waits)
	assert.Empty(s, s.recorder.Cycles())
}

func TestExploreTwoCloseACycleAtOnce(t *testing.T) {
	check(t, func(s *scene) {
		a, b := aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option)
		s.holding(a.Lock, a.Unlock, visit(s.ctx, b.LockContext, b.Unlock))
		s.holding(b.Lock, b.Unlock, visit(s.ctx, a.LockContext, a.Unlock))
		s.expectCycle(2)
	})
}

func TestExploreCancelAgainstTheReport(t *testing.T) {
	check(t, func(s *scene) {
		a, b := aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option)
		s.holding(a.Lock, a.Unlock, visit(s.Context(), b.LockContext, b.Unlock))
		s.holding(b.Lock, b.Unlock, visit(s.ctx, a.LockContext, a.Unlock))
		s.finish()
		assert.LessOrEqual(s, len(s.reports), 1)
	})
}

// One goroutine holds b and waits for a. The other holds a and later waits for b,
// but lets go in between. A search can read both edges, which never exist together.
func TestExploreACycleThatNeverExisted(t *testing.T) {
	check(t, func(s *scene) {
		a, b := aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option)
		s.holding(b.Lock, b.Unlock, visit(s.ctx, a.LockContext, a.Unlock))
		s.holding(a.Lock, visit(s.Context(), b.LockContext, b.Unlock), a.Unlock)
		s.finish()
		assert.Empty(s, s.reports)
	})
}

// Of three goroutines that would form a cycle, one starts to wait only after another has
// given up. A search that is under way can see both waits.
func TestExploreAMemberGivesUpDuringTheSearch(t *testing.T) {
	check(t, func(s *scene) {
		a, b, c := aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option)
		ctx, giveUp := context.WithCancel(context.Background())
		s.holding(a.Lock, a.Unlock, func() {
			if a.QueueLength() == 0 {
				visit(s.ctx, b.LockContext, b.Unlock)()
			}
		})
		s.Arrange(func() {
			s.Go(func() {
				c.Lock()
				visit(ctx, a.LockContext, a.Unlock)()
				c.Unlock()
			})
		})
		s.holding(b.Lock, b.Unlock, visit(s.ctx, c.LockContext, c.Unlock))
		giveUp()
		s.finish()
		assert.Empty(s, s.reports)
	})
}

func TestExploreAWaiterThatHasSucceededIsNotListed(t *testing.T) {
	check(t, func(s *scene) {
		l := aqs.NewReentrantLock(s.option)
		l.Lock()
		s.Arrange(func() { s.Go(visit(s.ctx, l.LockContext, l.Unlock)) })
		s.Go(func() {
			for _, v := range s.recorder.Snapshot().Waits {
				assert.NotContains(s, v.Holders, v.Goroutine)
			}
		})
		l.Unlock()
		s.finish()
		assert.Empty(s, s.reports)
	})
}

func TestExploreAReaderQueuesBehindAWriter(t *testing.T) {
	check(t, func(s *scene) {
		rw, l := rwlock.New(s.option), aqs.NewReentrantLock(s.option)
		s.holding(rw.RLock, rw.RUnlock, visit(s.ctx, l.LockContext, l.Unlock))
		s.Arrange(func() { s.Go(visit(s.ctx, rw.LockContext, rw.Unlock)) })
		s.holding(l.Lock, l.Unlock, visit(s.ctx, rw.RLockContext, rw.RUnlock))
		s.expectCycle(3)
	})
}

// The reader that leaves wakes the upgrader in vain, just as the cycle closes.
func TestExploreACycleClosesWhileAMemberIsAwake(t *testing.T) {
	check(t, func(s *scene) {
		rw, l := rwlock.New(s.option), aqs.NewReentrantLock(s.option)
		s.holding(rw.RLock, rw.RUnlock, visit(s.ctx, l.LockContext, l.Unlock))
		rw.RLock()
		s.Arrange(func() {
			s.Go(func() {
				l.Lock()
				rw.RLock()
				visit(s.ctx, rw.Upgrade, rw.Unlock)()
				rw.RUnlock()
				l.Unlock()
			})
		})
		s.begun = true
		rw.RUnlock()
		s.expectCycle(2)
	})
}

// Whether the signal or the cancellation moves the waiter, it then needs the lock.
func TestExploreACycleThroughACondition(t *testing.T) {
	check(t, func(s *scene) {
		outer, inner := aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option)
		c, ctx := inner.NewCondition(), s.Context()
		s.Arrange(func() {
			s.Go(func() {
				outer.Lock()
				inner.Lock()
				_ = c.Wait(ctx)
				inner.Unlock()
				outer.Unlock()
			})
		})
		s.holding(inner.Lock, inner.Unlock, func() {
			c.Signal()
			visit(s.ctx, outer.LockContext, outer.Unlock)()
		})
		s.expectCycle(2)
	})
}

// The signal may come before the waiter has gone to sleep, and so before it is on record.
func TestExploreACycleThroughASignalThatComesEarly(t *testing.T) {
	check(t, func(s *scene) {
		outer, inner := aqs.NewReentrantLock(s.option), aqs.NewReentrantLock(s.option)
		c := inner.NewCondition()
		s.holding(func() { outer.Lock(); inner.Lock() }, func() { inner.Unlock(); outer.Unlock() }, func() {
			assert.NoError(s, c.Wait(context.Background()))
		})
		s.Arrange(func() {
			s.Go(visit(s.ctx, inner.LockContext, func() {
				c.Signal()
				visit(s.ctx, outer.LockContext, outer.Unlock)()
				inner.Unlock()
			}))
		})
		s.expectCycle(2)
	})
}

func TestExploreSwitchingOffAndOnAgainstAWait(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			l := aqs.NewReentrantLock(m.Option)
			first := watch.Subscribe(watch.Options{})
			l.Lock()
			s.Go(visit(s.Context(), l.LockContext, l.Unlock))
			s.Go(first)
			second := watch.Subscribe(watch.Options{OnCycle: func([]watch.View) { s.Errorf("false alarm") }})
			l.Unlock()
			s.Wait()
			assert.Empty(s, watch.Active().Snapshot().Waits)
			second()
			assert.Nil(s, watch.Active())
		})
	})
}
