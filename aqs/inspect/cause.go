package inspect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

// This file has the words in which a stall is explained.

// maxListed bounds the lines of code, or the steps of a cycle, in one sentence.
const maxListed = 4

// detail returns the Detail of a wait.
func detail(v watch.View) string {
	b := v.Blockage
	if b == nil {
		return ""
	}
	switch b.Need {
	case watch.NeedPermits:
		return count(b.Permits, "permit") + " available"
	case watch.NeedObject:
		text := fmt.Sprintf("%d of %d objects in use", b.InUse, b.Size)
		if b.Creating > 0 {
			text += fmt.Sprintf(", %d being created", b.Creating)
		}
		return text
	case watch.NeedRoom:
		return "queue is full; no take for " + round(b.Idle)
	case watch.NeedDone:
		return unfinished(b.Unfinished)
	case watch.NeedWorker:
		state := "queue is full"
		if v.Executor != nil {
			state = "task is queued"
		}
		return fmt.Sprintf("%s; %d of %d workers are waiting", state, b.WaitingWorkers, len(b.Workers))
	case watch.NeedPlace:
		return fmt.Sprintf("group is at its limit; %d of %d functions are waiting", b.WaitingWorkers, len(b.Workers))
	}
	return ""
}

// cause returns the Cause of s. waits and cycle are the translations of its own.
func cause(s watch.Stall, waits, cycle []Wait) string {
	e := explainer{Blockage: s.Waits[0].Blockage, circular: s.Circular, first: waits[0], name: printable(waits[0].On)}
	for i, v := range s.Waits {
		if e.isHolder(v.Goroutine) && !v.Ended {
			e.holdersWaits = append(e.holdersWaits, waits[i])
		}
	}
	switch {
	case s.Circular && (e.Need == watch.NeedLock || slices.ContainsFunc(s.Cycle, e.isForAnother)):
		return explainCycle(cycle)
	case s.Waits[0].Inner:
		return fmt.Sprintf("%s has been inside a callback, such as a comparison, while others waited for %s.%s", e.name, round(e.Idle), e.holdersState())
	case e.Need == watch.NeedObject:
		return e.pool()
	case e.Need == watch.NeedWorker:
		return e.executor(s.Waits[0].Executor != nil)
	case e.Need == watch.NeedPlace:
		return e.group()
	case e.Need == watch.NeedDone:
		return e.keyedQueue()
	case e.Need == watch.NeedRoom:
		return fmt.Sprintf("%s is full, and nothing has been taken from it for %s, so its consumers are gone or stuck. A put waits at %s.",
			e.name, round(e.Idle), firstLine(e.first.Stack))
	case e.Need == watch.NeedPermits && s.Circular:
		return fmt.Sprintf("Every holder of a permit of %s waits for more, at %s.%s", e.name, linesOf(e.holdersWaits), e.holders("took a permit"))
	case e.Need == watch.NeedPermits:
		return fmt.Sprintf("%s has %s, and has served no waiter for %s.%s", e.name, e.first.Detail, round(e.Idle), e.holders("took a permit"))
	}
	return fmt.Sprintf("%s has stayed locked while others waited for %s.%s", e.name, round(e.Idle), e.holders("locked it"))
}

// explainer has the facts about the resource of a stall that has been idle longest.
type explainer struct {
	*watch.Blockage
	name         string
	circular     bool
	first        Wait
	holdersWaits []Wait
}

func (e explainer) isHolder(goroutine int64) bool {
	_, found := slices.BinarySearch(e.Holders, goroutine)
	return found
}

func (e explainer) isForAnother(v watch.View) bool { return v.Blockage != e.Blockage }

func (e explainer) pool() string {
	switch {
	case e.circular:
		return fmt.Sprintf("All objects of %s are in use, and every borrower waits for another, at %s.%s",
			e.name, linesOf(e.holdersWaits), e.holders("borrowed an object"))
	case e.Creating > 0:
		return fmt.Sprintf("%s has served no waiter for %s, and its New has not returned: %s.", e.name, round(e.Idle), e.first.Detail)
	case e.InUse < e.Size:
		return fmt.Sprintf("%s has served no waiter for %s, with %s. Its other slots are taken by objects that are being checked or destroyed.",
			e.name, round(e.Idle), e.first.Detail)
	}
	return fmt.Sprintf("All objects of %s are in use, and none has come back for %s.%s", e.name, round(e.Idle), e.holders("borrowed an object"))
}

