//go:build explore

package explore

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/seam"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var forever = context.Background()

// failure returns the report of a search up to bound, or "" if all schedules pass.
func failure(bound int, body func(*Scenario)) string {
	if _, err := (&search{body: body}).upTo(bound); err != nil {
		return err.Error()
	}
	return ""
}

// outcomes returns the results that body has under the schedules up to bound.
func outcomes[T comparable](t *testing.T, bound int, body func(*Scenario) T) (distinct []T) {
	t.Helper()
	seen := map[T]bool{}
	require.Empty(t, failure(bound, func(s *Scenario) {
		if result := body(s); !seen[result] {
			seen[result] = true
			distinct = append(distinct, result)
		}
	}))
	return distinct
}

// lostUpdate needs one preemption, between a load and its store.
func lostUpdate(s *Scenario) {
	var n seam.Int64
	for range 2 {
		s.Go(func() { n.Store(n.Load() + 1) })
	}
	s.Wait()
	assert.EqualValues(s, 2, n.Load())
}

// needsTwoPreemptions fails if a reader is stopped between its two loads and the
// writer between its two stores.
func needsTwoPreemptions(s *Scenario) {
	var n seam.Int64
	s.Go(func() { n.Store(1); n.Store(2) })
	s.Go(func() { assert.NotEqual(s, [2]int64{0, 1}, [2]int64{n.Load(), n.Load()}) })
}

func TestFindsABrokenAssertion(t *testing.T) {
	assert.Empty(t, failure(0, lostUpdate))
	report := failure(1, lostUpdate)
	assert.Contains(t, report, "assertion failed")
	assert.Regexp(t, `g2  load +explore/check_test.go:\d+`, report)
	assert.Regexp(t, `g3  store +explore/check_test.go:\d+`, report)
}

func TestFindsAPlainAccessThatHasMovedPastAWrite(t *testing.T) {
	var guard seam.Guard
	for name, release := range map[string]func(*seam.Bool){
		"store":  func(free *seam.Bool) { free.Store(true) },
		"swap":   func(free *seam.Bool) { free.CompareAndSwap(false, true) },
		"unlock": func(free *seam.Bool) { guard.Lock(); free.Swap(true); guard.Unlock() },
	} {
		oneSlot := func(readFirst bool) func(*Scenario) {
			return func(s *Scenario) {
				var free seam.Bool
				guard = seam.Guard{}
				slot := "old"
				s.Go(func() {
					if guard.Lock(); free.Load() {
						slot = "new"
					}
					guard.Unlock()
				})
				got := slot
				if release(&free); !readFirst {
					got = slot
				}
				assert.Equal(s, "old", got)
			}
		}
		assert.Contains(t, failure(1, oneSlot(false)), "assertion failed", name)
		assert.Empty(t, failure(2, oneSlot(true)), name)
	}
}

func TestEachStepNamesALineOfTheScenario(t *testing.T) {
	report := failure(0, func(s *Scenario) {
		var a alarm.Alarm
		a.Ring = a.Stop // runs on a goroutine that has no frame in this file
		a.Set(1)
		s.Until(func() bool { return false })
	})
	assert.Regexp(t, `g1  start a timer +alarm/alarm.go:\d+, from explore/check_test.go:\d+`, report)
	assert.Regexp(t, `g2  stop a timer +alarm/alarm.go:\d+, started from explore/check_test.go:\d+`, report)
}

func TestFailNowEndsTheRun(t *testing.T) {
	wentOn := false
	assert.Contains(t, failure(0, func(s *Scenario) {
		s.Step()
		defer s.Step()
		require.Fail(s, "the reason")
		wentOn = true
	}), "the reason")
	assert.False(t, wentOn)
}

func TestFindsAPanic(t *testing.T) {
	assert.Contains(t, failure(0, func(s *Scenario) {
		s.Go(func() { panic("boom") })
		s.Wait()
	}), "panic in g2: boom")
}

func TestFindsADeadlock(t *testing.T) {
	body := func(s *Scenario) {
		var a, b seam.Guard
		for _, order := range [][2]*seam.Guard{{&a, &b}, {&b, &a}} {
			s.Go(func() {
				for _, g := range order {
					g.Lock()
					defer g.Unlock()
				}
			})
		}
	}
	assert.Empty(t, failure(0, body))
	assert.Regexp(t, `deadlock.*\n  g2  lock guard.*\n  g3  lock guard`, failure(1, body))
}

// sleeper waits for a flag. Without recheck, it does not look again between
// announcing itself and parking.
func sleeper(recheck bool, newContext func(*Scenario) context.Context) func(*Scenario) {
	return func(s *Scenario) {
		var open, asleep seam.Bool
		parker, ctx := seam.NewParker(), newContext(s)
		s.Go(func() {
			for !open.Load() {
				asleep.Store(true)
				if recheck && open.Load() || parker.Park(ctx) != nil {
					return
				}
			}
		})
		s.Go(func() {
			if open.Store(true); asleep.Load() {
				parker.Unpark()
			}
		})
	}
}

func TestFindsALostWakeUp(t *testing.T) {
	for name, newContext := range map[string]func(*Scenario) context.Context{
		"that hangs":                func(*Scenario) context.Context { return forever },
		"that a cancellation hides": (*Scenario).Context,
	} {
		t.Run(name, func(t *testing.T) {
			assert.Contains(t, failure(1, sleeper(false, newContext)), "lost wake-up: g2")
			assert.Empty(t, failure(3, sleeper(true, newContext)))
		})
	}
}

