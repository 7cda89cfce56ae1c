package barrier_test

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

func advanceOf(p *barrier.Phaser, phase int) func(context.Context) (int, error) {
	return func(ctx context.Context) (int, error) { return p.WaitAdvance(ctx, phase) }
}

func assertTerminatedIn(t *testing.T, phase int, p *barrier.Phaser) {
	t.Helper()
	want := result{phase, barrier.ErrTerminated}
	assert.Equal(t, want, resultOf(p.Register(1)))
	assert.Equal(t, want, resultOf(p.Arrive()))
	assert.Equal(t, want, resultOf(p.ArriveAndDeregister()))
	assert.Equal(t, want, resultOf(p.ArriveAndWait(background)))
	assert.Equal(t, want, resultOf(p.WaitAdvance(background, phase)))
	assert.Equal(t, result{phase, context.Canceled}, resultOf(p.ArriveAndWait(testkit.Ended())))
	assert.Equal(t, phase, p.Phase())
	assert.True(t, p.IsTerminated())
}

func TestPhaserZeroValueWorksInOneBubbleAfterAnother(t *testing.T) {
	var p barrier.Phaser
	assert.Equal(t, result{n: 0}, resultOf(p.Register(2)))
	for phase := range 2 {
		synctest.Test(t, func(t *testing.T) {
			waiter := start(background, p.ArriveAndWait)
			assert.True(t, waiter.Blocked())
			assert.Equal(t, result{n: phase}, resultOf(p.Arrive()))
			assert.Equal(t, result{n: phase + 1}, waiter.Result())
		})
	}
}

func TestPhaserCountsPartiesThatComeAndGo(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		p := barrier.NewPhaser(2, m.Option)
		waiter, observer := start(background, p.ArriveAndWait), start(background, advanceOf(p, 0))
		assert.Equal(t, result{n: 0}, resultOf(p.Register(1)))
		assert.Equal(t, result{n: 0}, resultOf(p.Register(0)))
		assert.Equal(t, 3, p.Parties())
		assert.Equal(t, result{n: 0}, resultOf(p.ArriveAndDeregister()))
		assert.True(t, waiter.Blocked(), "the newcomer is part of this phase")
		assert.Equal(t, result{n: 0}, resultOf(p.ArriveAndDeregister()))
		assert.Equal(t, result{n: 1}, waiter.Result())
		assert.Equal(t, result{n: 1}, observer.Result())
		assert.Equal(t, 1, p.Parties())
		assert.Equal(t, result{n: 2}, resultOf(p.ArriveAndWait(background)))
	})
}

func TestPhaserLastPartyToLeaveCompletesThePhase(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		p := barrier.NewPhaser(1, m.Option)
		observer := start(background, advanceOf(p, 0))
		assert.Equal(t, result{n: 0}, resultOf(p.ArriveAndDeregister()))
		assert.Equal(t, result{n: 1}, observer.Result())
		assert.Equal(t, result{n: 1}, resultOf(p.WaitAdvance(testkit.Ended(), 0)))
		assertTerminatedIn(t, 1, p)
		assert.Zero(t, p.Parties())
	})
}

func TestPhaserTerminateFailsOnlyTheIncompletePhase(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		p := barrier.NewPhaser(2, m.Option)
		passed := start(background, p.ArriveAndWait)
		_, _ = p.Arrive()
		p.Terminate()
		assert.Equal(t, result{n: 1}, passed.Result())
		assertTerminatedIn(t, 1, p)

		p = barrier.NewPhaser(2, m.Option)
		failed := start(background, p.ArriveAndWait)
		p.Terminate()
		p.Terminate()
		assert.Equal(t, result{0, barrier.ErrTerminated}, failed.Result())
		assertTerminatedIn(t, 0, p)
	})
}

func TestPhaserArrivalStandsWhenItsWaitIsGivenUp(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		p := barrier.NewPhaser(4, m.Option)
		ctx, cancel := context.WithCancel(background)
		patient, hasty := start(background, p.ArriveAndWait), start(ctx, p.ArriveAndWait)
		cancel()
		assert.Equal(t, result{0, context.Canceled}, hasty.Result())
		assert.Equal(t, result{0, context.Canceled}, resultOf(p.ArriveAndWait(ctx)))
		assert.Equal(t, result{0, context.Canceled}, resultOf(p.WaitAdvance(ctx, 0)))
		testkit.AssertTimeoutsLeaveNothing(t, func(ctx context.Context) error { return resultOf(p.WaitAdvance(ctx, 0)).err })
		assert.True(t, patient.Blocked())

		assert.Equal(t, result{1, context.Canceled}, resultOf(p.ArriveAndWait(ctx)))
		assert.Equal(t, result{n: 1}, patient.Result())
	})
}

func TestPhaserDoesNotWaitForAnotherPhase(t *testing.T) {
	p := barrier.NewPhaser(1)
	p.SkipPhases(5)
	for _, phase := range []int{0, 4, 6, -1} {
		assert.Equal(t, result{n: 5}, resultOf(p.WaitAdvance(testkit.Ended(), phase)))
	}
}

func TestPhaserNumbersWrapToZero(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := barrier.NewPhaser(2)
		p.SkipPhases(math.MaxInt)
		waiter, observer := start(background, p.ArriveAndWait), start(background, advanceOf(p, math.MaxInt))
		assert.True(t, observer.Blocked())
		assert.Equal(t, result{n: math.MaxInt}, resultOf(p.Arrive()))
		assert.Equal(t, result{n: 0}, waiter.Result())
		assert.Equal(t, result{n: 0}, observer.Result())
		assert.Equal(t, result{n: 0}, resultOf(p.WaitAdvance(background, math.MaxInt)))
		assert.Equal(t, result{0, context.Canceled}, resultOf(p.WaitAdvance(testkit.Ended(), 0)))
	})
}

