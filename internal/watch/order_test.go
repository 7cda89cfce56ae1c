package watch

import (
	"runtime"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
)

// distance is the length of a shortest path by a plain search from one end, or else zero.
func distance(g lockGraph, from, to *record, avoid map[*record]bool) int {
	reached := map[*record]int{from: 0}
	for queue := []*record{from}; len(queue) > 0; queue = queue[1:] {
		for next := range g[queue[0]][forward] {
			if _, seen := reached[next]; !seen && (next == to || !avoid[next]) {
				reached[next], queue = reached[queue[0]]+1, append(queue, next)
			}
		}
	}
	return reached[to]
}

func newRecords(g lockGraph, n int) (recs []*record) {
	for i := range n {
		recs = append(recs, &record{Label: Label{Address: uintptr(i)}})
		g.node(recs[i])
	}
	return recs
}

func TestTheSearchFromBothEndsFindsAShortestPath(t *testing.T) {
	rnd := testkit.Rand(t)
	for range 1000 {
		g := lockGraph{}
		recs, avoid := newRecords(g, 10), map[*record]bool{}
		for _, a := range recs {
			avoid[a] = rnd.IntN(4) == 0
			for _, b := range recs {
				if a != b && rnd.IntN(5) == 0 {
					g.link(a, b, Step{Held: a.Label, Taken: b.Label})
				}
			}
		}
		at, to, asked := recs[0], recs[1], 0
		path := g.shortestPath(at, to, func(rec *record) bool {
			asked++
			require.LessOrEqual(t, asked, 4*len(recs), "each end reaches a lock once")
			return avoid[rec]
		})
		require.Len(t, path, distance(g, at, to, avoid))
		for _, e := range path {
			require.Equal(t, at.Label, e.steps[0].Held)
			at = recs[e.steps[0].Taken.Address]
			require.True(t, at == to || !avoid[at])
		}
		require.Equal(t, path != nil, at == to)
	}
}

func TestTheSearchAdvancesFromTheEndWithFewerEdges(t *testing.T) {
	for _, direction := range []int{forward, backward} {
		g := lockGraph{}
		recs := newRecords(g, 20)
		ends := func(a, b *record) (from, to *record) {
			pair := [2]*record{a, b}
			return pair[direction], pair[1-direction]
		}
		link := func(a, b *record) {
			from, to := ends(a, b)
			g.link(from, to, Step{})
		}
		for _, rec := range recs[3:] {
			link(recs[0], rec)
		}
		link(recs[2], recs[1])
		from, to := ends(recs[0], recs[1])
		assert.Nil(t, g.shortestPath(from, to, func(rec *record) bool {
			assert.Same(t, recs[2], rec)
			return false
		}))
	}
}

// newOrder subscribes to inversions until the test ends.
func newOrder(t *testing.T) *order {
	t.Cleanup(Subscribe(Options{TrackHolds: true, OnInversion: func(Inversion) {}}))
	orders := Active().currentOrders()
	return orders[len(orders)-1]
}

// nestAt takes inner under outer as if both were taken on one line, and returns the
// lines of the inversions that are new to o.
func (o *order) nestAt(line int, outer, inner *fakeLock) (found [][]int) {
	held, taken := outer.hold(1, Exclusive, 1), inner.tracker.Trying(inner.identity, Exclusive)
	defer held.End()
	held.Stack, taken.Stack = Stack{uintptr(line)}, Stack{uintptr(line)}
	o.sites[uintptr(line)] = callSite{"user.go", line}
	for _, inversion := range o.add([]*Hold{held}, taken) {
		var lines []int
		for _, s := range inversion.Steps {
			lines = append(lines, s.sites[0].line)
		}
		found = append(found, lines)
	}
	return found
}

func TestOnlyNewLinesMakeANewInversion(t *testing.T) {
	o := newOrder(t)
	var a, b, c, d, e, f fakeLock
	defer runtime.KeepAlive([]*fakeLock{&a, &b, &c, &d, &e, &f})
	assert.Empty(t, o.nestAt(1, &a, &b))
	assert.Empty(t, o.nestAt(2, &b, &c))
	assert.Equal(t, [][]int{{1, 2, 3}}, o.nestAt(3, &c, &a))
	assert.Equal(t, [][]int{{2, 3, 4}}, o.nestAt(4, &a, &b))
	assert.Equal(t, [][]int{{3, 1, 5}, {3, 4, 5}}, o.nestAt(5, &b, &c))
	assert.Equal(t, [][]int{{1, 2, 6}, {4, 5, 6}}, o.nestAt(6, &c, &a))
	assert.Empty(t, o.nestAt(1, &a, &b), "the same locks again")

	o.nestAt(3, &d, &e)
	o.nestAt(2, &e, &f)
	assert.Empty(t, o.nestAt(1, &f, &d), "the same lines in another order, with other locks")
}

