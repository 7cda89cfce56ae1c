//go:build explore

package explore

import (
	"context"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/seam"
)

func TestGoexitEndsOnlyItsGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t)
	assert.Equal(t, []int64{2}, outcomes(t, 2, func(s *Scenario) int64 {
		var n seam.Int64
		for range 2 {
			s.Go(func() {
				defer n.Add(1)
				runtime.Goexit()
			})
		}
		s.Wait()
		return n.Load()
	}))
}

func TestFailedRunLeavesNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t)
	assert.Contains(t, failure(0, func(s *Scenario) {
		s.Arrange(func() {
			s.Go(func() {
				defer seam.Go(s.Step)
				defer s.Go(s.Step)
				parker := seam.NewParker()
				_ = parker.Park(forever)
			})
			s.Go(runtime.Goexit)
			seam.OnDone(forever, s.Step)
			seam.AfterFunc(time.Second, s.Step)
		})
		s.Go(s.Step) // never starts
		s.Errorf("stop here")
	}), "stop here")
}

func TestGoroutinesHaveTheirOwnIds(t *testing.T) {
	assert.Equal(t, [][2]int64{{1, 2}}, outcomes(t, 1, func(s *Scenario) (ids [2]int64) {
		seam.Go(func() { ids[1] = seam.GoroutineID() })
		s.Settle()
		ids[0] = seam.GoroutineID()
		return ids
	}))
}

func TestContextMayEndAtAnyStep(t *testing.T) {
	assert.ElementsMatch(t, []int{0, 1, 2, 3}, outcomes(t, 1, func(s *Scenario) (checks int) {
		for ctx := s.Context(); checks < 3 && seam.Err(ctx) == nil; {
			checks++
		}
		return checks
	}))
}

func TestParkWithATokenAndAnEndedContextGoesBothWays(t *testing.T) {
	assert.ElementsMatch(t, []error{nil, context.Canceled}, outcomes(t, 0, func(*Scenario) error {
		ctx, cancel := seam.WithCancel(forever)
		parker := seam.NewParker()
		parker.Unpark()
		cancel()
		return parker.Park(ctx)
	}))
}

func TestThresholdMayPassOnceAndStaysPassed(t *testing.T) {
	assert.ElementsMatch(t, [][2]bool{{false, false}, {false, true}, {true, true}}, outcomes(t, 0, func(s *Scenario) [2]bool {
		s.Step()
		reached := [2]bool{seam.Reached(time.Millisecond), seam.Reached(time.Millisecond)}
		assert.Equal(s, reached[1], seam.Clock() == time.Millisecond)
		assert.False(s, reached[1] && seam.Reached(time.Second))
		return reached
	}))
}

func TestArrangeTakesOneScheduleAndNoEvent(t *testing.T) {
	assert.Equal(t, []string{"aabb"}, outcomes(t, 2, func(s *Scenario) (order string) {
		ctx := s.Context()
		s.Arrange(func() {
			for _, name := range []string{"a", "b"} {
				s.Go(func() { order += name; s.Step(); order += name })
			}
		})
		assert.NoError(s, ctx.Err())
		return order
	}))
}

func TestTimerFiresExactlyIfItWasNotStopped(t *testing.T) {
	defer goleak.VerifyNone(t)
	assert.ElementsMatch(t, []bool{true, false}, outcomes(t, 2, func(s *Scenario) bool {
		fired := false
		stop := seam.AfterFunc(time.Second, func() { fired = true })
		stopped := stop()
		s.Settle()
		assert.NotEqual(s, stopped, fired)
		assert.False(s, stop())
		return stopped
	}))
}

func TestTimersMoveTheClockInOrder(t *testing.T) {
	assert.Equal(t, []time.Duration{2 * time.Second}, outcomes(t, 2, func(s *Scenario) time.Duration {
		var early, late context.Context
		start := seam.Now()
		s.Arrange(func() {
			late, _ = seam.WithTimeout(forever, 2*time.Second)
			early, _ = seam.WithTimeout(forever, time.Second)
		})
		s.Until(func() bool { return early.Err() != nil })
		assert.GreaterOrEqual(s, seam.Clock(), time.Second)
		s.Until(func() bool { return late.Err() != nil })
		return seam.Now().Sub(start)
	}))
}

func TestTimerBeyondTheHorizonNeverFires(t *testing.T) {
	sleep := func(d time.Duration) func(*Scenario) {
		return func(s *Scenario) {
			fired := false
			seam.AfterFunc(d, func() { fired = true })
			s.Until(func() bool { return fired })
		}
	}
	assert.Empty(t, failure(1, sleep(horizon)))
	assert.Contains(t, failure(1, sleep(horizon+1)), "deadlock")
}

func TestOnDoneRunsExactlyIfItWasNotStopped(t *testing.T) {
	defer goleak.VerifyNone(t)
	assert.ElementsMatch(t, []bool{true, false}, outcomes(t, 2, func(s *Scenario) bool {
		ctx, cancel := seam.WithCancel(s.Context())
		ran := false
		stop := seam.OnDone(ctx, func() { s.Step(); ran = true })
		stopped := stop()
		cancel()
		s.Settle()
		assert.NotEqual(s, stopped, ran)
		assert.False(s, stop())
		return stopped
	}))
}

func TestOnDoneOfAContextThatNeverEndsIsNoDeadlock(t *testing.T) {
	defer goleak.VerifyNone(t)
	assert.Empty(t, failure(1, func(s *Scenario) { seam.OnDone(forever, func() { s.Errorf("it ran") }) }))
}

func TestSpinningIsCutToOnePause(t *testing.T) {
	assert.Equal(t, [][2]bool{{true, false}}, outcomes(t, 0, func(s *Scenario) [2]bool {
		s.Step()
		var spinner seam.Spinner
		return [2]bool{spinner.Pause(), spinner.Pause()}
	}))
}

func TestEachRunFindsAPoolEmpty(t *testing.T) {
	pool := seam.PoolOf[int]()
	assert.Equal(t, [][2]bool{{false, true}}, outcomes(t, 1, func(s *Scenario) [2]bool {
		s.Go(s.Step)
		s.Step()
		leftOver, v := pool.Get() != nil, new(int)
		pool.Put(new(int))
		pool.Put(v)
		return [2]bool{leftOver, pool.Get() == v}
	}))
}
