//go:build explore

package pool_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

// scene is a rig under the explorer, with some objects already lent.
type scene struct {
	*explore.Scenario
	*rig
	held []lease
	over bool
}

// exploringScene runs a body that opens its own pool, and then finishes that pool.
func exploringScene(t *testing.T, body func(s *scene)) {
	explore.Check(t, func(scenario *explore.Scenario) {
		s := &scene{Scenario: scenario}
		body(s)
		s.Wait()
		s.Arrange(s.finish)
		s.Arrange(func() {
			assert.Empty(s, s.FaultAtRest())
			s.over = true
		})
	})
}

// open makes the pool, and borrows some objects. The pool's state is checked between any two
// steps from then on, by a goroutine that stays blocked and so adds no schedules.
func (s *scene) open(cfg config, lent int) {
	s.Arrange(func() {
		s.rig = build(s, cfg)
		s.held = s.borrowMany(lent)
		fault, check := "", s.FaultWatcher()
		seam.Go(func() {
			s.Until(func() bool {
				if fault == "" {
					fault = check()
				}
				return fault != "" || s.over
			})
			assert.Empty(s, fault)
		})
	})
}

// exploring runs body in both modes on a pool that has lent some objects. Whatever
// body does, each object must end exactly once, and at most slots exist together.
func exploring(t *testing.T, cfg config, lent, slots int, body func(s *scene)) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		exploringScene(t, func(s *scene) {
			cfg := cfg
			cfg.Fair = m.Fair
			cfg.Destroy = func(int) { s.Step() }
			s.open(cfg, lent)
			body(s)
			s.endWithin(slots)
		})
	})
}

// exploringStuck is exploring for an empty pool whose first call of New hangs.
func exploringStuck(t *testing.T, cfg config, body func(s *scene)) {
	exploringScene(t, func(s *scene) {
		cfg := cfg
		cfg.New = stuckOnce(s.Scenario)
		s.open(cfg, 0)
		body(s)
		s.endWithin(cfg.MaxSize)
	})
}

// endWithin checks that no more than slots objects have existed together.
func (s *scene) endWithin(slots int) {
	s.Wait()
	s.Arrange(func() { assert.NoError(s, s.Close(background)) })
	assert.LessOrEqual(s, s.mostSlots, slots)
}

// keeper starts a goroutine that borrows an object and adds it to held.
func (s *scene) keeper() {
	s.Go(func() {
		l := s.borrow()
		s.held = append(s.held, l)
	})
}

// releaseHeld waits for the goroutines, and ends the loans in held.
func (s *scene) releaseHeld() {
	s.Wait()
	s.Arrange(func() { releaseAll(s.held) })
}

// borrower starts a goroutine that uses an object, or fails with one of allowed.
func (s *scene) borrower(ctx context.Context, allowed ...error) {
	s.Go(func() {
		if _, err := s.use(ctx); err != nil {
			assert.Contains(s, allowed, err)
		}
	})
}

// waiters puts in place a borrower that may give up, and behind it one that will not.
func (s *scene) waiters(allowed ...error) {
	s.Arrange(func() { s.borrower(s.Context(), append(allowed, context.Canceled)...) })
	s.Arrange(func() { s.borrower(background, allowed...) })
}

// endWithCapacity checks that no slot has been lost or gained.
func (s *scene) endWithCapacity(n int) {
	s.Wait()
	s.Settle()
	s.Arrange(func() { s.assertCapacity(n) })
}

// stuckOnce returns a New whose first call waits for its context to end.
func stuckOnce(s *explore.Scenario) func(context.Context) (int, error) {
	called := false
	return func(ctx context.Context) (int, error) {
		if called {
			return 0, nil
		}
		called = true
		done := ctx.Done()
		s.Until(func() bool { return testkit.IsClosed(done) })
		return 0, ctx.Err()
	}
}
