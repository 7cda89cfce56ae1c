package inspect

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
)

// textOf returns the groups as Dump writes them, with the stacks of stackAt cut down to their lines.
func textOf(groups []*group) string {
	var text strings.Builder
	writeGroups(&text, groups)
	return strings.NewReplacer("    main.f\n        /src/", "", "    main.main\n        /src/main.go:9\n", "").Replace(text.String())
}

func TestWaitsShareALineOnlyIfTheyAreAlikeButForTheirLength(t *testing.T) {
	like := func(g aqs.GoroutineID) Wait {
		w := withHolds(waitBy(g, "r", 11, 12, 13, 14, 15, 16, 17, 18, 19), holdBy(11), holdBy(12))
		w.Stack, w.Detail = stackAt(1), "detail"
		return w
	}
	for difference, c := range map[string]struct {
		change func(*Wait)
		lines  int
	}{
		"length":                {func(w *Wait) { w.Waited = time.Second }, 1},
		"a holder not shown":    {func(w *Wait) { w.Holders[8] = 20 }, 1},
		"name":                  {func(w *Wait) { w.On = "other" }, 2},
		"operation":             {func(w *Wait) { w.Op = "other" }, 2},
		"detail":                {func(w *Wait) { w.Detail = "other" }, 2},
		"number of holders":     {func(w *Wait) { w.Holders = w.Holders[:8] }, 2},
		"no holders":            {func(w *Wait) { w.Holders = nil }, 2},
		"the first holder":      {func(w *Wait) { w.Holders[0] = 10 }, 2},
		"the last holder shown": {func(w *Wait) { w.Holders[7] = 20 }, 2},
		"number of holds":       {func(w *Wait) { w.Holds = w.Holds[:1] }, 2},
		"no holds":              {func(w *Wait) { w.Holds = nil }, 2},
		"the oldest hold":       {func(w *Wait) { w.Holds[0] = holdBy(13) }, 2},
	} {
		changed := like(2)
		c.change(&changed)
		for _, waits := range [][]Wait{{like(1), changed}, {changed, like(1)}} {
			assert.Len(t, Stall{Waits: waits}.groups()[0].Lines, c.lines, difference)
		}
	}
}

func TestAStackHasTenLinesAndCountsTheOtherGoroutines(t *testing.T) {
	var waits []Wait
	add := func(g aqs.GoroutineID, on int) {
		waits = append(waits, Wait{Goroutine: g, On: fmt.Sprint("r", on), Op: "lock", Waited: time.Minute / time.Duration(g), Stack: stackAt(1)})
	}
	want := "\ngoroutine 1 [lock, 1m0s] on r1\n2 goroutines (2, 12) [lock, up to 30s] on r2\n"
	for i := 1; i <= 11; i++ {
		add(aqs.GoroutineID(i), i)
		if i > 2 && i <= 10 {
			want += fmt.Sprintf("goroutine %d [lock, %s] on r%[1]d\n", i, round(waits[i-1].Waited))
		}
	}
	add(12, 2) // a line that is shown still takes more goroutines
	assert.Equal(t, want+"and 1 more with this stack\napp.go:1\n", textOf(Stall{Waits: waits}.groups()))
}

func TestEachHoldInTheWayIsShownOnce(t *testing.T) {
	elsewhere, another := holdBy(5), holdBy(7)
	elsewhere.Stack, another.Stack = stackAt(1), holdBy(5).Stack
	shared := []Hold{holdBy(5), holdBy(5), leftBy(6), elsewhere, another}
	assert.Equal(t, `
2 goroutines (5, 7) [hold, up to 5m0s] on r, taken here
goroutine 5 [hold, 5m0s] on x, taken here
app.go:205

goroutine 6 [hold, 6m0s] on r, taken here; the goroutine has ended
app.go:206

goroutine 5 [hold, 5m0s] on r, taken here
app.go:1
`, textOf(holdGroups([]Wait{
		waitBy(1, "untracked"), withHolds(waitBy(2, "r"), shared...), withHolds(waitBy(3, "r"), shared...),
		withHolds(waitBy(4, "r"), holdBy(5)), withHolds(waitBy(8, "x"), holdBy(5)),
	})))
}

func TestAMemberOfACycleNamesWhoeverIsInItsWay(t *testing.T) {
	assert.Equal(t, `
goroutine 1 [lock, 1h0m0s] on a, held by 2 goroutines (2, 7)
app.go:101

goroutine 2 [lock, 1h0m0s] on b, held by 2 goroutines (3, 7)
app.go:102

goroutine 3 [lock, 1h0m0s] on c, queued behind goroutine 1, held by goroutine 7
app.go:103
`, textOf(cycleGroups([]Wait{
		withHolds(waitBy(1, "a", 2, 7), holdBy(2)), withHolds(waitBy(2, "b"), holdBy(7), holdBy(3), holdBy(7)), waitBy(3, "c", 7),
	})))
}

func TestAListNamesAtMostEightGoroutines(t *testing.T) {
	all := idList{1, 2, 3, 4, 5, 6, 7, 8, 9}
	assert.Equal(t, "8 goroutines (1, 2, 3, 4, 5, 6, 7, 8)", nameGoroutines(all[:8]))
	assert.Equal(t, "9 goroutines (1, 2, 3, 4, 5, 6, 7, 8, ...)", nameGoroutines(all))
}

func TestOnlyANameThatIsUnfitToPrintIsQuoted(t *testing.T) {
	for name, want := range map[string]string{`né "x"`: `né "x"`, "a\tb": `"a\tb"`, "\x1b[2J": `"\x1b[2J"`, "a\xff": `"a\xff"`} {
		assert.Equal(t, want, printable(name))
	}
}

func TestALongerTimeIsShownMoreCoarsely(t *testing.T) {
	for exact, want := range map[string]string{
		"0s": "0s", "1.6µs": "2µs", "998.6µs": "999µs", "1.4ms": "1ms", "998.6ms": "999ms",
		"1.04s": "1s", "1.26s": "1.3s", "59.86s": "59.9s", "1m0.4s": "1m0s", "1h0m2.6s": "1h0m3s",
	} {
		d, err := time.ParseDuration(exact)
		require.NoError(t, err)
		assert.Equal(t, want, round(d), exact)
	}
}
