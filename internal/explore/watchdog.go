//go:build explore

package explore

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"github.com/collections/collections/internal/seam"
)

// progress counts the steps of all runs.
var progress atomic.Uint64

const watchdogPeriod = 500 * time.Millisecond

// watched returns the result of search, or an error if one of a scenario's goroutines
// blocks where the scheduler cannot see it. No other could then ever run. That
// goroutine is left behind.
func watched(search func() error) error {
	result := make(chan error, 1)
	go func() {
		err := errors.New("explore: the search was ended by runtime.Goexit")
		defer func() { result <- err }()
		err = search()
	}()
	ticker := time.NewTicker(watchdogPeriod)
	defer ticker.Stop()
	for seen := progress.Load(); ; {
		select {
		case err := <-result:
			return err
		case <-ticker.C:
		}
		if now := progress.Load(); now != seen {
			seen = now
		} else if stack := blockedOutside(); stack != "" && progress.Load() == seen {
			seam.Attach(nil)() // lets later tests use the library
			return fmt.Errorf("explore: the scenario has blocked outside the explorer, so no other goroutine "+
				"of it can run. Block only through the library or the Scenario, not on a channel, a lock of "+
				"package sync or a sleep:\n%s", stack)
		}
	}
}

// blocked matches the first line of a goroutine that waits for another, or for time to pass.
var blocked = regexp.MustCompile(`^goroutine \d+ \[(chan |select|sleep|sync\.|IO wait)`)

// abandoned has the first lines of the goroutines that earlier searches have left behind.
var abandoned = map[string]bool{}

// blockedOutside returns the stack of a scenario's goroutine that is blocked in the
// runtime, or "". On a slow machine, a lack of steps alone would prove nothing.
func blockedOutside() string {
	dump := make([]byte, 1<<20)
	for stack := range strings.SplitSeq(string(dump[:runtime.Stack(dump, true)]), "\n\n") {
		name, _, _ := strings.Cut(stack, " [")
		if blocked.MatchString(stack) && strings.Contains(stack, "explore.(*run).spawn") && !abandoned[name] {
			abandoned[name] = true
			return stack
		}
	}
	return ""
}
