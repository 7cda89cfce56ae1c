package aqstest

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/collections/collections/internal/schedule"
	"github.com/collections/collections/internal/watch"
)

// blockage is the goroutines that a run has left behind.
type blockage struct {
	*run
	left    []dumped // in the order of their names
	numbers map[int64]int
}

func (r *run) findBlocked() blockage {
	b := blockage{run: r, numbers: map[int64]int{}}
	for _, g := range r.members {
		b.numbers[g.id] = g.number
	}
	b.left = slices.DeleteFunc(dumpBubble(r.bubble), func(g dumped) bool {
		return g.isMachinery() || r.finished && g.id == r.members[0].id
	})
	slices.SortFunc(b.left, func(g, h dumped) int {
		return cmp.Or(cmp.Compare(g.creator.Line, h.creator.Line), cmp.Compare(g.id, h.id))
	})
	for _, g := range b.left {
		if b.numbers[g.id] == 0 { // it has taken no step
			b.numbers[g.id] = len(b.numbers) + 1
		}
	}
	slices.SortFunc(b.left, func(g, h dumped) int { return b.numbers[g.id] - b.numbers[h.id] })
	return b
}

func (b blockage) name(id int64) string {
	if n := b.numbers[id]; n != 0 {
		return fmt.Sprint("g", n)
	}
	return fmt.Sprintf("goroutine %d, outside this run", id)
}

// lines says where each goroutine is blocked, and who is in its way.
func (b blockage) lines() (lines []string) {
	const maxCallers = 2
	for _, g := range b.left {
		what := strings.TrimSuffix(g.state, " (durable)")
		if call := callName(g.frames); call != "" {
			what = call
		}
		switch n := b.numbers[g.id]; {
		case n <= len(b.members) && b.members[n-1].at != nil && b.members[n-1].at.kind != awaitsIdle:
			what = "is paused in " + what
		case g.isDurable() || g.isLockedOut():
			what = "waits in " + what
		default:
			what = "does not block"
		}
		var wait watch.View
		if i := slices.IndexFunc(b.waits, func(v watch.View) bool { return v.Goroutine == g.id }); i >= 0 {
			if wait = b.waits[i]; wait.Name != "" {
				what += fmt.Sprintf(" on %q", wait.Name)
			}
		}
		user := userFrames(g.frames)
		if len(user) == 0 {
			lines = append(lines, fmt.Sprintf("%s\t\twaits in the library: %s\t", b.name(g.id), cmp.Or(wait.Op.Verb, g.state)))
			continue
		}
		lines = append(lines, row(b.name(g.id), user[0], what))
		for _, f := range user[1:min(len(user), 1+maxCallers)] {
			lines = append(lines, row("", f, "  called from here"))
		}
		lines = append(lines, b.holders(wait)...)
	}
	return schedule.Abridge(lines, 60, 0, "\t\t... %d more lines\t")
}

func row(name string, f runtime.Frame, what string) string {
	return strings.Join([]string{name, position(f), what, sourceLine(f)}, "\t")
}

// holders says who holds what a wait is for, and where they took it.
func (b blockage) holders(wait watch.View) (lines []string) {
	others := wait.Holders
	if wait.Blockage != nil {
		others = slices.DeleteFunc(slices.Clone(wait.Blockage.Holders), func(id int64) bool {
			return id == wait.Goroutine && !slices.Contains(wait.Holders, id)
		})
	}
	for _, h := range wait.Holds {
		if user := userFrames(stack(h.Stack).frames()); len(user) > 0 {
			lines = append(lines, row("", user[0], "  "+b.heldBy(h.Goroutine, wait)+", which took it here"))
			others = slices.DeleteFunc(slices.Clone(others), func(id int64) bool { return id == h.Goroutine })
		}
	}
	for _, id := range others {
		lines = append(lines, "\t\t  "+b.heldBy(id, wait)+"\t")
	}
	if writer := b.writerAhead(wait); writer != 0 {
		lines = append(lines, "\t\t  queued behind the writer "+b.name(writer)+"\t")
	}
	return schedule.Abridge(lines, 5, 0, "\t\t  ... and %d more\t")
}

// writerAhead returns the goroutine whose wait for a write lock holds back a reader, or zero.
func (b blockage) writerAhead(reader watch.View) int64 {
	i := slices.IndexFunc(b.waits, func(v watch.View) bool { return v.Lock == reader.Lock && !v.Shared })
	if !reader.Shared || i < 0 || reader.Lock.Writer() != 0 {
		return 0
	}
	return b.waits[i].Goroutine
}

func (b blockage) heldBy(id int64, wait watch.View) string {
	switch {
	case id == wait.Goroutine:
		return "held by " + b.name(id) + " itself"
	case !slices.ContainsFunc(b.left, func(g dumped) bool { return g.id == id }):
		return "held by " + b.name(id) + " (ended)"
	}
	return "held by " + b.name(id)
}

// legend says where each goroutine comes from.
func (b blockage) legend() []string {
	lines := []string{"g1\t\tthe test\t"}
	for _, g := range b.members[1:] {
		if g.rank > 0 {
			lines = append(lines, b.origin(g.id, userFrames(g.origin.frames()), "started by the library"))
		} else {
			lines = append(lines, b.userOrigin(g.identity, g.first.stack.frames()))
		}
	}
	for _, g := range b.left {
		if b.numbers[g.id] > len(b.members) {
			lines = append(lines, b.userOrigin(g.identity, g.frames))
		}
	}
	return schedule.Abridge(lines, 30, 0, "\t\t... and %d more\t")
}

// userOrigin names the go statement. If that is in the standard library, as it is for
// WaitGroup.Go, it names the function that the goroutine runs.
func (b blockage) userOrigin(g identity, frames []runtime.Frame) string {
	if roleOf(g.creator) == users {
		return row(b.name(g.id), g.creator, "started here")
	}
	user := userFrames(frames)
	slices.Reverse(user)
	if len(user) > 0 && user[0].Func != nil {
		_, user[0].Line = user[0].Func.FileLine(user[0].Entry)
	}
	return b.origin(g.id, user, "runs this function")
}

func (b blockage) origin(id int64, user []runtime.Frame, what string) string {
	if len(user) == 0 {
		return b.name(id) + "\t\tstarted by the library\t"
	}
	return row(b.name(id), user[0], what)
}
