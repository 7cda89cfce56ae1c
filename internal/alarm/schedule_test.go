package alarm_test

import (
	"cmp"
	"runtime"
	"slices"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/testkit"
)

func TestAScheduleIsASortedListThatKeepsTiesInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s alarm.Schedule[int]
		entries := make([]alarm.Entry[int], 8)
		var sorted []int
		pick := func(t *rapid.T) int {
			i := rapid.IntRange(0, len(entries)-1).Draw(t, "entry")
			sorted = slices.DeleteFunc(sorted, func(other int) bool { return other == i })
			return i
		}
		t.Repeat(map[string]func(*rapid.T){
			"Set": func(t *rapid.T) {
				i, at := pick(t), time.Duration(rapid.IntRange(-1, 2).Draw(t, "at"))
				entries[i].Value = i
				s.Set(&entries[i], at)
				require.Equal(t, at, entries[i].At())
				sorted = append(sorted, i)
				slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(entries[a].At(), entries[b].At()) })
			},
			"Remove": func(t *rapid.T) { s.Remove(&entries[pick(t)]) },
			"Pop": func(t *rapid.T) {
				if len(sorted) == 0 {
					require.Equal(t, alarm.Never, s.Next())
					return
				}
				next := s.Next()
				require.Equal(t, sorted[0], s.Pop())
				require.Equal(t, next, entries[sorted[0]].At())
				sorted = sorted[1:]
			},
			"": func(t *rapid.T) {
				require.Equal(t, len(sorted), s.Len())
				require.ElementsMatch(t, sorted, s.Values())
				for i := range entries {
					require.Equal(t, slices.Contains(sorted, i), entries[i].Scheduled())
				}
			},
		})
	})
}

func TestAScheduleKeepsNoEntryThatHasLeft(t *testing.T) {
	var s alarm.Schedule[int]
	s.Set(new(alarm.Entry[int]), 2)
	first := new(alarm.Entry[int])
	s.Set(first, 1)
	gone := weak.Make(first)
	s.Pop()

	runtime.GC()
	assert.Nil(t, gone.Value())
	assert.Equal(t, 1, s.Len())
}

func TestAnEmptyScheduleKeepsASmallArrayButNotALargeOne(t *testing.T) {
	var s alarm.Schedule[int]
	entries := make([]alarm.Entry[int], 50_000)
	fillAndEmpty := func(n int) {
		for i := range n {
			s.Set(&entries[i], time.Duration(i))
		}
		for i := range n {
			s.Remove(&entries[n-1-i])
		}
	}
	assert.Zero(t, testing.AllocsPerRun(10, func() { fillAndEmpty(32) }))

	before := testkit.LiveHeap()
	fillAndEmpty(len(entries))
	assert.Less(t, testkit.LiveHeap()-before, int64(100_000))
	assert.Zero(t, s.Len())
	runtime.KeepAlive(entries)
}
