//go:build explore

package barrier_test

import (
	"context"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
)

// check explores body in both fairness modes.
func check(t *testing.T, body func(s *explore.Scenario, mode aqs.Option)) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			body(s, m.Option)
			s.Wait()
		})
	})
}

// race calls wait on a new goroutine. The result is there after s.Wait.
func race(ctx context.Context, s *explore.Scenario, wait func(context.Context) (int, error)) *result {
	r := new(result)
	s.Go(func() { *r = resultOf(wait(ctx)) })
	return r
}

// park is race for a call that blocks, under a single schedule, before the search begins.
func park(ctx context.Context, s *explore.Scenario, wait func(context.Context) (int, error)) (r *result) {
	s.Arrange(func() { r = race(ctx, s, wait) })
	return r
}

func TestExploreLatchCancelAgainstOpening(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		l := barrier.NewCountDownLatch(1, mode)
		ctx := s.Context()
		s.Go(func() { assert.True(s, l.Wait(ctx) != nil || l.Count() == 0) })
		s.Go(func() { assert.NoError(s, l.Wait(background)) })
		l.CountDown()
	})
}

func TestExploreLatchOpensForAll(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		l := barrier.NewCountDownLatch(2, mode)
		for range 2 {
			s.Arrange(func() { s.Go(func() { assert.NoError(s, l.Wait(background)) }) })
		}
		s.Go(func() { l.CountDown(); l.CountDown() })
		l.CountDown()
		s.Wait()
		assert.Zero(s, l.Count())
	})
}

func TestExploreLatchDoneAgainstOpening(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		l := barrier.NewCountDownLatch(1, mode)
		s.Go(l.CountDown)
		s.Go(func() {
			done := l.Done()
			s.Until(func() bool { return testkit.IsClosed(done) })
			assert.NoError(s, l.Wait(s.Context()))
		})
	})
}

func TestExploreLatchDoneAgreesWithWait(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		l := barrier.NewCountDownLatch(1, mode)
		s.Go(l.CountDown)
		s.Go(func() { l.Done() })
		done := l.Done()
		assert.NoError(s, l.Wait(background))
		assert.True(s, testkit.IsClosed(done))
	})
}

func TestExploreBarrierCancelAgainstLastArrival(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		actions := 0
		b := barrier.NewCyclicBarrier(3, func() error { s.Step(); actions++; return nil }, mode)
		patient := park(background, s, b.Wait)
		hasty := race(s.Context(), s, b.Wait)
		other := resultOf(b.Wait(background))
		s.Wait()
		assert.Equal(s, actions == 0, b.IsBroken())
		if actions == 0 {
			assert.Equal(s, result{-1, context.Canceled}, *hasty)
			assert.ErrorIs(s, patient.err, context.Canceled)
			assert.ErrorIs(s, other.err, barrier.ErrBroken)
			return
		}
		assert.Equal(s, result{n: 2}, *patient)
		assert.ElementsMatch(s, []result{{n: 1}, {n: 0}}, []result{*hasty, other})
	})
}

// A party gives up too late to break its own round, when the next has begun to gather.
func TestExploreBarrierLateCancelAgainstTheNextRound(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		b, ctx := barrier.NewCyclicBarrier(2, nil, mode), s.Context()
		s.Arrange(func() {
			s.Go(func() {
				if _, err := b.Wait(ctx); err == nil {
					assert.NoError(s, resultOf(b.Wait(background)).err)
				}
			})
		})
		if _, err := b.Wait(background); err == nil {
			assert.NoError(s, resultOf(b.Wait(background)).err)
		}
	})
}

func TestExploreBarrierResetAgainstLastArrival(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		actions := 0
		b := barrier.NewCyclicBarrier(2, func() error { s.Step(); actions++; return nil }, mode)
		first := park(background, s, b.Wait)
		ctx := s.Context()
		last := race(ctx, s, b.Wait)
		b.Reset()
		s.Wait()
		if actions == 0 { // the last party gave up, at the latest when it was alone in the new round
			assert.ErrorIs(s, first.err, barrier.ErrBroken)
			assert.Equal(s, result{-1, context.Canceled}, *last)
			return
		}
		assert.Equal(s, []result{{n: 1}, {n: 0}}, []result{*first, *last})
		assert.False(s, b.IsBroken())
	})
}

