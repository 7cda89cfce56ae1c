package pool

import (
	"fmt"
	"runtime"
	"strings"
	"time"

	"github.com/collections/collections/internal/seam"
)

// Leak describes a loan that has lasted for Config.LeakThreshold.
type Leak struct {
	Held  time.Duration // since it was acquired
	Stack string        // the borrower's stack at that time, innermost call first
}

const leakStackDepth = 64

// watchForLeak starts the timer of a loan that is about to begin.
func (p *Pool[T]) watchForLeak(l Lease[T]) {
	const ownFrames = 4 // Callers, this function, lend, and acquire or acquireIdle
	callers := make([]uintptr, leakStackDepth)
	callers = callers[:runtime.Callers(ownFrames, callers)]
	since := seam.Clock()

	l.object.stopLeakTimer = seam.AfterFunc(p.cfg.LeakThreshold, func() {
		p.guard.Lock()
		defer p.guard.Unlock()
		if l.holds() { // under the guard, so that no Close can return before the report is counted
			held := seam.Clock() - since
			p.startReport("OnLeak", func() { p.cfg.OnLeak(Leak{Held: held, Stack: formatStack(callers)}) }, p.report)
		}
	})
}

func formatStack(callers []uintptr) string {
	var b strings.Builder
	for frames, more := runtime.CallersFrames(callers), true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		fmt.Fprintf(&b, "%s\n\t%s:%d\n", f.Function, f.File, f.Line)
	}
	return b.String()
}
