package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func measured(name string, ratio, target float64) result {
	return result{
		row:   versus(name, callers(1), target, side{name: "A"}),
		peer:  side{name: "B"},
		plain: comparison{[]sample{{ns: 10, cpu: 20}}, []sample{{ns: 10 * ratio, cpu: 250, allocs: 1.5}}},
	}
}

func TestFigures(t *testing.T) {
	for v, want := range map[float64]string{0: "0", 0.001: "0", 0.666: "0.67", 9.999: "10.0", 12.34: "12.3", 99.99: "100", 1234.6: "1235"} {
		assert.Equal(t, want, figure(v))
	}
}

func TestCellsGiveOursThenThePeers(t *testing.T) {
	assert.Equal(t,
		[]string{"x/1", "2.50", "2.50–2.50", "2 met", "10.0 / 25.0", "0 / 1.50", "20.0 / 250", "A / B"},
		measured("x/1", 2.5, 2).cells(true))
	assert.Len(t, measured("x/1", 2.5, 2).cells(false), len(ratioColumns(false)))
}

func TestATargetIsComparedBeforeRounding(t *testing.T) {
	exact, short := measured("exact", 3, 3), measured("short", 2.999, 3)
	assert.Equal(t, "3 met", exact.verdict())
	assert.Equal(t, "3 UNMET", short.verdict())
	assert.Empty(t, measured("free", 1, noTarget).verdict())
	assert.Equal(t, "Targets met: 1 of 2. Unmet: short.", verdictLine([]result{exact, short}))
}

func TestARowIsPrintedBeforeTheNextIsMeasured(t *testing.T) {
	var out strings.Builder
	var linesSeen []int
	columns := []column{{"Row", 4, true}, {"µs", 4, false}}
	table, err := printTable(&out, "Title", columns, []string{"a", "b"}, func(name string) ([]string, error) {
		linesSeen = append(linesSeen, strings.Count(out.String(), "|\n"))
		return []string{name, "1"}, nil
	})
	require.NoError(t, err)
	assert.Equal(t, "| Row  |   µs |\n| ---- | ---: |\n| a    |    1 |\n| b    |    1 |\n", table)
	assert.Equal(t, "\n## Title\n\n"+table, out.String())
	assert.Equal(t, []int{2, 3}, linesSeen)
}

func TestOnlyTheMarkedPartIsReplaced(t *testing.T) {
	const want = "a\n<!-- bench:x -->\n\nnew\n\n<!-- /bench:x -->\nb"
	for _, page := range []string{"a\n<!-- bench:x -->old<!-- /bench:x -->\nb", want} {
		got, err := replaceMarked(page, "x", "new\n")
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	_, err := replaceMarked("<!-- /bench:x --><!-- bench:x -->", "x", "new")
	assert.Error(t, err)
}

func TestTheAxisIsLogarithmicAndHoldsEveryRatioAndTarget(t *testing.T) {
	axis := axisFor([]result{measured("slow", 0.3, 1), measured("short", 2, 10)})
	assert.Equal(t, logAxis{-2, 4}, axis)
	assert.InDelta(t, plotLeft, axis.x(0.25), 0.01)
	assert.InDelta(t, (plotLeft+plotRight)/2, axis.x(2), 0.01)
	assert.InDelta(t, plotRight, axis.x(16), 0.01)
}
