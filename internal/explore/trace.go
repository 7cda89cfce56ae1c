//go:build explore

package explore

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

func (r *run) log(format string, args ...any) {
	if r.tracing {
		r.trace = append(r.trace, fmt.Sprintf(format, args...))
	}
}

// describe names an operation with the two source lines that led to it,
// leaving out the explorer and the seam.
func describe(op string) string {
	var pcs [16]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(1, pcs[:])])
	var lines []string
	for more := true; more && len(lines) < 2; {
		var f runtime.Frame
		f, more = frames.Next()
		dir, file := path.Base(path.Dir(f.File)), path.Base(f.File)
		machinery := dir == "explore" || dir == "seam" || dir == "misuse" || dir == "iter" || dir == "runtime"
		if !machinery || strings.HasSuffix(file, "_test.go") {
			lines = append(lines, fmt.Sprintf("%s/%s:%d", dir, file, f.Line))
		}
	}
	return fmt.Sprintf("%-18s %s", op, strings.Join(lines, " < "))
}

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
	steps := r.trace
	if len(steps) > shown {
		steps = append(steps[:shown:shown], fmt.Sprintf("... and %d more", len(steps)-shown))
	}
	return fmt.Sprintf("%s\nsteps:\n  %s\nreplay this test alone with %s=%s",
		r.failure, strings.Join(steps, "\n  "), replayVariable, token)
}
