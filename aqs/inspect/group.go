package inspect

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/collections/collections/aqs"
)

// What a person can take in. The rest is counted.
const (
	maxIDs   = 8  // goroutines in one list
	maxLines = 10 // lines above one stack
)

// group is the waits, or the holds, that have one stack.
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
	note       string          // its Detail, or what there is to say of a hold
}

// grouping sorts lines into groups, which keep the order of their first lines.
type grouping struct {
	groups  []*group
	byStack map[string]*group
}

func (gs *grouping) add(l *line) {
	g := gs.byStack[l.Stack]
	if g == nil {
		if gs.byStack == nil {
			gs.byStack = map[string]*group{}
		}
		g = &group{Stack: l.Stack}
		gs.byStack[l.Stack], gs.groups = g, append(gs.groups, g)
	}
	switch i := slices.IndexFunc(g.Lines, l.isLike); {
	case i >= 0:
		g.Lines[i].goroutines = append(g.Lines[i].goroutines, l.Goroutine)
	case len(g.Lines) < maxLines:
		g.Lines = append(g.Lines, l)
	default:
		g.Omitted++
	}
}

// cycleGroups returns a group for each wait of a cycle, in order.
func cycleGroups(cycle []Wait) []*group {
	groups := make([]*group, len(cycle))
	for i, w := range cycle {
		l := newLine(w)
		if next := cycle[(i+1)%len(cycle)].Goroutine; !slices.Contains(l.holders(), next) {
			l.behind = next
		}
		groups[i] = &group{Stack: w.Stack, Lines: []*line{l}}
	}
	return groups
}

// holdGroups returns the holds that are in the way of the waits, with the stacks that took them.
func holdGroups(waits []Wait) []*group {
	type holding struct {
		on, stack string
		goroutine aqs.GoroutineID
	}
	var g grouping
	seenSlices, seen := map[*Hold]bool{}, map[holding]bool{}
	for _, w := range waits {
		if len(w.Holds) == 0 || seenSlices[&w.Holds[0]] {
			continue
		}
		seenSlices[&w.Holds[0]] = true
		for _, h := range w.Holds {
			if key := (holding{w.On, h.Stack, h.Goroutine}); !seen[key] {
				seen[key] = true
				l := newLine(Wait{Goroutine: h.Goroutine, On: w.On, Op: "hold", Waited: h.Held, Stack: h.Stack})
				if l.note = "taken here"; h.Exited {
					l.note = "taken here; the goroutine has ended"
				}
				g.add(l)
			}
		}
	}
	return g.groups
}

func newLine(w Wait) *line { return &line{Wait: w, goroutines: []aqs.GoroutineID{w.Goroutine}} }

// isLike compares only the holders that are shown, since there may be very many.
func (l *line) isLike(other *line) bool {
	shown := min(len(l.Holders), maxIDs)
	return l.On == other.On && l.Op == other.Op && l.note == other.note &&
		len(l.Holders) == len(other.Holders) && slices.Equal(l.Holders[:shown], other.Holders[:shown]) &&
		len(l.Holds) == len(other.Holds) && (len(l.Holds) == 0 || l.Holds[0].Goroutine == other.Holds[0].Goroutine)
}

// holders returns the owners, or else the goroutines of the recorded holds.
func (l *line) holders() []aqs.GoroutineID {
	if len(l.Holders) > 0 {
		return l.Holders
	}
	return goroutinesOf(l.Holds)
}

// Who names the line's goroutines.
func (l *line) Who() string { return nameGoroutines(l.goroutines) }

// Name is On, fit to print.
func (l *line) Name() string { return printable(l.On) }

// printable quotes a name if it could pass for another line or upset a terminal.
func printable(name string) string {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !strconv.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}

// HowLong is the longest wait.
func (l *line) HowLong() string {
	if len(l.goroutines) > 1 {
		return "up to " + round(l.Waited)
	}
	return round(l.Waited)
}

// round gives d to a precision that a person cares about.
func round(d time.Duration) string {
	unit := time.Microsecond
	switch {
	case d >= time.Minute:
		unit = time.Second
	case d >= time.Second:
		unit = 100 * time.Millisecond
	case d >= time.Millisecond:
		unit = time.Millisecond
	}
	return d.Round(unit).String()
}

// Why names whoever is in the way, if that is known.
func (l *line) Why() string {
	var reasons []string
	if l.note != "" {
		reasons = append(reasons, l.note)
	}
	if l.behind != 0 {
		reasons = append(reasons, fmt.Sprintf("queued behind goroutine %d", l.behind))
	}
	if holders := l.holders(); len(holders) > 0 {
		reasons = append(reasons, "held by "+nameGoroutines(holders))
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
