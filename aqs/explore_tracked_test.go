//go:build explore

package aqs_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/watch"
)

// exploreTracked checks body with a new lock of each kind, while holds are tracked.
func exploreTracked[L lock](t *testing.T, kinds []kind[L], mode aqs.Option, body func(s *explore.Scenario, l L)) {
	for _, k := range kinds {
		if k.name == "Exclusive" || k.name == "Shared" {
			continue // the holds of a user's type are not tracked
		}
		t.Run(k.name, func(t *testing.T) {
			unsubscribe := nothing
			defer func() { unsubscribe() }()
			explore.Check(t, func(s *explore.Scenario) {
				unsubscribe() // here, because a run that fails never gets to its end
				unsubscribe = watch.Subscribe(watch.Options{TrackHolds: true})
				body(s, k.make(mode))
			})
		})
	}
}

func TestExploreTrackedFairLockLetsNoNewcomerIn(t *testing.T) {
	exploreTracked(t, locks, fair, func(s *explore.Scenario, l lock) {
		served := false
		l.Lock()
		arrange(s, func() { locked(l, func() { served = true }) })
		l.Unlock()
		l.Lock()
		assert.True(s, served)
		l.Unlock()
	})
}

// startSuccessor starts a goroutine that takes l, asserts that a waiter would
// see just its hold, and calls then before it unlocks.
func startSuccessor(s *explore.Scenario, l lock, then func()) {
	s.Go(func() {
		locked(l, func() {
			s.Settle()
			ctx, cancel := context.WithCancel(forever)
			arrange(s, func() { _ = l.LockContext(ctx) })
			s.Arrange(func() {
				waits := watch.Active().Snapshot().Waits
				if holds := waits[len(waits)-1].Holds; assert.Len(s, holds, 1) {
					assert.EqualValues(s, aqs.CurrentGoroutine(), holds[0].Goroutine)
				}
				cancel()
			})
			then()
		})
	})
}

func TestExploreUnlockLeavesTheNextHoldOnRecord(t *testing.T) {
	exploreTracked(t, locks, aqs.Option{}, func(s *explore.Scenario, l lock) {
		l.Lock()
		startSuccessor(s, l, nothing)
		l.Unlock()
		s.Wait()
	})
}

func TestExploreConditionWaitLeavesTheNextHoldOnRecord(t *testing.T) {
	exploreTracked(t, conditionLocks, aqs.Option{}, func(s *explore.Scenario, l conditionLock) {
		c := l.NewCondition()
		locked(l, func() {
			startSuccessor(s, l, c.Signal)
			assert.NoError(s, c.Wait(forever))
		})
		s.Wait()
	})
}

func TestExploreWaitIsOffTheRecordBeforeItLeavesTheQueue(t *testing.T) {
	exploreTracked(t, locks, aqs.Option{}, func(s *explore.Scenario, l lock) {
		l.Lock()
		ctx, cancel := context.WithCancel(forever)
		arrange(s, func() { _ = l.LockContext(ctx) })
		cancel()
		if l.QueueLength() == 0 {
			assert.Empty(s, watch.Active().Snapshot().Waits)
		}
		s.Wait()
	})
}