func TestSleeperThatCannotGoOnIsADeadlock(t *testing.T) {
	assert.Contains(t, failure(0, func(*Scenario) {
		parker := seam.NewParker()
		for parker.Park(forever) == nil {
			seam.Step("look")
		}
	}), "deadlock")
}

func TestFindsALivelockButLetsSpinningEnd(t *testing.T) {
	spinners := func(opened bool) func(*Scenario) {
		return func(s *Scenario) {
			var open seam.Bool
			for range 2 {
				s.Go(func() {
					for spinner := (seam.Spinner{}); !open.Load(); {
						spinner.PauseOrYield()
					}
				})
			}
			s.Go(func() { open.Store(opened) })
		}
	}
	assert.Contains(t, failure(0, spinners(false)), "livelock")
	assert.Empty(t, failure(2, spinners(true)))
}

func TestBusyLoopThatAFairScheduleEndsIsNoLivelock(t *testing.T) {
	assert.Empty(t, failure(0, func(s *Scenario) {
		var open seam.Bool
		s.Go(func() { open.Store(true) })
		for !open.Load() {
			s.Step()
		}
	}))
}

func TestBoundIsExact(t *testing.T) {
	assert.Empty(t, failure(1, needsTwoPreemptions))
	assert.Contains(t, failure(2, needsTwoPreemptions), "assertion failed")
}

func TestRandomSearchGoesBeyondTheBound(t *testing.T) {
	s := &search{body: needsTwoPreemptions}
	_, err := s.upTo(1)
	require.NoError(t, err)
	assert.ErrorContains(t, s.random(rand.New(rand.NewPCG(1, 0)), 1000), "assertion failed")
}

// Two goroutines of two pieces each have six interleavings. aabb and bbaa need
// no preemption, abba and baab one, and abab and baba two.
func TestVisitsEachInterleavingOnce(t *testing.T) {
	all := []string{"aabb", "bbaa", "abba", "baab", "abab", "baba"}
	for bound, count := range []int{2, 4, 6, 6} {
		var orders []string
		schedules, complete, err := (&search{body: func(s *Scenario) {
			order := ""
			for _, name := range []string{"a", "b"} {
				s.Go(func() { order += name; s.Step(); order += name })
			}
			s.Wait()
			orders = append(orders, order)
		}}).exhaust(bound, math.MaxInt)
		require.NoError(t, err)
		assert.True(t, complete)
		assert.Equal(t, count, schedules)
		assert.ElementsMatch(t, all[:count], orders)
	}
}

func TestSearchOverItsBudgetIsIncomplete(t *testing.T) {
	schedules, complete, err := (&search{body: needsTwoPreemptions}).exhaust(1, 3)
	assert.NoError(t, err)
	assert.Equal(t, 3, schedules)
	assert.False(t, complete)
}

func TestTokenReplaysTheFailure(t *testing.T) {
	found := failure(2, needsTwoPreemptions)
	_, token, ok := strings.Cut(found, replayVariable+"=")
	require.True(t, ok)
	r, err := replay(needsTwoPreemptions, token)
	require.NoError(t, err)
	assert.Contains(t, r.failure, "assertion failed")
	assert.Contains(t, found, strings.Join(r.trace, "\n  "))

	for _, bad := range []string{"", "s-x", "s-0.9", "s-0.-1", "s-999.1"} {
		_, err := replay(needsTwoPreemptions, bad)
		assert.Error(t, err, "token %q", bad)
	}
}

func TestRejectsAScenarioThatChecksNothingOrIsNotRepeatable(t *testing.T) {
	assert.Contains(t, failure(1, func(*Scenario) {}), "took no step")

	runs := 0
	assert.Contains(t, failure(1, func(s *Scenario) {
		runs++
		for range 2 + runs%2 {
			s.Go(s.Step)
		}
	}), "depends on more than the schedule")
}

// Check fails the test that calls it, so this test calls it in a child process.
func TestCheckReportsAndObeysItsVariables(t *testing.T) {
	const child = "EXPLORE_TEST_CHILD"
	switch os.Getenv(child) {
	case "broken":
		Check(t, needsTwoPreemptions)
		return
	case "blocking":
		Check(t, func(s *Scenario) { s.Step(); <-make(chan int) })
		return
	case "sound":
		Check(t, sleeper(true, (*Scenario).Context))
		return
	}
	run := func(passes bool, env ...string) string {
		t.Helper()
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		cmd.Env = append(append(os.Environ(), replayVariable+"=", boundVariable+"=", "GORACE=atexit_sleep_ms=0"), env...)
		out, err := cmd.CombinedOutput()
		assert.Equal(t, passes, err == nil, "%s", out)
		return string(out)
	}
	assert.Regexp(t, `2 goroutines, \d+ schedules, complete at 2 preemptions; 1000 random`, run(true, child+"=sound"))
	assert.Contains(t, run(true, child+"=sound", boundVariable+"=3"), "complete at 3 preemptions")
	assert.Contains(t, run(false, child+"=sound", boundVariable+"=many"), "must be a number")

	assert.Regexp(t, `(?s)blocked outside the explorer.*chan receive.*check_test.go`, run(false, child+"=blocking"))

	_, advice, ok := strings.Cut(run(false, child+"=broken"), "replay this test alone with ")
	require.True(t, ok)
	assert.Contains(t, run(false, child+"=broken", strings.Fields(advice)[0]), "assertion failed")
	assert.Contains(t, run(true, child+"=broken", replayVariable+"=s"), "PASS")
}