func (e explainer) executor(taskIsQueued bool) string {
	state := e.name + " has no room for more tasks"
	if taskIsQueued {
		state = "The awaited task is queued in " + e.name
	}
	switch {
	case e.circular:
		return fmt.Sprintf("%s, and every worker is waiting for that same executor, at %s.", state, linesOf(e.holdersWaits))
	case len(e.holdersWaits) > 0:
		return fmt.Sprintf("%s, where no task has started for %s. %d of %d workers are waiting, at %s.",
			state, round(e.Idle), e.WaitingWorkers, len(e.Workers), linesOf(e.holdersWaits))
	}
	return fmt.Sprintf("%s, where no task has started for %s. Every worker is running, or is blocked outside this library.", state, round(e.Idle))
}

func (e explainer) group() string {
	state := fmt.Sprintf("%s is at its limit, and no function has returned for %s.", e.name, round(e.Idle))
	if len(e.holdersWaits) == 0 {
		return state + " Each is running, or is blocked outside this library."
	}
	return fmt.Sprintf("%s %d of %d functions are waiting, at %s.", state, e.WaitingWorkers, len(e.Workers), linesOf(e.holdersWaits))
}

// holders tells who is in the way, in sentences that each begin with a space. took
// is the words for the start of a hold.
func (e explainer) holders(took string) (text string) {
	holds := e.first.Holds
	if len(holds) == 0 {
		if len(e.first.Holders) > 0 {
			text = " It is held by " + nameGoroutines(e.first.Holders) + "." + e.holdersState()
		}
		if !watch.Recording(watch.Holds) {
			text += " Set Config.TrackHolds to see who " + took + ", and where."
		}
		return text
	}

	// Holds that have outlived their goroutines are the likeliest to have been forgotten.
	ending := "."
	if ended := slices.DeleteFunc(slices.Clone(holds), func(h Hold) bool { return !h.Exited }); len(ended) > 0 {
		holds, ending = ended, ", and ended without releasing it."
	} else if !e.circular {
		ending += e.holdersState()
	}
	age, stacks := round(holds[0].Held), make([]string, len(holds))
	if len(holds) > 1 {
		age = "up to " + age
	}
	for i, h := range holds {
		stacks[i] = h.Stack
	}
	return fmt.Sprintf(" %s %s %s ago at %s%s", capitalize(nameGoroutines(goroutinesOf(holds))), took, age, listLines(stacks), ending)
}

func (e explainer) holdersState() string {
	who := "A holder"
	if len(e.first.Holders)+len(e.first.Holds) == 0 {
		who = "The callback"
	} else if len(e.Holders) == 1 {
		who = "That goroutine"
	}
	if len(e.holdersWaits) > 0 {
		w := e.holdersWaits[0]
		return fmt.Sprintf(" %s waits at %s for %s.", who, firstLine(w.Stack), printable(w.On))
	}
	if len(e.first.Holds) > 0 {
		return " " + who + " is still running, or is blocked outside this library."
	}
	return ""
}

// explainCycle takes waits of which each is held up by the next, and the last by the first.
func explainCycle(cycle []Wait) string {
	var steps []string
	for i, w := range cycle[:min(len(cycle), maxListed)] {
		next := cycle[(i+1)%len(cycle)].Goroutine
		who := fmt.Sprintf("goroutine %d", next)
		if next == w.Goroutine {
			who = "it"
		}
		step := fmt.Sprintf("goroutine %d waits at %s for %s", w.Goroutine, firstLine(w.Stack), printable(w.On))
		if j := slices.IndexFunc(w.Holds, func(h Hold) bool { return h.Goroutine == next }); j >= 0 {
			step += fmt.Sprintf(", which %s took at %s", who, firstLine(w.Holds[j].Stack))
		} else if slices.Contains(w.Holders, next) {
			step += fmt.Sprintf(", which %s holds", who)
		} else {
			step += ", behind " + who
		}
		steps = append(steps, step)
	}
	if more := len(cycle) - len(steps); more > 0 {
		steps = append(steps, fmt.Sprintf("and %d more", more))
	}
	return "A cycle of waits: " + strings.Join(steps, "; ") + "."
}

// goroutinesOf returns those that took the holds, each once.
func goroutinesOf(holds []Hold) (ids []aqs.GoroutineID) {
	for _, h := range holds {
		ids = append(ids, h.Goroutine)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func linesOf(waits []Wait) string {
	stacks := make([]string, len(waits))
	for i, w := range waits {
		stacks[i] = w.Stack
	}
	return listLines(stacks)
}

// listLines names the different lines with which the stacks begin.
func listLines(stacks []string) string {
	var lines []string
	for _, stack := range stacks {
		switch line := firstLine(stack); {
		case slices.Contains(lines, line):
		case len(lines) == maxListed:
			return strings.Join(lines, ", ") + " and elsewhere"
		default:
			lines = append(lines, line)
		}
	}
	return strings.Join(lines, ", ")
}

func capitalize(ascii string) string { return strings.ToUpper(ascii[:1]) + ascii[1:] }
