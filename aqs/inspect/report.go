package inspect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

// What a person can take in. The rest is counted.
const (
	maxIDs   = 8  // goroutines in one list
	maxLines = 10 // lines above one stack
)

// report is what every format shows.
type report struct {
	Enabled   bool
	Deadlocks []Deadlock
	Waits     []Wait
}

func newReport() report {
	r, t := watch.Active(), newTranslator()
	waits := t.allWaits(r) // first, so that a cycle among them is not missing
	return report{Enabled: r != nil, Deadlocks: t.deadlocks(r), Waits: waits}
}

func (r report) headline() string {
	if !r.Enabled {
		return "Recording is off: call inspect.Enable at start-up."
	}
	return count(len(r.Deadlocks), "deadlock") + ", " + count(len(r.Waits), "goroutine") + " waiting"
}

// group is the waits that have one stack.
type group struct {
	Stack   string
	Lines   []*line
	Omitted int // goroutines that are on none of the lines
}

// line is the waits of a group that are alike but for their length.
type line struct {
	Wait       // the longest
	goroutines []aqs.GoroutineID
	behind     aqs.GoroutineID // in a cycle, the writer ahead of this reader
}

// groups returns the waits that are in no cycle, the longest first.
func (r report) groups() (groups []*group) {
	deadlocked := map[aqs.GoroutineID]bool{}
	for _, d := range r.Deadlocks {
		for _, w := range d.Cycle {
			deadlocked[w.Goroutine] = true
		}
	}
	byStack := map[string]*group{}
	for _, w := range r.Waits {
		if deadlocked[w.Goroutine] {
			continue
		}
		g := byStack[w.Stack]
		if g == nil {
			g = &group{Stack: w.Stack}
			byStack[w.Stack], groups = g, append(groups, g)
		}
		g.add(w)
	}
	return groups
}

func (g *group) add(w Wait) {
	switch i := slices.IndexFunc(g.Lines, func(l *line) bool { return l.isLike(w) }); {
	case i >= 0:
		g.Lines[i].goroutines = append(g.Lines[i].goroutines, w.Goroutine)
	case len(g.Lines) < maxLines:
		g.Lines = append(g.Lines, newLine(w))
	default:
		g.Omitted++
	}
}

// groups returns a group for each wait of the cycle, in order.
func (d Deadlock) groups() []*group {
	groups := make([]*group, len(d.Cycle))
	for i, w := range d.Cycle {
		l := newLine(w)
		if next := d.Cycle[(i+1)%len(d.Cycle)].Goroutine; !slices.Contains(w.Holders, next) {
			l.behind = next
		}
		groups[i] = &group{Stack: w.Stack, Lines: []*line{l}}
	}
	return groups
}

func newLine(w Wait) *line { return &line{Wait: w, goroutines: []aqs.GoroutineID{w.Goroutine}} }

// isLike compares only the holders that are shown, since there may be very many.
func (l *line) isLike(w Wait) bool {
	shown := min(len(w.Holders), maxIDs)
	return l.On == w.On && l.Op == w.Op && len(l.Holders) == len(w.Holders) && slices.Equal(l.Holders[:shown], w.Holders[:shown])
}

// Who names the line's goroutines.
func (l *line) Who() string { return nameGoroutines(l.goroutines) }

// Name is On, quoted if it could pass for another line or upset a terminal.
func (l *line) Name() string {
	if !utf8.ValidString(l.On) || strings.ContainsFunc(l.On, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(l.On)
	}
	return l.On
}

// HowLong is the longest wait, to a precision that a person cares about.
func (l *line) HowLong() string {
	unit := time.Microsecond
	switch {
	case l.Waited >= time.Minute:
		unit = time.Second
	case l.Waited >= time.Second:
		unit = 100 * time.Millisecond
	case l.Waited >= time.Millisecond:
		unit = time.Millisecond
	}
	if len(l.goroutines) > 1 {
		return "up to " + l.Waited.Round(unit).String()
	}
	return l.Waited.Round(unit).String()
}

// Why names whoever is in the way, if that is known.
func (l *line) Why() string {
	var reasons []string
	if l.behind != 0 {
		reasons = append(reasons, fmt.Sprintf("queued behind goroutine %d", l.behind))
	}
	if len(l.Holders) > 0 {
		reasons = append(reasons, "held by "+nameGoroutines(l.Holders))
	}
	return strings.Join(reasons, ", ")
}

func nameGoroutines(ids []aqs.GoroutineID) string {
	if len(ids) == 1 {
		return fmt.Sprintf("goroutine %d", ids[0])
	}
	var shown []string
	for _, id := range ids[:min(len(ids), maxIDs)] {
		shown = append(shown, fmt.Sprint(id))
	}
	if len(ids) > maxIDs {
		shown = append(shown, "...")
	}
	return fmt.Sprintf("%d goroutines (%s)", len(ids), strings.Join(shown, ", "))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
