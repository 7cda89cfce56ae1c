package barrier_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

var errAction = errors.New("the disk is full")

func assertBrokenBy(t assert.TestingT, cause error, r result) {
	assert.Equal(t, -1, r.n)
	assert.ErrorIs(t, r.err, barrier.ErrBroken)
	assert.ErrorIs(t, r.err, cause)
	assert.Regexp(t, "^barrier: ", r.err)
}

// assertRoundPasses sends a whole round through b, one party after another.
func assertRoundPasses(t *testing.T, b *barrier.CyclicBarrier) {
	t.Helper()
	assert.False(t, b.IsBroken())
	var parties []*testkit.Call[result]
	for i := range b.Parties() {
		assert.Equal(t, i, b.Waiting())
		parties = append(parties, start(background, b.Wait))
	}
	for i, p := range parties {
		assert.Equal(t, result{n: b.Parties() - 1 - i}, p.Result())
	}
	assert.Zero(t, b.Waiting())
}

// gatedAction returns an action that waits for its result on the channel.
func gatedAction() (action func() error, results chan<- error) {
	c := make(chan error)
	return func() error { return <-c }, c
}

func TestBarrierIndexesItsPartiesRoundAfterRound(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		for _, parties := range []int{1, 2, 5} {
			b := barrier.NewCyclicBarrier(parties, nil, m.Option)
			for range 2 {
				synctest.Test(t, func(t *testing.T) { assertRoundPasses(t, b) })
			}
		}
	})
}

func TestBarrierLetsNobodyLeaveDuringTheActionNotEvenByCancelling(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		action, results := gatedAction()
		b := barrier.NewCyclicBarrier(2, action, m.Option)
		ctx, cancel := context.WithCancel(background)
		first, last := start(ctx, b.Wait), start(ctx, b.Wait)
		cancel()
		assert.True(t, first.Blocked())
		results <- nil
		assert.Equal(t, result{n: 1}, first.Result())
		assert.Equal(t, result{n: 0}, last.Result())
		assert.False(t, b.IsBroken())
	})
}

func TestBarrierIsBrokenByAPartyThatGivesUp(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		b := barrier.NewCyclicBarrier(3, nil, m.Option)
		patient := start(background, b.Wait)
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		assert.Equal(t, result{-1, context.DeadlineExceeded}, resultOf(b.Wait(ctx)))
		assertBrokenBy(t, context.DeadlineExceeded, patient.Result())
		assert.True(t, b.IsBroken())
		assert.Zero(t, b.Waiting())

		assert.Equal(t, result{-1, context.Canceled}, resultOf(b.Wait(testkit.Ended())), "its own error comes first")
		assertBrokenBy(t, context.DeadlineExceeded, resultOf(b.Wait(background)))
		b.Reset()
		assertRoundPasses(t, b)
	})
}

func TestBarrierIsBrokenByALastPartyWithAnEndedContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := barrier.NewCyclicBarrier(2, func() error { panic("the round is not complete") })
		first := start(background, b.Wait)
		assert.Equal(t, result{-1, context.Canceled}, resultOf(b.Wait(testkit.Ended())))
		assertBrokenBy(t, context.Canceled, first.Result())
	})
}

func TestBarrierIsBrokenByAFailedAction(t *testing.T) {
	for name, c := range map[string]struct {
		fail     func() error
		cause    error
		text     string
		returns  bool
		panicked any
	}{
		"error":            {fail: func() error { return errAction }, cause: errAction, text: "disk is full", returns: true},
		"panic with error": {fail: func() error { panic(errAction) }, cause: errAction, text: "panicked", panicked: errAction},
		"panic":            {fail: func() error { panic(42) }, cause: barrier.ErrBroken, text: "panicked: 42", panicked: 42},
		"Goexit":           {fail: func() error { runtime.Goexit(); return nil }, cause: barrier.ErrBroken, text: "Goexit"},
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				action := c.fail
				b := barrier.NewCyclicBarrier(2, func() error { return action() }, m.Option)
				first := start(background, b.Wait)
				returned := testkit.Start(func() bool {
					defer func() { assert.Equal(t, c.panicked, recover()) }()
					assertBrokenBy(t, c.cause, resultOf(b.Wait(background)))
					return true
				})
				assert.Equal(t, c.returns, returned.Result())
				assertBrokenBy(t, c.cause, first.Result())
				assert.ErrorContains(t, first.Result().err, c.text)
				assertBrokenBy(t, c.cause, resultOf(b.Wait(background)))

				action = func() error { return nil }
				b.Reset()
				assertRoundPasses(t, b)
			})
		})
	}
}

func TestBarrierResetFailsThoseThatWait(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		b := barrier.NewCyclicBarrier(2, nil, m.Option)
		b.Reset()
		waiter := start(background, b.Wait)
		b.Reset()
		assertBrokenBy(t, barrier.ErrBroken, waiter.Result())
		assert.ErrorContains(t, waiter.Result().err, "reset")
		assertRoundPasses(t, b)
	})
}

func TestBarrierActionMayCallItsMethods(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		var b *barrier.CyclicBarrier
		actions := 0
		b = barrier.NewCyclicBarrier(2, func() error {
			actions++
			assert.Zero(t, b.Waiting())
			assert.Equal(t, 2, b.Parties())
			b.Reset()
			_ = testkit.Misuse(t, "barrier", "action called Wait", func() { _, _ = b.Wait(background) })
			assert.False(t, b.IsBroken())
			return nil
		}, m.Option)
		assertRoundPasses(t, b)
		assertRoundPasses(t, b)
		assert.Equal(t, 2, actions)
	})
}

