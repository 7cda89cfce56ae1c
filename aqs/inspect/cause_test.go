package inspect

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/watch"
)

// This file checks whole sentences. Its facts are made up, so that no two of them are alike.

type idList = []aqs.GoroutineID

// stackAt returns a stack that begins at a line of app.go.
func stackAt(line int) string {
	return fmt.Sprintf("main.f\n\t/src/app.go:%d\nmain.main\n\t/src/main.go:9\n", line)
}

// waitBy returns a wait of goroutine g, at line 100+g.
func waitBy(g aqs.GoroutineID, on string, holders ...aqs.GoroutineID) Wait {
	return Wait{Goroutine: g, On: on, Op: "lock", Holders: holders, Waited: time.Hour, Stack: stackAt(100 + int(g))}
}

// holdBy returns a hold that goroutine g took g minutes ago, at line 200+g.
func holdBy(g aqs.GoroutineID) Hold {
	return Hold{Goroutine: g, Held: time.Duration(g) * time.Minute, Stack: stackAt(200 + int(g))}
}

func leftBy(g aqs.GoroutineID) Hold {
	h := holdBy(g)
	h.Exited = true
	return h
}

func withHolds(w Wait, holds ...Hold) Wait {
	w.Holds = holds
	return w
}

// madeUpStall is a stall of "r", for which goroutine 1 waits, and which has been idle for 12s.
type madeUpStall struct {
	watch.Status
	owners idList
	holds  []Hold
	others []Wait // the waits after the first

	circular, inner, taskIsQueued, tracking bool
}

// explain returns the Cause. The cycle of a circular stall is its other waits.
func (m madeUpStall) explain() string {
	defer Enable(Config{TrackHolds: m.tracking || len(m.holds) > 0})()
	b := &watch.Blockage{Status: m.Status, Idle: 12 * time.Second, WaitingWorkers: len(m.others), Holders: slices.Clone(m.Workers)}
	for _, g := range m.owners {
		b.Holders = append(b.Holders, int64(g))
	}
	for _, h := range m.holds {
		b.Holders = append(b.Holders, int64(h.Goroutine))
	}
	slices.Sort(b.Holders)
	b.Holders = slices.Compact(b.Holders)

	first, view := withHolds(waitBy(1, "r"), m.holds...), watch.View{Goroutine: 1, Blockage: b, Inner: m.inner}
	if !m.inner {
		first.Holders = m.owners
	}
	if m.taskIsQueued {
		view.Executor = new(watch.Site)
	}
	first.Detail = detail(view)
	s := watch.Stall{Circular: m.circular, Waits: []watch.View{view}}
	for _, w := range m.others {
		v := watch.View{Goroutine: int64(w.Goroutine), Blockage: b}
		if w.On != "r" {
			v.Blockage = new(watch.Blockage)
		}
		s.Waits = append(s.Waits, v)
	}
	var cycle []Wait
	if m.circular {
		s.Cycle, cycle = s.Waits[1:], m.others
	}
	return cause(s, append([]Wait{first}, m.others...), cycle)
}

