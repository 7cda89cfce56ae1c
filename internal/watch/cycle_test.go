package watch

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// waitGraph has the readers that each goroutine waits for.
type waitGraph map[int64][]int64

// arrange puts the goroutines to sleep in ascending order, except that 1 is the last.
func (g waitGraph) arrange(w *world) {
	for id := range int64(len(g)) {
		id = (id+1)%int64(len(g)) + 1
		w.sleep(readBy(g[id]...).writing(id))
	}
}

func TestEachGoroutineOfADeadlockIsShownInACycle(t *testing.T) {
	for name, c := range map[string]struct {
		graph  waitGraph
		cycles [][]int64
		leaver int64     // who then gives up, if anybody
		next   [][]int64 // the cycles that this brings to light
	}{
		"two readers":            {graph: waitGraph{1: {2, 3}, 2: {1}, 3: {1}}, cycles: [][]int64{{2, 1}, {3, 1}}},
		"a bystander":            {graph: waitGraph{1: {2, 3}, 2: {1}, 3: {9}}, cycles: [][]int64{{2, 1}}},
		"only its own read hold": {graph: waitGraph{1: {1}}},
		"two upgraders":          {graph: waitGraph{1: {1, 2}, 2: {1, 2}}, cycles: [][]int64{{2, 1}}},
		"paths that join far from the end": {
			graph:  waitGraph{1: {2, 3}, 2: {4}, 3: {4}, 4: {5}, 5: {6}, 6: {1}},
			cycles: [][]int64{{2, 4, 5, 6, 1}, {3, 4, 5, 6, 1}},
		},
		"a loop on the way": {
			graph:  waitGraph{1: {2}, 2: {3, 4}, 3: {2}, 4: {1}},
			cycles: [][]int64{{2, 3}, {2, 4, 1}},
		},
		"no more cycles for those that are shown": {
			graph:  waitGraph{1: {2, 3, 4}, 2: {1}, 3: {4}, 4: {1}},
			cycles: [][]int64{{2, 1}, {3, 4, 1}},
			leaver: 2,
		},
		"a cycle that was passed over": {
			graph:  waitGraph{1: {2, 3}, 2: {4}, 3: {4}, 4: {5, 6}, 5: {1}, 6: {1}},
			cycles: [][]int64{{2, 4, 5, 1}, {2, 4, 6, 1}, {3, 4, 5, 1}},
			leaver: 2, next: [][]int64{{3, 4, 6, 1}},
		},
	} {
		runInWorld(t, name, func(t *testing.T, w *world) {
			c.graph.arrange(w)
			assert.ElementsMatch(t, c.cycles, w.announced())
			assert.Equal(t, c.cycles, membersOf(w.Cycles()))
			giveUp(w.waitOf(c.leaver))
			assert.ElementsMatch(t, c.next, w.announced())
		})
	}
}

func TestOnlyWritersAreSearchedFromAgainAndTheOldestFirst(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		older, newer := w.sleep(readBy(3).writing(1)), w.sleep(readBy(1).writing(2))
		w.sleep(heldBy(4).subject(3))
		w.sleep((&fakeRW{upgrader: 5}).reading(4))
		w.sleep(readBy(6).writing(5))
		last := w.sleep(readBy(2).writing(6))
		require.Equal(t, [][]int64{{1, 3, 4, 5, 6, 2}}, w.announced())
		assert.Equal(t, []*Wait{older, newer, w.waitOf(5)}, w.dropCycles(last))
	})
}

// Whoever ends a wait searches from the others of its cycles. If one of those gets its
// lock just then, it is the writer of the lock that it is still recorded as waiting for.
func TestAWaiterThatGetsItsLockDuringASearchDoesNotWaitForItself(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := readBy(2)
		winner, leaver := w.sleep(l.writing(1)), w.sleep(heldBy(1).subject(2))
		require.Len(t, w.announced(), 1)
		l.asked = func() {
			winner.Try()
			l.readers, l.writer = nil, 1
		}
		giveUp(leaver)
		require.EqualValues(t, 1, l.writer)
		assert.Empty(t, w.announced())
	})
}

