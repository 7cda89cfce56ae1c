package inspect

import (
	"fmt"
	"strings"
)

// Inversion is a set of locks that have been taken in a circular order. Goroutines that took
// these steps at the same time would deadlock, whether or not any have yet.
//
// Each call that may wait for a lock is a step from the locks that its goroutine holds.
// That includes LockContext, Upgrade and the end of a condition's Wait, but not re-entry
// or a Try call. Read locks count, since a waiting writer holds back readers. A cycle is
// reported even if its steps were hours apart, or if an outer lock keeps them apart.
//
// Any goroutine may release a Mutex or an RWMutex. If inspection cannot tell which hold
// such a release has ended, no step starts from the holds that it may have ended.
//
// Cycles are told apart by the lines that called the library, so a wrapper of your own
// around Lock makes different cycles look alike.
type Inversion struct {
	// Cycle ends with the step that closed it. The lock that each step takes is held
	// in the next, and the one that the last step takes is held in the first.
	Cycle []Step
}

// Step records that a goroutine asked for one lock while it held another.
type Step struct {
	// Held names the lock that the goroutine held, in the form of [Wait.On].
	// HeldStack is where it took that lock.
	Held, HeldStack string
	// Taken and TakenStack are the same for the lock that it asked for.
	Taken, TakenStack string
}

// summary describes the cycle in a sentence.
func (inv Inversion) summary() string {
	var steps []string
	for _, s := range inv.Cycle[:min(len(inv.Cycle), maxListed)] {
		steps = append(steps, fmt.Sprintf("%s under %s at %s", printable(s.Taken), printable(s.Held), firstLine(s.TakenStack)))
	}
	if more := len(inv.Cycle) - len(steps); more > 0 {
		steps = append(steps, fmt.Sprintf("%d more", more))
	}
	return "This order of locking could deadlock: " + strings.Join(steps, "; ") + "."
}

// captioned is a stack with the line that introduces it.
type captioned struct{ Caption, Stack string }

func (inv Inversion) stacks() (stacks []captioned) {
	for _, s := range inv.Cycle {
		stacks = append(stacks,
			captioned{printable(s.Held) + " was locked here", s.HeldStack},
			captioned{"and then " + printable(s.Taken) + " here", s.TakenStack})
	}
	return stacks
}
