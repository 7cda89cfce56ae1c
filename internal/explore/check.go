//go:build explore

package explore

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/testkit"
)

const (
	replayVariable = "EXPLORE_REPLAY"
	boundVariable  = "EXPLORE_PREEMPTIONS"

	// A scenario that starts up to smallScenario goroutines is searched to the
	// end, however long that takes. A larger one gets largeBudget schedules for
	// each bound above one.
	smallScenario = 3
	largeBudget   = 300_000

	maxDrops = 5 // of a priority, in one random schedule
)

// Check runs body under every schedule with up to two preemptions (one with
// -short), and then under random schedules with more. It fails t on a broken
// assertion, a panic, a deadlock, a lost wake-up or a livelock.
//
// Tests that call Check must not be parallel.
func Check(t *testing.T, body func(s *Scenario)) {
	t.Helper()
	if token := os.Getenv(replayVariable); token != "" {
		err := watched(func() error {
			if r, err := replay(body, token); err != nil || r.failure != "" {
				return errors.New(report(body, token))
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		return
	}
	bound, randomRuns := 2, 1000
	if testing.Short() {
		bound, randomRuns = 1, 200
	}
	if text := os.Getenv(boundVariable); text != "" {
		var err error
		if bound, err = strconv.Atoi(text); err != nil || bound < 0 {
			t.Fatalf("explore: %s must be a number from 0 up, not %q", boundVariable, text)
		}
	}
	s, rnd, summary := &search{body: body}, testkit.Rand(t), ""
	err := watched(func() (err error) {
		if summary, err = s.upTo(bound); err != nil {
			return err
		}
		return s.random(rnd, randomRuns)
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("explore: %s; %d random schedules", summary, randomRuns)
}

// search runs one scenario under many schedules.
type search struct {
	body        func(*Scenario)
	afterWrites bool // for the next run
	goroutines  int  // the most that the scenario has started
	longest     int  // the most choices in one run
}

func (s *search) try(c schedule.Chooser) error {
	r := execute(s.body, c, s.afterWrites, false)
	s.goroutines, s.longest = max(s.goroutines, r.goroutines), max(s.longest, len(r.choices))
	switch {
	case r.steps == 0:
		return errors.New("explore: the scenario took no step")
	case r.failure != "":
		return errors.New(report(s.body, r.token()))
	}
	return nil
}

// upTo searches each bound in turn, so that a failure comes with as few
// preemptions as it needs.
//
// A single preemption may also come just after a write, which exposes the plain accesses
// that follow it. With more, those extra places would multiply the schedules, and
// most of them repeat the switch before the next operation.
func (s *search) upTo(bound int) (summary string, err error) {
	for b := 0; b <= bound; b++ {
		s.afterWrites = b == 1
		budget := math.MaxInt
		if b > 1 && s.goroutines > smallScenario {
			budget = largeBudget
		}
		schedules, complete, err := s.exhaust(b, budget)
		if err != nil {
			return "", err
		}
		if !complete {
			return fmt.Sprintf("%s; %d schedules, INCOMPLETE at %d", summary, schedules, b), nil
		}
		summary = fmt.Sprintf("%d goroutines, %d schedules, complete at %d preemptions", s.goroutines, schedules, b)
	}
	return summary, nil
}

func (s *search) exhaust(bound, budget int) (schedules int, complete bool, err error) {
	for e := (&schedule.Exhaustive{Bound: bound}); !complete && schedules < budget; complete = !e.Advance() {
		schedules++
		if err := s.try(e); err != nil {
			return schedules, false, err
		}
		if e.Diverged() {
			return schedules, false, errors.New("explore: the scenario depends on more than the schedule")
		}
	}
	return schedules, complete, nil
}

func (s *search) random(rnd *rand.Rand, runs int) error {
	for i := range runs {
		s.afterWrites = i%2 == 0
		if err := s.try(schedule.NewPrioritized(rnd, s.longest, 1+rnd.IntN(maxDrops))); err != nil {
			return err
		}
	}
	return nil
}
