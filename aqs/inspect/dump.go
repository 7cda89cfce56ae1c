package inspect

import (
	"fmt"
	"io"
	"strings"
)

// Dump writes a report for a person to read: each deadlock, each stall with its likely
// cause, each inversion, and then the other waits, the longest first. Waits with the same
// stack are shown together, and long lists are cut short; [Waits] has everything. It
// returns w's error.
//
// Dump holds no lock while it writes.
func Dump(w io.Writer) error {
	if w == nil {
		panic(pkg.Errorf("nil writer given to Dump"))
	}
	r := newReport()
	var text strings.Builder
	fmt.Fprintln(&text, r.headline())
	for i, d := range r.Deadlocks {
		fmt.Fprintf(&text, "\n=== Deadlock %d: a cycle of %s\n", i+1, count(len(d.Cycle), "goroutine"))
		writeGroups(&text, d.groups())
	}
	for i, s := range r.featured {
		fmt.Fprintf(&text, "\n=== Stall %d: %s\n", i+1, s.Cause)
		writeGroups(&text, s.groups())
	}
	for i, inversion := range r.Inversions {
		fmt.Fprintf(&text, "\n=== Inversion %d: %s\n", i+1, inversion.summary())
		for _, s := range inversion.stacks() {
			fmt.Fprintf(&text, "\n%s\n", s.Caption)
			writeStack(&text, s.Stack)
		}
	}
	if groups := r.otherWaits(); len(groups) > 0 {
		fmt.Fprintf(&text, "\n=== %s\n", r.waitsTitle())
		writeGroups(&text, groups)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

func writeGroups(text *strings.Builder, groups []*group) {
	for _, g := range groups {
		text.WriteByte('\n')
		for _, l := range g.Lines {
			fmt.Fprintf(text, "%s [%s, %s] on %s", l.Who(), l.Op, l.HowLong(), l.Name())
			if why := l.Why(); why != "" {
				text.WriteString(", " + why)
			}
			text.WriteByte('\n')
		}
		if g.Omitted > 0 {
			fmt.Fprintf(text, "and %d more with this stack\n", g.Omitted)
		}
		writeStack(text, g.Stack)
	}
}

func writeStack(text *strings.Builder, stack string) {
	for frame := range strings.Lines(stack) {
		text.WriteString("    " + strings.ReplaceAll(frame, "\t", "    "))
	}
}
