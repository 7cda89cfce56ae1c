//go:build explore

// Package explore runs the library's own code under every small schedule.
//
// With the build tag "explore", package seam reports each atomic operation,
// guard, park and unpark to a scheduler that runs one goroutine at a time.
// [Check] runs a scenario again and again, with other choices each time. A
// context ending, a timer firing and the fairness threshold passing are choices
// too. See docs/checking.md for the bounds, and for replaying a failure.
package explore

import (
	"context"
	"fmt"
	"runtime"
	"slices"
)

// Scenario is one run of a test's body. The body builds fresh values, starts
// goroutines with Go, waits for them, and asserts. A Scenario stands in for
// *testing.T in testify's assertions.
//
// A body must depend on nothing but the schedule, and must block only through
// the library or a Scenario. Goroutines switch only inside those, so plain
// variables can be shared freely. By the end, every goroutine that the library
// started must be able to end too.
type Scenario struct {
	run     *run
	started []*thread
}

// Go runs f on a new goroutine.
func (s *Scenario) Go(f func()) {
	s.started = append(s.started, s.run.spawn(f))
}

// Wait blocks until every goroutine from Go has ended.
func (s *Scenario) Wait() {
	s.run.Block("wait for the scenario's goroutines", func() bool {
		return !slices.ContainsFunc(s.started, func(t *thread) bool { return !t.done })
	})
}

// Settle blocks until no other goroutine can run, like synctest.Wait. It does
// not wait for timers, or for a Context to end.
func (s *Scenario) Settle() { s.run.settle() }

// Arrange runs setup, and then lets the other goroutines settle, under a single
// schedule in which no context ends and no timer fires. Use it to put waiters in
// place, so that the search is spent on what follows.
func (s *Scenario) Arrange(setup func()) {
	s.run.arranging = true
	setup()
	s.Settle()
	s.run.arranging = false
}

// Until blocks until ready, which must not call the library, reports true.
func (s *Scenario) Until(ready func() bool) { s.run.Block("wait for the scenario", ready) }

// Step lets other goroutines run here, for example inside a critical section.
func (s *Scenario) Step() { s.run.Step("step") }

// Context returns a context that the scheduler may cancel at any step. It does
// so at the latest when nothing else can happen.
func (s *Scenario) Context() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	s.run.addEvent(&event{what: "a context ends", fire: cancel})
	return ctx
}

// Errorf fails the scenario.
func (s *Scenario) Errorf(format string, args ...any) {
	s.run.fail("assertion failed: " + fmt.Sprintf(format, args...))
}

// FailNow fails the scenario and ends the calling goroutine.
func (s *Scenario) FailNow() {
	s.run.fail("assertion failed")
	runtime.Goexit()
}