func TestExploreBarrierActionsTakeTurns(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		started, ended := 0, 0
		b := barrier.NewCyclicBarrier(1, func() error {
			started++
			s.Step()
			ended++
			assert.Equal(s, started, ended)
			return nil
		}, mode)
		others := []*result{race(background, s, b.Wait), race(background, s, b.Wait)}
		own := resultOf(b.Wait(background))
		s.Wait()
		assert.Equal(s, []result{{}, {}, {}}, []result{own, *others[0], *others[1]})
		assert.Equal(s, 3, ended)
	})
}

// Each action lasts until a context ends, which costs no preemption once the other party is asleep.
func TestExploreBarrierSlowActionIsAloneAndCannotWait(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		var b *barrier.CyclicBarrier
		inside := 0
		b = barrier.NewCyclicBarrier(1, func() error {
			inside++
			ctx := s.Context()
			s.Until(func() bool { return ctx.Err() != nil })
			assert.Equal(s, 1, inside)
			assert.Panics(s, func() { _, _ = b.Wait(background) })
			inside--
			return nil
		}, mode)
		race(background, s, b.Wait)
		assert.Zero(s, resultOf(b.Wait(background)))
	})
}

func TestExploreBarrierNewcomerAgainstFailingAction(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		b := barrier.NewCyclicBarrier(2, func() error { runtime.Goexit(); return nil }, mode)
		first := park(background, s, b.Wait)
		second, third := race(background, s, b.Wait), race(background, s, b.Wait)
		s.Wait()
		assert.ErrorIs(s, first.err, barrier.ErrBroken)
		assert.True(s, (second.err == nil) != (third.err == nil), "one exits, and the other fails")
		assert.True(s, b.IsBroken())
	})
}

func TestExplorePhaserCancelAgainstAdvance(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p := barrier.NewPhaser(2, mode)
		hasty := race(s.Context(), s, p.ArriveAndWait)
		assert.Equal(s, result{n: 1}, resultOf(p.ArriveAndWait(background)))
		s.Wait()
		assert.Contains(s, []result{{n: 1}, {0, context.Canceled}, {1, context.Canceled}}, *hasty)
	})
}

func TestExplorePhaserOutcomeStandsIfTheContextEndsAfterIt(t *testing.T) {
	for name, c := range map[string]struct {
		end  func(*barrier.Phaser)
		want result
	}{
		"advance":   {func(p *barrier.Phaser) { _, _ = p.Arrive() }, result{n: 1}},
		"Terminate": {(*barrier.Phaser).Terminate, result{0, barrier.ErrTerminated}},
	} {
		t.Run(name, func(t *testing.T) {
			explore.Check(t, func(s *explore.Scenario) {
				p := barrier.NewPhaser(2)
				ctx, cancel := context.WithCancel(background)
				waiter := park(ctx, s, p.ArriveAndWait)
				c.end(p)
				cancel()
				s.Wait()
				assert.Equal(s, c.want, *waiter)
			})
		})
	}
}

func TestExplorePhaserEndedContextAgainstAdvance(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		p := barrier.NewPhaser(2)
		s.Go(func() { _, _ = p.Arrive() })
		assert.Equal(s, context.Canceled, resultOf(p.ArriveAndWait(testkit.Ended())).err)
	})
}

func TestExplorePhaserEachArrivalGetsItsOwnPhase(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		p := barrier.NewPhaser(1)
		var phases []int
		s.Go(func() { phase, _ := p.Arrive(); phases = append(phases, phase) })
		s.Go(func() { phase, _ := p.Arrive(); phases = append(phases, phase) })
		next, _ := p.ArriveAndWait(background)
		s.Wait()
		assert.ElementsMatch(s, []int{0, 1, 2}, append(phases, next-1))
	})
}