func TestEachKindOfStallHasItsCause(t *testing.T) {
	const (
		locked  = "r has stayed locked while others waited for 12s."
		inside  = "r has been inside a callback, such as a comparison, while others waited for 12s."
		running = " is still running, or is blocked outside this library."
		busy    = ", where no task has started for 12s. Every worker is running, or is blocked outside this library."
	)
	var (
		lock      = watch.Status{Need: watch.NeedLock}
		semaphore = watch.Status{Need: watch.NeedPermits, Permits: 1}
		pool      = watch.Status{Need: watch.NeedObject, InUse: 2, Size: 2}
		executor  = watch.Status{Need: watch.NeedWorker, Workers: []int64{2, 3, 4}}
		one, two  = []Hold{holdBy(2)}, []Hold{holdBy(3), holdBy(2)}
		again     = []Wait{waitBy(2, "r"), waitBy(3, "r")}
		elsewhere = []Wait{waitBy(9, "r"), waitBy(2, "x\n"), waitBy(3, "y")} // the first is no holder
	)
	for _, c := range []struct {
		stall madeUpStall
		want  string
	}{
		{madeUpStall{Status: lock}, locked + " Set Config.TrackHolds to see who locked it, and where."},
		{madeUpStall{Status: lock, tracking: true}, locked},
		{madeUpStall{Status: lock, owners: idList{2}}, locked + " It is held by goroutine 2. Set Config.TrackHolds to see who locked it, and where."},
		{
			madeUpStall{Status: lock, owners: idList{2}, others: elsewhere, tracking: true},
			locked + ` It is held by goroutine 2. That goroutine waits at app.go:102 for "x\n".`,
		},
		{
			madeUpStall{Status: lock, owners: idList{2, 3}, others: elsewhere, tracking: true},
			locked + ` It is held by 2 goroutines (2, 3). A holder waits at app.go:102 for "x\n".`,
		},
		{madeUpStall{Status: lock, holds: one}, locked + " Goroutine 2 locked it 2m0s ago at app.go:202. That goroutine" + running},
		{madeUpStall{Status: lock, holds: one, owners: idList{2, 3}}, locked + " Goroutine 2 locked it 2m0s ago at app.go:202. A holder" + running},
		{
			madeUpStall{Status: lock, holds: []Hold{holdBy(3), holdBy(2), holdBy(3)}},
			locked + " 2 goroutines (2, 3) locked it up to 3m0s ago at app.go:203, app.go:202. A holder" + running,
		},
		{
			madeUpStall{Status: lock, holds: []Hold{holdBy(5), leftBy(4), holdBy(2)}, others: elsewhere},
			locked + " Goroutine 4 locked it 4m0s ago at app.go:204, and ended without releasing it.",
		},
		{
			madeUpStall{Status: lock, holds: one, others: again[:1], circular: true},
			"A cycle of waits: goroutine 2 waits at app.go:102 for r, behind it.",
		},

		{madeUpStall{Status: lock, inner: true, owners: idList{2}}, inside},
		{madeUpStall{Status: lock, inner: true, owners: idList{3}, others: elsewhere}, inside + " The callback waits at app.go:103 for y."},
		{
			madeUpStall{Status: watch.Status{Need: watch.NeedRoom}, others: again},
			"r is full, and nothing has been taken from it for 12s, so its consumers are gone or stuck. A put waits at app.go:101.",
		},

		{
			madeUpStall{Status: semaphore},
			"r has 1 permit available, and has served no waiter for 12s. Set Config.TrackHolds to see who took a permit, and where.",
		},
		{
			madeUpStall{Status: semaphore, holds: two, others: again, circular: true},
			"Every holder of a permit of r waits for more, at app.go:102, app.go:103. " +
				"2 goroutines (2, 3) took a permit up to 3m0s ago at app.go:203, app.go:202.",
		},
		{
			madeUpStall{Status: semaphore, holds: one, others: []Wait{waitBy(3, "r", 2), waitBy(2, "x", 3)}, circular: true},
			"A cycle of waits: goroutine 3 waits at app.go:103 for r, which goroutine 2 holds; " +
				"goroutine 2 waits at app.go:102 for x, which goroutine 3 holds.",
		},

		{
			madeUpStall{Status: pool},
			"All objects of r are in use, and none has come back for 12s. Set Config.TrackHolds to see who borrowed an object, and where.",
		},
		{
			madeUpStall{Status: pool, holds: two, others: again, circular: true},
			"All objects of r are in use, and every borrower waits for another, at app.go:102, app.go:103. " +
				"2 goroutines (2, 3) borrowed an object up to 3m0s ago at app.go:203, app.go:202.",
		},
		{
			madeUpStall{Status: watch.Status{Need: watch.NeedObject, InUse: 2, Creating: 1, Size: 3}},
			"r has served no waiter for 12s, and its New has not returned: 2 of 3 objects in use, 1 being created.",
		},
		{
			madeUpStall{Status: watch.Status{Need: watch.NeedObject, InUse: 2, Size: 3}},
			"r has served no waiter for 12s, with 2 of 3 objects in use. Its other slots are taken by objects that are being checked or destroyed.",
		},

		{madeUpStall{Status: watch.Status{Need: watch.NeedWorker}, taskIsQueued: true}, "The awaited task is queued in r" + busy},
		{madeUpStall{Status: executor}, "r has no room for more tasks" + busy},
		{
			madeUpStall{Status: executor, others: elsewhere[1:2], taskIsQueued: true},
			"The awaited task is queued in r, where no task has started for 12s. 1 of 3 workers are waiting, at app.go:102.",
		},
		{
			madeUpStall{Status: executor, others: append(again, waitBy(4, "r")), circular: true},
			"r has no room for more tasks, and every worker is waiting for that same executor, at app.go:102, app.go:103, app.go:104.",
		},
	} {
		holds := slices.Clone(c.stall.holds)
		assert.Equal(t, c.want, c.stall.explain())
		assert.Equal(t, holds, c.stall.holds, "the waits share their holds, so those must not change")
	}
}