func TestASuspicionIsDroppedIfAMemberHasMoved(t *testing.T) {
	for name, move := range map[string]func(*world, *Wait){
		"it runs its hook": func(_ *world, member *Wait) { member.Try() },
		"it sleeps anew":   (*world).wakeInVain,
		"it has left":      func(_ *world, member *Wait) { member.End() },
	} {
		runInWorld(t, name, func(t *testing.T, w *world) {
			l := heldBy(9)
			a, b := w.sleep(l.subject(1)), w.sleep(heldBy(1).subject(2))
			s := search{recorder: w.Recorder}
			ring := []*node{s.add(a), s.add(b)}
			move(w, b)
			l.writer = 2
			assert.False(t, w.confirm(ring))
			assert.Empty(t, w.announced())
		})
	}
}

func TestAFalseSuspicionDoesNotHideATrueCycle(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := heldBy(1)
		awake := w.sleep(heldBy(1).subject(2))
		w.sleep(l.subject(3))
		l.asked = awake.Try
		w.sleep(readBy(2, 3).writing(1))
		assert.Equal(t, [][]int64{{3, 1}}, w.announced())
	})
}

func TestACycleIsKeptOnceAndNotAfterAMemberHasEnded(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		c := cycle{w.begin(heldBy(2).subject(1)), w.begin(heldBy(1).subject(2))}
		w.begun = c
		keep := func() [2]bool {
			stands, isNew := w.keep(c)
			return [2]bool{stands, isNew}
		}
		assert.Empty(t, w.Snapshot().Waits, "neither has searched yet")
		assert.Equal(t, [2]bool{true, true}, keep())
		assert.Len(t, w.Snapshot().Waits, 2, "whoever is told of a cycle finds its waits")
		assert.Equal(t, [2]bool{true, false}, keep())
		c[1].End()
		assert.Equal(t, [2]bool{false, false}, keep())
	})
}

func TestACycleEndsWhenAReadHoldIsReleasedOnItsOwnersBehalf(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := readBy(1, 2)
		upgrader := w.sleep(l.writing(1))
		w.sleep(heldBy(1).subject(2))
		assert.Len(t, w.Cycles(), 1)
		l.readers = []int64{1}
		assert.Empty(t, w.Cycles())
		assert.False(t, upgrader.waitsFor(upgrader))
	})
}

func TestAnUpgraderSearchesAgainOnlyIfASearchMetItAwake(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := &fakeRW{readers: []int64{1, 2}, upgrader: 1}
		w.sleep(heldBy(1).subject(3))
		upgrader := w.sleep(l.writing(1))
		assert.EqualValues(t, 1, l.visits.Load())
		w.wakeInVain(upgrader)
		assert.EqualValues(t, 1, l.visits.Load())

		upgrader.Try()
		w.findCycles(upgrader)
		w.sleep(heldBy(1).subject(2))
		assert.EqualValues(t, 1, l.visits.Load(), "no search goes on from a waiter that is awake")
		assert.Empty(t, w.announced())
		w.Sleep(upgrader, upgrader.Subject)
		assert.Equal(t, [][]int64{{1, 2}}, w.announced())

		l.visits.Store(0)
		w.wakeInVain(upgrader)
		assert.Zero(t, l.visits.Load())
	})
}

func TestACycleNamesOnlyTheNextMemberOfVeryManyReaders(t *testing.T) {
	for readers, named := range map[int64]int{maxCycleReaders: maxCycleReaders, maxCycleReaders + 1: 1} {
		inWorld(t, func(t *testing.T, w *world) {
			l := readBy()
			for i := range readers {
				l.readers = append(l.readers, 2+i)
			}
			l.hold(3, Shared, 1)
			inTheWay := l.hold(2, Shared, 1)
			w.sleep(l.writing(1))
			w.sleep(heldBy(1).subject(2))
			v := w.Cycles()[0][0]
			assert.Equal(t, l.readers[:named], v.Holders)
			assert.Equal(t, []*Hold{inTheWay}, v.Holds)
		})
	}
}