func TestPhaserTakesAMillionParties(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		waiters := crowd(100_000)
		parties := 10 * waiters
		p := barrier.NewPhaser(0)
		require.NoError(t, resultOf(p.Register(parties)).err)
		var passed atomic.Int32
		for range waiters {
			go func() {
				if resultOf(p.ArriveAndWait(background)) == (result{n: 1}) {
					passed.Add(1)
				}
			}()
		}
		for range parties - waiters - 1 {
			_, _ = p.Arrive()
		}
		synctest.Wait()
		assert.Zero(t, passed.Load())
		_, _ = p.Arrive()
		synctest.Wait()
		assert.EqualValues(t, waiters, passed.Load())
		assert.Equal(t, parties, p.Parties())
	})
}

func TestPhaserKeepsItsPartiesInStep(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		const parties, stint = 6, 50 // party i leaves after (i+1)*stint phases
		p := barrier.NewPhaser(parties, m.Option)
		var reached [2][parties]int // unguarded: written in one phase, read in the next
		var wg sync.WaitGroup
		for i := range parties {
			wg.Go(func() {
				for phase := range (i + 1) * stint {
					reached[phase%2][i] = phase
					assert.Equal(t, result{n: phase + 1}, resultOf(p.ArriveAndWait(background)))
					assert.Equal(t, phase, reached[phase%2][parties-1])
				}
				assert.NoError(t, resultOf(p.ArriveAndDeregister()).err)
			})
		}
		wg.Wait()
		assertTerminatedIn(t, parties*stint+1, p)
	})
}

func TestPhaserMisusePanicsAndChangesNothing(t *testing.T) {
	_ = testkit.Misuse(t, "barrier", "negative number of parties", func() { barrier.NewPhaser(-1) })
	p := barrier.NewPhaser(0)
	_ = testkit.Misuse(t, "barrier", "arrival too many", func() { _, _ = p.Arrive() })
	_ = testkit.Misuse(t, "barrier", "arrival too many", func() { _, _ = p.ArriveAndDeregister() })
	_ = testkit.Misuse(t, "barrier", "arrival too many", func() { _, _ = p.ArriveAndWait(background) })

	require.NoError(t, resultOf(p.Register(1)).err)
	_ = testkit.Misuse(t, "barrier", "negative number of parties", func() { _, _ = p.Register(-1) })
	assert.ErrorIs(t, testkit.Misuse(t, "barrier", "too many parties", func() { _, _ = p.Register(math.MaxInt) }), aqs.ErrOverflow)
	_ = testkit.Misuse(t, "barrier", "nil context", func() { _, _ = p.ArriveAndWait(testkit.NilContext) })
	_ = testkit.Misuse(t, "barrier", "nil context", func() { _, _ = p.WaitAdvance(testkit.NilContext, 7) })

	assert.Equal(t, 1, p.Parties())
	assert.Equal(t, result{n: 1}, resultOf(p.ArriveAndWait(background)))
}

func TestPhaserTakesPartiesUpToMaxInt(t *testing.T) {
	p := barrier.NewPhaser(1)
	_, _ = p.Arrive()
	assert.Equal(t, result{n: 1}, resultOf(p.Register(math.MaxInt-1)))
	assert.Equal(t, math.MaxInt, p.Parties())
	_ = testkit.Misuse(t, "barrier", "too many parties", func() { _, _ = p.Register(1) })
}

func TestPhaserWatchesAContextAgainInTheNextPhase(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := barrier.NewPhaser(2)
		ctx, cancel := context.WithCancel(background)
		passed := start(ctx, p.ArriveAndWait)
		_, _ = p.Arrive()
		assert.Equal(t, result{n: 1}, passed.Result())
		next := start(ctx, p.ArriveAndWait)
		cancel()
		assert.Equal(t, result{1, context.Canceled}, next.Result())
	})
}

func TestPhaserTellsWhoHasArrivedAndWhetherItHasEnded(t *testing.T) {
	p := barrier.NewPhaser(3)
	for i, step := range []struct {
		call    func() (int, error)
		arrived int
	}{
		{p.Arrive, 1},
		{func() (int, error) { return p.Register(1) }, 1},
		{p.ArriveAndDeregister, 1},
		{p.Arrive, 2},
		{p.ArriveAndDeregister, 0}, // it completes the phase
		{p.Arrive, 1},
	} {
		require.NoError(t, resultOf(step.call()).err)
		assert.Equal(t, step.arrived, p.Arrived(), "after step %d", i)
		assert.False(t, p.IsTerminated())
	}
	p.Terminate()
	assert.Equal(t, 1, p.Arrived())
	assert.True(t, p.IsTerminated())

	var zero barrier.Phaser
	assert.Zero(t, zero.Arrived())
	assert.False(t, zero.IsTerminated())
}

func TestPhaserWaitersGiveUpWithTheirOwnContextOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := barrier.NewPhaser(1)
		a, cancelA := context.WithCancel(background)
		b, cancelB := context.WithCancel(background)
		defer cancelB()
		contexts := []context.Context{a, a, b, b, a, background, a, a, b}
		var waiters []*testkit.Call[result]
		for _, ctx := range contexts {
			waiters = append(waiters, start(ctx, advanceOf(p, 0)))
		}
		cancelA()
		for i, w := range waiters {
			assert.Equal(t, contexts[i] != a, w.Blocked(), "waiter %d", i)
		}
		_, _ = p.Arrive()
		for i, w := range waiters {
			assert.Equal(t, map[bool]result{true: {0, context.Canceled}, false: {n: 1}}[contexts[i] == a], w.Result())
		}
	})
}