func TestExplorePhaserSlowObserverAgainstTheNextPhase(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p := barrier.NewPhaser(1, mode)
		ctx := s.Context()
		observer := race(background, s, advanceOf(p, 0))
		_, _ = p.Arrive()
		assert.Equal(s, result{1, context.Canceled}, resultOf(p.WaitAdvance(ctx, 1)))
		s.Wait()
		assert.Equal(s, result{n: 1}, *observer)
	})
}

func TestExplorePhaserRegisterAgainstTheLastToLeave(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p := barrier.NewPhaser(1, mode)
		observer := park(background, s, advanceOf(p, 0))
		s.Go(func() { assert.Equal(s, result{n: 0}, resultOf(p.ArriveAndDeregister())) })
		if joined := resultOf(p.Register(1)); joined.err == nil {
			assert.Zero(s, joined.n)
			assert.Equal(s, result{n: 1}, resultOf(p.ArriveAndWait(background)))
		} else {
			assert.Equal(s, result{1, barrier.ErrTerminated}, joined)
		}
		s.Wait()
		assert.Equal(s, result{n: 1}, *observer)
	})
}

func TestExplorePhaserTerminateAgainstLastArrival(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p := barrier.NewPhaser(2, mode)
		first, last := race(background, s, p.ArriveAndWait), race(background, s, p.ArriveAndWait)
		p.Terminate()
		s.Wait()
		assert.Equal(s, *first, *last)
		assert.Contains(s, []result{{n: 1}, {0, barrier.ErrTerminated}}, *first)
	})
}

func TestExploreBarrierSharedContextAgainstLastArrival(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		b, ctx := barrier.NewCyclicBarrier(3, nil, mode), s.Context()
		first, second := park(ctx, s, b.Wait), race(ctx, s, b.Wait)
		last := resultOf(b.Wait(background))
		s.Wait()
		assert.Equal(s, last.err != nil, b.IsBroken())
		for _, r := range []*result{first, second} {
			assert.Equal(s, map[bool]error{true: context.Canceled}[b.IsBroken()], r.err)
		}
	})
}

func TestExplorePhaserSharedContextEndsEveryWait(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p, ctx := barrier.NewPhaser(1, mode), s.Context()
		first, second := park(ctx, s, advanceOf(p, 0)), race(ctx, s, advanceOf(p, 0))
		assert.Equal(s, result{0, context.Canceled}, resultOf(p.WaitAdvance(ctx, 0)))
		s.Wait()
		assert.Equal(s, []result{{0, context.Canceled}, {0, context.Canceled}}, []result{*first, *second})
	})
}

func TestExplorePhaserSharedContextAgainstAdvance(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p, ctx := barrier.NewPhaser(1, mode), s.Context()
		hasty := []*result{park(ctx, s, advanceOf(p, 0)), park(ctx, s, advanceOf(p, 0))}
		patient := race(background, s, advanceOf(p, 0))
		_, _ = p.Arrive()
		s.Wait()
		assert.Equal(s, result{n: 1}, *patient)
		for _, r := range hasty {
			assert.Contains(s, []result{{n: 1}, {0, context.Canceled}}, *r)
		}
	})
}

func TestExplorePhaserArrivedAgainstAdvance(t *testing.T) {
	check(t, func(s *explore.Scenario, mode aqs.Option) {
		p := barrier.NewPhaser(3, mode)
		park(s.Context(), s, p.ArriveAndWait) // its arrival stands even if it gives up
		s.Go(func() { _, _ = p.ArriveAndDeregister() })
		assert.Equal(s, 1, p.Arrived())
		s.Go(func() { _, _ = p.Arrive() })
		assert.Contains(s, []int{1, 2, 0}, p.Arrived())
		s.Wait()
		assert.Equal(s, []int{1, 2, 0}, []int{p.Phase(), p.Parties(), p.Arrived()})
	})
}
