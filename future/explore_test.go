//go:build explore

package future_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit"
)

func TestExploreCompleteAgainstCancelAndGivingUp(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var p intPromise
		ctx := s.Context()
		s.Arrange(func() {
			s.Go(func() { _, _ = p.Get(ctx) })
			s.Go(func() {
				_, err := p.Get(background)
				assert.Equal(s, err == nil, p.State() == future.Succeeded)
			})
		})
		var cancelWon bool
		s.Go(func() { cancelWon = p.Cancel() })
		completeWon := p.Complete(1)
		assert.Equal(s, completeWon, p.State() == future.Succeeded)
		s.Wait()
		assert.NotEqual(s, cancelWon, completeWon)
	})
}

func TestExploreDoneAgainstComplete(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var p intPromise
		s.Go(func() { p.Complete(1) })
		s.Go(func() {
			if isDone(&p.Future) {
				assert.Equal(s, future.Succeeded, p.State())
			}
		})
		assert.Equal(s, 1, value(s, &p.Future))
		assert.True(s, isDone(&p.Future))
	})
}

// A goroutine that has the channel already needs no guard to see it closed.
func TestExploreStateAfterAnEarlierDoneHasClosed(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var p intPromise
		done := p.Done()
		s.Go(func() { p.Complete(1) })
		s.Until(func() bool { return testkit.IsClosed(done) })
		assert.Equal(s, future.Succeeded, p.State())
	})
}

func TestExploreRunAgainstRunAndTheContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		runs := 0
		task := future.NewFutureTask(s.Context(), func(context.Context) (int, error) {
			runs++
			s.Step()
			return 1, nil
		})
		s.Go(task.Run)
		task.Run()
		v, _ := task.Get(background)
		s.Wait()
		assert.Equal(s, runs, v, "it succeeds exactly if it ran, once")
	})
}

func TestExploreCancelAgainstTheStart(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		f := future.Go(background, awaitCancel)
		assert.True(s, f.Cancel())
		assertCanceled(s, f)
	})
}

func TestExploreThenAgainstItsInputAndItsContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var p intPromise
		s.Go(func() { p.Complete(1) })
		ran := false
		next := future.Then(s.Context(), &p.Future, func(_ context.Context, v int) (int, error) {
			ran = true
			return v + 1, nil
		})
		if errorOf(next.Get(background)) == nil {
			assert.Equal(s, 2, value(s, next))
		} else {
			assertCanceled(s, next)
			s.Settle()
			assert.False(s, ran)
		}
	})
}

func TestExploreAllAgainstItsInputs(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		ps, fs := promises(2)
		s.Go(func() { ps[0].Complete(1) })
		s.Go(func() { ps[1].Complete(2) })
		assert.Equal(s, []int{1, 2}, value(s, future.All(fs...)))
	})
}

func TestExploreAnyAgainstASuccessAndAFailure(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		ps, fs := promises(2)
		s.Go(func() { ps[0].Fail(errBoom) })
		s.Go(func() { ps[1].Complete(2) })
		assert.Equal(s, 2, value(s, future.Any(fs...)))
	})
}

func TestExploreEffectNeverWinsARaceAgainstItsCause(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		ps, fs := promises(2)
		race := future.Race(fs...)
		s.Go(func() { ps[0].Complete(value(s, fs[1]) + 1) })
		ps[1].Complete(1)
		assert.Equal(s, 1, value(s, race))
	})
}

func TestExploreAsCompletedAgainstItsInputsAndItsContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		ps, fs := promises(2)
		s.Go(func() {
			ps[0].Complete(0)
			ps[1].Complete(1)
		})
		ctx, seen := s.Context(), 0
		for i, f := range future.AsCompleted(ctx, fs...) {
			assert.Equal(s, seen, i)
			assert.Equal(s, future.Succeeded, f.State())
			seen++
		}
		assert.True(s, seen == 2 || ctx.Err() != nil)
	})
}

func TestExploreAsCompletedYieldsWhatWasSettledBeforeItsContextEnded(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		ps, fs := promises(2)
		ctx, cancel := context.WithCancel(background)
		s.Go(func() {
			ps[1].Complete(1)
			cancel()
		})
		var seen []int
		for i := range future.AsCompleted(ctx, fs...) {
			seen = append(seen, i)
		}
		assert.Equal(s, []int{1}, seen)
	})
}

// awaitCancel is untilCanceled for the explorer, which cannot see a channel.
func awaitCancel(ctx context.Context) (int, error) { return pending().Get(ctx) }

func TestExploreGetReturnsWhatWasSettledBeforeItsContextEnded(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		var p intPromise
		ctx, cancel := context.WithCancel(background)
		s.Go(func() {
			p.Complete(1)
			cancel()
		})
		assert.NoError(s, errorOf(p.Get(ctx)))
	})
}
