package list_test

import (
	"runtime"
	"slices"
	"testing"
	"weak"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestNodesMoveBetweenListsAsBetweenSlices(t *testing.T) {
	var (
		nodes  [6]list.Node[int]
		lists  [2]list.List[int]
		models [len(lists)][]int
	)
	rnd := testkit.Rand(t)
	for range 1000 {
		v, to := rnd.IntN(len(nodes)), rnd.IntN(len(lists)+1)
		n := &nodes[v]
		n.Value = v
		for i := range models {
			models[i] = slices.DeleteFunc(models[i], func(u int) bool { return u == v })
		}
		switch {
		case to == len(lists):
			n.Unlink()
			require.Nil(t, n.List())
			require.Nil(t, n.Next())
		case rnd.IntN(2) == 0:
			lists[to].PushFront(n)
			models[to] = slices.Insert(models[to], 0, v)
		default:
			lists[to].Push(n)
			models[to] = append(models[to], v)
			require.Same(t, &lists[to], n.List())
		}
		for i, want := range models {
			require.Equal(t, len(want), lists[i].Len())
			require.Equal(t, append([]int{-1}, want...), lists[i].AppendTo([]int{-1}))
			var last *list.Node[int]
			at := lists[i].First()
			for _, u := range want {
				require.Same(t, &nodes[u], at)
				last, at = at, at.Next()
			}
			require.Nil(t, at)
			require.Same(t, last, lists[i].Last())
		}
	}
}

func TestANodeThatHasLeftDoesNotKeepItsNeighbour(t *testing.T) {
	var l list.List[int]
	l.Push(new(list.Node[int]))
	neighbour, n := weak.Make(l.First()), new(list.Node[int])
	l.Push(n)
	n.Unlink()
	l.First().Unlink()

	runtime.GC()
	require.Nil(t, neighbour.Value())
	runtime.KeepAlive(n)
}
