//go:build explore

package explore

import (
	"cmp"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/collections/collections/internal/schedule"
)

func (r *run) log(format string, args ...any) {
	if r.tracing {
		r.trace = append(r.trace, fmt.Sprintf(format, args...))
	}
}

// describe names an operation with the source lines that led to it. A goroutine of
// the library's has none of the scenario's, so it gets those of its origin.
func describe(op, origin string) string {
	library, scenario := sourceLines()
	switch {
	case library == "":
		return fmt.Sprintf("%-18s %s", op, cmp.Or(scenario, origin))
	case scenario == "":
		return fmt.Sprintf("%-18s %s, started from %s", op, library, origin)
	}
	return fmt.Sprintf("%-18s %s, from %s", op, library, scenario)
}

// sourceLines returns the caller's two innermost lines in the library, and all its lines
// in tests. It leaves out the explorer, the seam and the standard library's machinery.
func sourceLines() (library, scenario string) {
	var pcs [64]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(1, pcs[:])])
	var inLibrary, inTests []string
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		dir, file := path.Base(path.Dir(f.File)), path.Base(f.File)
		line := fmt.Sprintf("%s/%s:%d", dir, file, f.Line)
		if strings.HasSuffix(file, "_test.go") {
			inTests = append(inTests, line)
		} else if len(inLibrary) < 2 && len(inTests) == 0 && !slices.Contains(machinery, dir) {
			inLibrary = append(inLibrary, line)
		}
	}
	return strings.Join(inLibrary, " < "), strings.Join(inTests, " < ")
}

var machinery = []string{"explore", "seam", "misuse", "iter", "runtime"}

// report runs a failed schedule again, and describes it step by step.
func report(body func(*Scenario), token string) string {
	const shown = 400 // a livelock has thousands of steps
	r, err := replay(body, token)
	if err != nil {
		return err.Error()
	}
	if r.failure == "" {
		return "explore: a schedule failed, but passed when replayed: the scenario depends on more than the schedule"
	}
	return schedule.Report{
		Failure:  r.failure,
		Sections: []schedule.Section{{Title: "steps", Lines: schedule.Abridge(r.trace, shown, 0, "... and %d more")}},
		Replay:   fmt.Sprintf("replay this test alone with %s=%s", replayVariable, token),
	}.String()
}
