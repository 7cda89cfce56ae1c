package schedule

import (
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"
)

// A Report describes a run that failed.
type Report struct {
	Failure  string
	Sections []Section
	Replay   string // how to repeat the run
}

// A Section is a titled list. Tabs in its lines separate columns.
type Section struct {
	Title string
	Lines []string
}

// String leaves out the sections that have no lines.
func (r Report) String() string {
	var b strings.Builder
	b.WriteString(strings.TrimRight(r.Failure, "\n") + "\n")
	for _, s := range r.Sections {
		if len(s.Lines) == 0 {
			continue
		}
		var table strings.Builder
		columns := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
		_, _ = columns.Write([]byte(strings.Join(s.Lines, "\n"))) // a Builder cannot fail
		_ = columns.Flush()
		fmt.Fprintf(&b, "\n%s:\n", s.Title)
		for line := range strings.Lines(table.String()) {
			b.WriteString("  " + strings.TrimRight(line, " \n") + "\n")
		}
	}
	return b.String() + "\n" + r.Replay
}

// Abridge keeps the first and the last of many lines. In place of the others it puts
// gap, which is a format for their number.
func Abridge(lines []string, first, last int, gap string) []string {
	omitted := len(lines) - first - last
	if omitted < 2 {
		return lines
	}
	return slices.Concat(lines[:first], []string{fmt.Sprintf(gap, omitted)}, lines[first+omitted:])
}
