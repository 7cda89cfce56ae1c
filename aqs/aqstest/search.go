package aqstest

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/watch"
)

const (
	replayVariable = "AQSTEST_REPLAY"
	seedVariable   = "AQSTEST_SEED"
	traceVariable  = "AQSTEST_TRACE"

	// Goroutines run freely between steps, so a schedule need not fail every time.
	// A replay tries it this often.
	replayTries = 200
)

// A search is one call of Explore.
type search struct {
	Config
	t        *testing.T
	f        func(*testing.T)
	id       string // tells its tokens from those of other searches
	live     bool
	watchdog watchdog
	skipped  *run // the first run, if it skipped
}

// searchesOf counts the calls of Explore in each test that is running.
var searchesOf sync.Map

func newSearch(t *testing.T, c Config, f func(*testing.T)) *search {
	count, seen := searchesOf.LoadOrStore(t, new(int))
	if !seen {
		t.Cleanup(func() { searchesOf.Delete(t) })
	}
	*count.(*int)++
	return &search{
		Config: c, t: t, f: f, id: digest(fmt.Sprint(t.Name(), " ", *count.(*int))),
		live: os.Getenv(traceVariable) != "", watchdog: newWatchdog(),
	}
}

// digest returns four hexadecimal digits that depend on text.
func digest(text string) string {
	h := fnv.New32a()
	h.Write([]byte(text))
	return fmt.Sprintf("%04x", h.Sum32()>>16^h.Sum32()&0xffff)
}

// find returns the report of a run that fails, or nil.
func (s *search) find() error {
	if token := os.Getenv(replayVariable); token != "" {
		recorded, err := schedule.Parse(token)
		if err != nil || !tokenPrefix.MatchString(recorded.Prefix) {
			return pkg.Errorf("%s=%s is not a token from a report", replayVariable, token)
		}
		if strings.HasPrefix(recorded.Prefix[1:], s.id) {
			return s.replay(token, recorded)
		}
	}
	seed := uint64(0)
	if text := os.Getenv(seedVariable); text != "" {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil {
			return pkg.Errorf("%s must be a whole number, not %q", seedVariable, text)
		}
		seed = uint64(n)
	}

	length := 0 // the choices of the last run, after that of its pace
	for n := range s.Schedules {
		var c schedule.Chooser = new(schedule.Following) // the first run has no preemption
		if n > 0 {
			// The hurried runs come last, because more in them is left to chance.
			hurried := s.Schedules-n <= s.Schedules/10
			c = newStrategy(rand.New(rand.NewPCG(seed, uint64(n)*0x9e3779b97f4a7c15)), n, length, hurried)
		}
		r := s.execute(c)
		switch length = len(r.answers) - 1; {
		case r.failure != none:
			return s.explain(r, fmt.Sprintf("in schedule %d of %d", n+1, s.Schedules))
		case r.skipped && n == 0:
			s.skipped = r
			return nil
		}
	}
	return nil
}

// recordHolds has the library record who waits for what, and who holds it, until stop is called.
func recordHolds() (stop func()) { return watch.Subscribe(watch.Options{TrackHolds: true}) }

// explain shrinks a run that has failed, and returns its report.
func (s *search) explain(found *run, when string) error {
	// The detector reports each race only once, and each run that is stuck takes seconds.
	if found.failure == dataRace || found.failure == stuck {
		return errors.New(s.report(found, when, "").String())
	}
	defer recordHolds()()
	r, repeats := s.shrink(found)
	note := ""
	if !repeats {
		note = "This schedule did not fail again when it was repeated, so a replay may diverge. " + ownRandomness
	}
	return errors.New(s.report(r, when, note).String())
}

const ownRandomness = "The code has randomness of its own, such as a select with two ready cases, " +
	"the order of a map, goroutines that race between two steps, or state from an earlier run."

// replay runs the schedule of a token.
func (s *search) replay(token string, recorded schedule.Recorded) error {
	if recorded.Prefix[0] != raceToken { // the recorder's own locks could hide a race
		defer recordHolds()()
	}
	followed := false
	for range replayTries {
		c := recorded
		r := s.execute(&c)
		same := s.token(r)[1:] == token[1:]
		switch {
		case r.failure != none && same:
			return errors.New(s.report(r, "in the replay", "").String())
		case r.failure != none:
			return errors.New(s.report(r, "in the replay", diverged).String())
		}
		followed = followed || same
	}
	if !followed {
		return pkg.Errorf("%s No run failed. Unset %s to search again.", diverged, replayVariable)
	}
	return nil
}

const diverged = "The replay diverged from the run that was recorded. Either the code has changed, or it " +
	"has randomness of its own, such as a select with two ready cases or the order of a map."