func TestAnInversionIsListedOnceAndOnlyWhileASubscriberKnowsIt(t *testing.T) {
	defer Subscribe(Options{})()
	t.Run("two subscribers", func(t *testing.T) {
		var a, b fakeLock
		for _, o := range []*order{newOrder(t), newOrder(t)} {
			o.nestAt(1, &a, &b)
			require.Len(t, o.nestAt(2, &b, &a), 1)
		}
		assert.Len(t, Active().Inversions(), 1)
	})
	assert.Empty(t, Active().Inversions())
}

func (l *fakeLock) take(mode Mode) *Hold {
	h := l.tracker.Acquiring(l.identity, mode)
	h.Acquired()
	return h
}

func TestWhatHasNoPlaceInTheOrderOfLocks(t *testing.T) {
	for name, play := range map[string]func(o *order, a, b *fakeLock){
		"a second hold of one lock": func(_ *order, a, _ *fakeLock) { a.take(Shared); a.take(Shared) },
		"permits under a lock":      func(_ *order, a, b *fakeLock) { a.take(Exclusive); b.take(Borrowed) },
		"a lock under permits":      func(_ *order, a, b *fakeLock) { a.take(Borrowed); b.take(Exclusive) },
		"a lock that was released":  func(_ *order, a, b *fakeLock) { a.take(Exclusive).End(); b.take(Exclusive) },
		"a hold that has just ended": func(o *order, a, b *fakeLock) {
			h := a.take(Exclusive)
			h.End()
			o.add([]*Hold{h}, b.take(Exclusive))
		},
	} {
		t.Run(name, func(t *testing.T) {
			var locks [2]fakeLock
			defer runtime.KeepAlive(&locks)
			o := newOrder(t)
			play(o, &locks[0], &locks[1])
			assert.Empty(t, o.graph)
		})
	}
}

func TestHoldsAreNotOrderedUnlessSomebodyWantsInversions(t *testing.T) {
	defer Subscribe(Options{TrackHolds: true})()
	l := new(fakeLock)
	assert.False(t, l.take(Exclusive).ordered)
	assert.False(t, l.tracker.anchor.Load().hasCleanup.Load())
}

func TestALockIsLinkedOnlyToTheLatestOfManyThatAreHeld(t *testing.T) {
	var locks [maxHeldBefore + 2]fakeLock
	defer runtime.KeepAlive(&locks)
	o := newOrder(t)
	var last *Hold
	for i := range locks {
		last = locks[i].take(Exclusive)
	}
	assert.Len(t, o.graph[last.record][backward], maxHeldBefore)
	assert.Nil(t, o.graph[last.record][backward][locks[0].tracker.current()])
	assert.NotEmpty(t, o.sites, "lines are looked up once")
}

func TestALockThatIsCollectedWhileHeldLeavesNothing(t *testing.T) {
	var locks [3]fakeLock
	defer runtime.KeepAlive(&locks)
	o := newOrder(t)
	before, first, second := locks[0].take(Shared), locks[1].take(Shared), locks[1].take(Shared)
	after := locks[2].take(Shared)
	first.record.forget()
	assert.False(t, first.Stands() || second.Stands())
	assert.Len(t, o.graph, 2)
	assert.Len(t, o.graph[before.record][forward], 1)
	assert.Len(t, o.graph[after.record][backward], 1)
	Active().held.with(before.Goroutine, func(holds *holdList) { assert.Equal(t, holdList{before, after}, *holds) })
}

// A caller that never unlocks may have made its last use of the lock before the hold is
// recorded. If the record were forgotten at that point, nothing would ever end the hold.
func TestALockIsNotForgottenWhileAHoldOfItIsAboutToBegin(t *testing.T) {
	newOrder(t)
	l := new(fakeLock)
	h := l.tracker.Acquiring(l.identity, Exclusive)
	anchor := weak.Make(l.tracker.anchor.Load())
	runtime.GC()
	require.NotNil(t, anchor.Value())

	h.Acquired()
	runtime.GC()
	assert.Nil(t, anchor.Value(), "a hold that has begun does not keep it")
	runtime.KeepAlive(h)
}