func TestBarrierNewcomerCanGiveUpDuringASlowAction(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		action, results := gatedAction()
		b := barrier.NewCyclicBarrier(2, action, m.Option)
		first, last := start(background, b.Wait), start(background, b.Wait)
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		assert.Equal(t, result{-1, context.DeadlineExceeded}, resultOf(b.Wait(ctx)))
		results <- nil
		assert.NoError(t, first.Result().err)
		assert.NoError(t, last.Result().err)
		assert.True(t, b.IsBroken(), "it broke the round that it had joined")
	})
}

func TestBarrierFailedActionBreaksTheRoundsBehindIt(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		action, results := gatedAction()
		b := barrier.NewCyclicBarrier(2, action, m.Option)
		var parties []*testkit.Call[result]
		for range 7 {
			parties = append(parties, start(background, b.Wait))
		}
		results <- nil
		assert.Equal(t, result{n: 1}, parties[0].Result())
		assert.Equal(t, result{n: 0}, parties[1].Result())
		results <- errAction
		for _, p := range parties[2:] {
			assertBrokenBy(t, errAction, p.Result())
		}
	})
}

func TestBarrierPassesFullRoundsInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		action, results := gatedAction()
		b := barrier.NewCyclicBarrier(2, action)
		var parties []*testkit.Call[result]
		for range 8 {
			parties = append(parties, start(background, b.Wait))
		}
		for round := range 4 {
			results <- nil
			for i, p := range parties {
				assert.Equal(t, i/2 > round, p.Blocked(), "party %d after round %d", i, round)
			}
		}
	})
}

// nosyError calls the function to make its text.
type nosyError func()

func (e nosyError) Error() string { e(); return "nosy" }

func TestBarrierTreatsTheErrorMethodAsPartOfTheAction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b *barrier.CyclicBarrier
		b = barrier.NewCyclicBarrier(1, func() error {
			return nosyError(func() {
				assert.Zero(t, testkit.Elsewhere(b.Waiting))
				_ = testkit.Misuse(t, "barrier", "action called Wait", func() { _, _ = b.Wait(background) })
			})
		})
		assert.ErrorContains(t, resultOf(b.Wait(background)).err, "nosy")
	})
}

func TestBarrierServesMoreGoroutinesThanParties(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		const parties = 4
		actions := 0 // unguarded, since actions run one at a time
		b := barrier.NewCyclicBarrier(parties, func() error {
			before := actions
			runtime.Gosched()
			actions = before + 1
			return nil
		}, m.Option)
		var indexes [parties]atomic.Int32
		var wg sync.WaitGroup
		n := crowd(20_000)
		for range n {
			wg.Go(func() {
				if index, err := b.Wait(background); assert.NoError(t, err) {
					indexes[index].Add(1)
				}
			})
		}
		wg.Wait()
		assert.Equal(t, n/parties, actions)
		for i := range indexes {
			assert.EqualValues(t, n/parties, indexes[i].Load())
		}
	})
}

func TestBarrierKeepsNothingOfBrokenRounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := barrier.NewCyclicBarrier(2, nil)
		testkit.AssertTimeoutsLeaveNothing(t, func(ctx context.Context) error {
			defer b.Reset()
			return resultOf(b.Wait(ctx)).err
		})
		assertRoundPasses(t, b)
	})
}

func TestBarrierMisusePanics(t *testing.T) {
	for _, parties := range []int{0, -1} {
		_ = testkit.Misuse(t, "barrier", "at least one party", func() { barrier.NewCyclicBarrier(parties, nil) })
	}
	var zero barrier.CyclicBarrier
	for _, call := range []func(){
		func() { _, _ = zero.Wait(background) },
		zero.Reset,
		func() { zero.IsBroken() },
		func() { zero.Parties() },
		func() { zero.Waiting() },
	} {
		_ = testkit.Misuse(t, "barrier", "NewCyclicBarrier", call)
	}
	synctest.Test(t, func(t *testing.T) {
		b := barrier.NewCyclicBarrier(2, nil)
		_ = testkit.Misuse(t, "barrier", "nil context", func() { _, _ = b.Wait(testkit.NilContext) })
		assertRoundPasses(t, b)
	})
}

func TestBarrierPartiesThatShareAContextEachGetItsError(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		b := barrier.NewCyclicBarrier(4, nil, m.Option)
		ctx, cancel := context.WithCancel(background)
		for range 3 {
			start(ctx, b.Wait)
		}
		assert.Equal(t, result{n: 0}, resultOf(b.Wait(ctx)))

		first, second, other := start(ctx, b.Wait), start(ctx, b.Wait), start(background, b.Wait)
		cancel()
		assert.Equal(t, result{-1, context.Canceled}, first.Result())
		assert.Equal(t, result{-1, context.Canceled}, second.Result())
		assertBrokenBy(t, context.Canceled, other.Result())
	})
}

func TestBarrierFailedActionIsReportedEvenIfTheContextHasEndedSince(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		action, results := gatedAction()
		b := barrier.NewCyclicBarrier(2, action)
		ctx, cancel := context.WithCancel(background)
		first, last := start(ctx, b.Wait), start(ctx, b.Wait)
		cancel()
		results <- errAction
		assertBrokenBy(t, errAction, first.Result())
		assertBrokenBy(t, errAction, last.Result())
	})
}
