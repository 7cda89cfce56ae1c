//go:build explore

package rwlock_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/rwlock"
)

// checkBiased is check for a lock that is biased from the start.
func checkBiased(t *testing.T, body func(s *explore.Scenario, r *room)) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.Bias)
		assert.True(s, r.IsBiased())
		body(s, r)
	})
}

func TestExploreSlotAgainstWriter(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		s.Go(func() { r.write(background) })
		s.Go(func() { r.read(background) })
		r.read(background)
	})
}

func TestExploreNestedSlotAgainstWriter(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		s.Go(func() { r.write(background) })
		r.RLock()
		r.read(background)
		r.look()
		r.RUnlock()
	})
}

// The upgrader that cannot give up shows that it does not wait for good.
func TestExploreSlotAgainstUpgrader(t *testing.T) {
	for _, mayGiveUp := range []bool{false, true} {
		checkBiased(t, func(s *explore.Scenario, r *room) {
			ctx := background
			if mayGiveUp {
				ctx = s.Context()
			}
			r.RLock()
			s.Go(func() { r.read(background) })
			assert.NotErrorIs(s, r.upgrade(ctx), rwlock.ErrUpgrade)
			r.RUnlock()
		})
	}
}

func TestExploreSlotAgainstWriterThatGivesUp(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		ctx := s.Context()
		s.Go(func() { assert.Equal(s, context.Canceled, r.LockContext(ctx)) })
		s.Go(func() { r.read(background) })
		s.Wait()
		assert.Equal(s, 1, r.Readers())
		r.RUnlock()
	})
}

func TestExploreSlotsAgainstCounting(t *testing.T) {
	checkBiased(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		s.Go(func() { r.BiasSoon(); r.read(background); r.read(background) })
		assert.Contains(s, []int{1, 2}, r.Readers())
		r.RUnlock()
		assert.Contains(s, []uint32{0, 1 << 16}, r.State())
	})
}

func TestExploreReaderThatStaysIsCountedWhenTheBiasEnds(t *testing.T) {
	for _, call := range []string{"RLock", "TryRLock"} {
		checkBiased(t, func(s *explore.Scenario, r *room) {
			leave := false
			s.Go(func() {
				assert.True(s, ways[call].take(r))
				s.Until(func() bool { return leave })
				r.RUnlock()
			})
			r.Readers()
			s.Settle()
			assert.Equal(s, 1, r.Readers())
			leave = true
		})
	}
}

func TestExploreBiasBeginsAgainstReaderThatLeaves(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(func() { r.RLock(); r.BiasSoon() })
		s.Go(func() { r.read(background) })
		r.RUnlock()
	})
}

func TestExploreBiasBeginsAgainstWaitingWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		r.RLock()
		s.Go(func() { r.write(background) })
		r.BiasSoon()
		r.RLock()
		s.Settle()
		assert.False(s, r.IsBiased(), "new readers would pass the writer")
		r.RUnlock()
		r.RUnlock()
	})
}

func TestExploreShrinkAgainstReader(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(r.PretendCrowded)
		s.Go(func() { r.read(background) })
		r.read(background)
		r.write(background)
	})
}

func TestExploreShrinkDoesNotStrandAWriter(t *testing.T) {
	check(t, func(s *explore.Scenario, r *room) {
		s.Arrange(func() { r.PretendCrowded(); r.RLock() })
		r.start(func() { r.write(background) })
		r.RUnlock()
	})
}

// A writer that comes from a condition joins the queue without calling Lock.
func TestExploreFairBiasDoesNotPassASignalledWriter(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		r := &room{ReadWriteLock: rwlock.New(aqs.Fair()), s: s}
		c, admitted := r.NewCondition(), false
		r.start(func() {
			r.Lock()
			assert.NoError(s, c.Wait(background))
			r.change()
			r.Unlock()
		})
		s.Arrange(r.Lock)
		r.start(func() { r.RLock(); admitted = true; r.RUnlock() })
		s.Arrange(func() { c.Signal(); r.BiasSoon() })
		r.Unlock()
		s.Until(func() bool { return admitted })
		r.RLock()
		assert.Equal(s, 1, r.writes, "a new reader overtook the writer")
		r.RUnlock()
		s.Wait()
	})
}
