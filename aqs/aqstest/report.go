package aqstest

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/collections/collections/internal/schedule"
)

// The prefix of a token is a letter, the id of the search, and a digest of the run's steps.
var tokenPrefix = regexp.MustCompile(`^[rs][0-9a-f]{8}$`)

const raceToken = 'r' // the letter if the failure was a data race

func (s *search) token(r *run) string {
	var steps strings.Builder
	for _, e := range r.trace {
		fmt.Fprint(&steps, e.who(), e.kind)
	}
	letter := 's'
	if r.failure == dataRace {
		letter = raceToken
	}
	return schedule.Token(string(letter)+s.id+digest(steps.String()), r.answers)
}

func (s *search) report(r *run, when, note string) schedule.Report {
	blocked := r.findBlocked()
	var notes []string
	for _, text := range []string{r.remedy(), r.driftNote(), r.hurryNote(), note} {
		notes = append(notes, wrap(text)...)
	}
	return schedule.Report{
		Failure: fmt.Sprintf("aqstest: %s, %s", r.headline(), when),
		Sections: []schedule.Section{
			{Title: "Panic", Lines: r.panicLines()},
			{Title: "Output", Lines: dedent(r.output)},
			{Title: "Steps", Lines: r.stepLines()},
			{Title: "Blocked", Lines: blocked.lines()},
			{Title: "Goroutines", Lines: blocked.legend()},
			{Title: "Note", Lines: notes},
		},
		Replay: fmt.Sprintf("To repeat this run:\n  %s=%s go test %s-run '%s'", replayVariable, s.token(r), r.flags(), runPattern(s.t.Name())),
	}
}

func (r *run) flags() string {
	if r.failure == dataRace {
		return "-race "
	}
	return ""
}

// runPattern returns the argument of -run that selects only the named test, for single quotes.
func runPattern(name string) string {
	parts := strings.Split(name, "/")
	for i, part := range parts {
		parts[i] = "^" + regexp.QuoteMeta(part) + "$"
	}
	return strings.ReplaceAll(strings.Join(parts, "/"), "'", `'\''`)
}

func (r *run) headline() string {
	switch r.failure {
	case dataRace:
		return "data race: the race detector's report is above"
	case panics:
		return "panic in " + r.panicked.who()
	case deadlock:
		return "deadlock: every goroutine is blocked"
	case leak:
		return "leak: goroutines are still blocked after the test has returned"
	case livelock:
		return fmt.Sprintf("livelock: no end after %d steps", r.maxSteps)
	case ticking:
		return "hang: timers keep firing, but no goroutine comes to a step"
	case stuck:
		return fmt.Sprintf("stuck: nothing has happened for %v of real time", hopeless)
	case misused:
		return "the test called synctest.Wait"
	}
	return "the test failed"
}

func (r *run) remedy() string {
	switch {
	case r.failure == misused || r.failure == panics && strings.HasPrefix(r.panicked.text, "wait already in progress"):
		return "Inside Explore, call aqstest.Wait in place of synctest.Wait."
	case r.failure == livelock && r.finished:
		return "The test has returned, but has not stopped all of its goroutines."
	case r.failure == livelock:
		return "Look for a goroutine that is blocked for good while a ticker or a polling loop goes on. " +
			"If the test really needs more steps, raise Config.Steps."
	case r.failure == stuck:
		return "The clock cannot move, and aqstest.Wait cannot return, while a goroutine waits for a sync.Mutex, " +
			"a sync.RWMutex, a sync.Once, I/O or a channel from outside the test, or while it spins. If this is " +
			"not a deadlock, use aqs.Mutex or rwlock.RWMutex there, make the channel inside the test, or replace " +
			"the I/O with a fake."
	}
	return ""
}

func (r *run) driftNote() string {
	if r.failure != testFailed && r.failure != panics ||
		!slices.ContainsFunc(r.trace[:r.shown], func(e *event) bool { return e.kind == clockMoved }) {
		return ""
	}
	return "The clock moved while goroutines were paused, as it does on a slow machine. " +
		"A timeout that only guards against a hang should be a minute or more."
}

func (r *run) hurryNote() string {
	if r.actors[0] != hurry {
		return ""
	}
	return "In this run, a goroutine went on without waiting for those that it had started or woken. " +
		"Look for code that assumes that one of them has run by then."
}

func (r *run) panicLines() []string {
	if r.failure != panics {
		return nil
	}
	return strings.Split(strings.TrimSpace(r.panicked.text), "\n")
}

// stepLines describes the steps that led to the failure. Of a long turn of one goroutine it
// keeps the ends, since the switches are what matters.
func (r *run) stepLines() (lines []string) {
	const gap = "\t\t... %d more steps\t"
	type key struct {
		member *member
		kind   eventKind
		site   uintptr
		text   string
	}
	described := map[key]string{} // a livelock has the same few steps thousands of times
	var turn []string
	trace := r.trace[:r.shown]
	for i, e := range trace {
		continues := i > 0 && e.member != nil && trace[i-1].member == e.member
		if !continues {
			lines, turn = append(lines, schedule.Abridge(turn, 2, 5, gap)...), nil
		}
		// Nothing has happened between such a step and the goroutine's previous one.
		if !continues || e.kind != returning && e.kind != nextTask {
			k := key{e.member, e.kind, e.stack.site(), e.text}
			if described[k] == "" {
				described[k] = describe(e)
			}
			turn = append(turn, described[k])
		}
	}
	return schedule.Abridge(append(lines, schedule.Abridge(turn, 2, 5, gap)...), 15, 35, "\t\t... %d more lines\t")
}

// dedent splits what a test has logged into lines, without the indentation of package testing.
func dedent(output string) (lines []string) {
	for line := range strings.Lines(output) {
		lines = append(lines, strings.ReplaceAll(strings.TrimPrefix(strings.TrimRight(line, "\n"), "    "), "\t", " "))
	}
	return lines
}

// wrap breaks text into lines that fit a terminal.
func wrap(text string) (lines []string) {
	const width = 90
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