func TestACauseQuotesANameThatIsUnfitToPrint(t *testing.T) {
	s := watch.Stall{Waits: []watch.View{{Blockage: &watch.Blockage{Status: watch.NeedRoom.Status()}}}}
	assert.Contains(t, cause(s, []Wait{waitBy(1, "a\nb")}, nil), `"a\nb" is full`)
}

func TestACycleIsExplainedInAtMostFourSteps(t *testing.T) {
	const steps = `A cycle of waits: goroutine 1 waits at app.go:101 for "a\n", which goroutine 2 took at app.go:202; ` +
		"goroutine 2 waits at app.go:102 for b, which goroutine 3 holds; " +
		"goroutine 3 waits at app.go:103 for c, behind goroutine 4; " +
		"goroutine 4 waits at app.go:104 for d, behind goroutine "
	cycle := []Wait{
		withHolds(waitBy(1, "a\n", 2, 7), holdBy(7), holdBy(2), holdBy(8)), withHolds(waitBy(2, "b", 1, 3), holdBy(1)),
		waitBy(3, "c", 7), waitBy(4, "d"), waitBy(5, "e"), waitBy(6, "f"),
	}
	for n, ending := range map[int]string{4: "1.", 5: "5; and 1 more.", 6: "5; and 2 more."} {
		assert.Equal(t, steps+ending, explainCycle(cycle[:n]))
	}
	assert.Equal(t, "A cycle of waits: goroutine 1 waits at app.go:101 for a, which it holds.", explainCycle([]Wait{waitBy(1, "a", 1)}))
}

func TestASentenceNamesAtMostFourDifferentLines(t *testing.T) {
	const four = "app.go:4, app.go:1, app.go:3, app.go:2"
	stacks := []string{stackAt(4), stackAt(1), stackAt(4), stackAt(3), stackAt(2), stackAt(1)}
	assert.Equal(t, four, listLines(stacks))
	assert.Equal(t, four+" and elsewhere", listLines(append(stacks, stackAt(5))))
}

func TestAnInversionIsSummedUpInAtMostFourStepsAndShowsEveryStack(t *testing.T) {
	const steps = `This order of locking could deadlock: "\x02" under "\x01" at app.go:21; "\x03" under "\x02" at app.go:22; ` +
		`"\x04" under "\x03" at app.go:23; "\x05" under "\x04" at app.go:24`
	var cycle []Step
	var stacks []captioned
	for i := 1; i <= 6; i++ {
		cycle = append(cycle, Step{string(rune(i)), stackAt(10 + i), string(rune(i + 1)), stackAt(20 + i)})
		stacks = append(stacks,
			captioned{fmt.Sprintf("%q was locked here", cycle[i-1].Held), stackAt(10 + i)},
			captioned{fmt.Sprintf("and then %q here", cycle[i-1].Taken), stackAt(20 + i)})
	}
	for n, ending := range map[int]string{4: ".", 5: "; 1 more.", 6: "; 2 more."} {
		assert.Equal(t, steps+ending, Inversion{cycle[:n]}.summary())
	}
	assert.Equal(t, stacks, Inversion{cycle}.stacks())
}
