package aqstest

import (
	"cmp"
	"context"
	"testing"
	"testing/synctest"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/watch"
)

// Explore runs f under 1,000 schedules. It stops at the first run that fails, panics, does
// not end, or leaves goroutines blocked. It then reports that run and calls t.FailNow.
// What the other runs log is discarded. If the first run skips, t is skipped.
//
// Each run has a synctest bubble of its own, so the rules of [synctest.Test] apply to f.
// It must create the values that it shares between goroutines, and use the T that it is
// given. It calls [Wait] in place of synctest.Wait.
//
// The bubble's clock may move while goroutines are paused, by less than 10 seconds in a
// run. So a short timeout races the work, and a longer one only guards against a hang.
// The time that the test itself sleeps comes on top of that.
//
// The same test tries the same schedules each time. Parallel tests may call Explore,
// and their runs take turns.
func Explore(t *testing.T, f func(t *testing.T)) {
	t.Helper()
	Config{}.Explore(t, f)
}

// Config sets the limits of a search. The zero value has the defaults.
type Config struct {
	// Schedules is the number of runs. The default is 1,000.
	Schedules int
	// Steps is the most steps in a run, after which it counts as a livelock.
	// The default is 100,000.
	Steps int
}

// Explore is like the function [Explore], with the limits of c.
func (c Config) Explore(t *testing.T, f func(t *testing.T)) {
	t.Helper()
	switch {
	case f == nil:
		panic(pkg.Errorf("nil function given to Explore"))
	case c.Schedules < 0 || c.Steps < 0:
		panic(pkg.Errorf("Config has a negative limit: %+v", c))
	case !seam.OutsideBubble() && identifySelf().bubble != 0:
		panic(pkg.Errorf("Explore was called inside a synctest bubble, but it makes its own"))
	}
	c.Schedules, c.Steps = cmp.Or(c.Schedules, 1000), cmp.Or(c.Steps, 100_000)

	defer step.Enable()()
	defer watch.Divert()()
	defer strangers.Clear()
	s := newSearch(t, c, f)
	switch err := s.find(); {
	case err != nil:
		t.Fatal(err)
	case s.skipped != nil:
		t.Skip(s.skipped.output)
	}
}

// Yield lets another goroutine run. Call it in fakes and in test code, wherever the real
// thing would take time. Outside [Explore] it does nothing.
func Yield() { step.Before() }

// Wait blocks until every other goroutine of the run is blocked, as [synctest.Wait] does.
// A goroutine that is only paused at a step goes on first, and the clock stands still
// meanwhile. Outside [Explore], Wait calls synctest.Wait.
func Wait() {
	if g := current(); g != nil {
		g.awaitIdle()
	} else {
		synctest.Wait()
	}
}

// Context returns a child of parent that is cancelled at a step of the search's choosing, or
// not until the test has finished. Outside [Explore] it returns parent.
func Context(parent context.Context) context.Context {
	pkg.Context(parent)
	g := current()
	if g == nil {
		return parent
	}
	ctx, cancel := context.WithCancel(parent)
	g.offerContext(cancel)
	return ctx
}
