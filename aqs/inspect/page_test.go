package inspect

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
)

// ringOf returns a cycle in which goroutine i waits to do "op i" on "r i".
func ringOf(n aqs.GoroutineID) (cycle []Wait) {
	for g := range n {
		w := waitBy(g+1, fmt.Sprint("r ", g+1), (g+1)%n+1)
		w.Op = fmt.Sprint("op ", g+1)
		cycle = append(cycle, w)
	}
	return cycle
}

func TestACycleIsDrawnClockwiseInTwoColumns(t *testing.T) {
	cycle := ringOf(3)
	cycle[1].Holders = nil
	assert.Equal(t, &picture{
		Size: "3 goroutines", Width: 834, Height: 228, BoxWidth: 250, BoxHeight: 36,
		Boxes: []box{
			{point{12, 12}, "goroutine", "goroutine 1", "goroutine 1", "waits to op 1"},
			{point{572, 12}, "lock", "r 1", "r 1", "held by"},
			{point{572, 96}, "goroutine", "goroutine 2", "goroutine 2", "waits to op 2"},
			{point{572, 180}, "lock", "r 2", "r 2", "first in line"},
			{point{12, 180}, "goroutine", "goroutine 3", "goroutine 3", "waits to op 3"},
			{point{12, 96}, "lock", "r 3", "r 3", "held by"},
		},
		Arrows: []arrow{
			{point{266, 25}, point{568, 25}, point{417, 13}, "waits to op 1", "middle"},
			{point{697, 52}, point{697, 92}, point{685, 72}, "held by", "end"},
			{point{697, 136}, point{697, 176}, point{685, 156}, "waits to op 2", "end"},
			{point{568, 203}, point{266, 203}, point{417, 215}, "first in line", "middle"},
			{point{137, 176}, point{137, 136}, point{149, 156}, "waits to op 3", "start"},
			{point{137, 92}, point{137, 52}, point{149, 72}, "held by", "start"},
		},
	}, draw(cycle))
	assert.Nil(t, draw(nil))
}

func TestTheMiddleOfALongCycleIsOneBox(t *testing.T) {
	five := draw(ringOf(6)).Boxes[:10]
	for n, rest := range map[aqs.GoroutineID][]box{
		6: {{point{12, 180}, "goroutine", "goroutine 6", "goroutine 6", "waits to op 6"}, {point{12, 96}, "lock", "r 6", "r 6", "held by"}},
		7: {{point{12, 180}, "elided", "2 more goroutines", "2 more goroutines", "waits to op 7"}, {point{12, 96}, "lock", "r 7", "r 7", "held by"}},
		9: {{point{12, 180}, "elided", "4 more goroutines", "4 more goroutines", "waits to op 9"}, {point{12, 96}, "lock", "r 9", "r 9", "held by"}},
	} {
		p := draw(ringOf(n))
		require.Len(t, p.Boxes, 12)
		assert.Equal(t, five, p.Boxes[:10])
		assert.Equal(t, rest, p.Boxes[10:])
		assert.Equal(t, fmt.Sprint(n, " goroutines"), p.Size)
		assert.Equal(t, 480, p.Height)
	}
}

func TestALongNameLosesItsMiddleButNotInTheTooltip(t *testing.T) {
	const fits = "αβγδεζηθικλμνξοπρστυφχψω1234"
	for name, want := range map[string][2]string{
		fits:       {fits, fits},
		fits + "5": {"αβγδεζηθικλμν…πρστυφχψω12345", fits + "5"},
		"a\n":      {`"a\n"`, `"a\n"`},
	} {
		b := draw([]Wait{waitBy(1, name, 1)}).Boxes[1]
		assert.Equal(t, want, [2]string{b.Label, b.Full})
	}
}

func TestThePageHasEachPartOfAPicture(t *testing.T) {
	var svg strings.Builder
	require.NoError(t, pageTemplate.ExecuteTemplate(&svg, "picture", &picture{
		Size: "size", Width: 1, Height: 2, BoxWidth: 3, BoxHeight: 4,
		Boxes:  []box{{point{5, 6}, "class", "label", "full", ""}},
		Arrows: []arrow{{point{7, 8}, point{9, 10}, point{11, 12}, "onward", "end"}},
	}))
	assert.Equal(t, `<svg role="img" aria-label="A cycle of size, which the next table lists" width="1" height="2" viewBox="0 0 1 2">
<svg class="class" x="5" y="6" width="3" height="4"><title>full</title><rect x="1%" y="4%" width="98%" height="92%"/><text x="50%" y="50%">label</text></svg>
<line x1="7" y1="8" x2="9" y2="10" marker-end="url(#head)"/>
<text x="11" y="12" text-anchor="end">onward</text>
</svg>`, svg.String())
}

func TestThePageHasTwentySectionsOfAClassAndTwoHundredGroupsInEach(t *testing.T) {
	groups := make([]*group, 202)
	for i := range groups {
		groups[i] = &group{Omitted: i}
	}
	for _, c := range []struct{ sections, groups, moreSections, moreGroups int }{{19, 199, 0, 0}, {20, 200, 0, 0}, {21, 202, 1, 2}} {
		p := page{Sections: []section{{Class: "earlier"}}}
		want := []section{{Class: "earlier"}}
		for i := range c.sections - c.moreSections {
			want = append(want, section{Title: fmt.Sprint(i), Groups: groups[:c.groups-c.moreGroups], MoreGroups: c.moreGroups})
		}
		want[len(want)-1].MoreSections = c.moreSections
		p.addSections(c.sections, func(i int) section { return section{Title: fmt.Sprint(i), Groups: groups[:c.groups]} })
		assert.Equal(t, want, p.Sections)

		var html strings.Builder
		require.NoError(t, pageTemplate.Execute(&html, page{Sections: p.Sections[:2]}))
		assert.Equal(t, c.moreGroups > 0, strings.Contains(html.String(), "has 2 more.</p>\n</section>"))
	}
}
