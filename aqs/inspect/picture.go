package inspect

import "fmt"

// A cycle is drawn as a loop of boxes, goroutines and locks in turn. It runs
// clockwise from the top left, in two columns, so it only ever grows downwards.
const (
	boxWidth   = 250
	boxHeight  = 36
	columnStep = boxWidth + 310
	rowStep    = boxHeight + 48
	margin     = 12

	maxDrawn      = 6  // goroutines; the middle of a longer cycle becomes one box
	maxLabelRunes = 28 // the whole name is in the box's tooltip, and in the table
)

type picture struct {
	Size                string // of the cycle, in words
	Width, Height       int
	BoxWidth, BoxHeight int
	Boxes               []box
	Arrows              []arrow
}

type point struct{ X, Y int }

type box struct {
	point              // its top left corner
	Class, Label, Full string
	onward             string // the label of the arrow that leaves it
}

type arrow struct {
	From, To, LabelAt point
	Label, Anchor     string
}

// draw lays out a cycle. It returns nil if there is none.
func draw(cycle []Wait) *picture {
	if len(cycle) == 0 {
		return nil
	}
	boxes := boxesOf(cycleGroups(cycle))
	rows := len(boxes) / 2
	for i := range boxes {
		switch {
		case i == 0:
			boxes[i].point = point{margin, margin}
		case i <= rows:
			boxes[i].point = point{margin + columnStep, margin + (i-1)*rowStep}
		default:
			boxes[i].point = point{margin, margin + (len(boxes)-i)*rowStep}
		}
	}
	p := &picture{
		Size:  count(len(cycle), "goroutine"),
		Width: 2*margin + columnStep + boxWidth, Height: 2*margin + (rows-1)*rowStep + boxHeight,
		BoxWidth: boxWidth, BoxHeight: boxHeight, Boxes: boxes,
	}
	for i, b := range boxes {
		p.Arrows = append(p.Arrows, connect(b, boxes[(i+1)%len(boxes)]))
	}
	return p
}

func boxesOf(members []*group) (boxes []box) {
	for i, g := range members {
		l := g.Lines[0]
		who := box{Class: "goroutine", Label: l.Who(), Full: l.Who(), onward: "waits to " + l.Op}
		if i >= maxDrawn-1 && len(members) > maxDrawn {
			if i < len(members)-1 {
				continue
			}
			label := fmt.Sprintf("%d more goroutines", len(members)-(maxDrawn-1))
			who = box{Class: "elided", Label: label, Full: label, onward: "waits to " + l.Op}
		}
		what := box{Class: "lock", Label: l.Name(), Full: l.Name(), onward: "held by"}
		if runes := []rune(what.Label); len(runes) > maxLabelRunes {
			// The middle goes, because addresses and numbered names differ at the end.
			what.Label = string(runes[:maxLabelRunes/2-1]) + "…" + string(runes[len(runes)-maxLabelRunes/2:])
		}
		if l.behind != 0 {
			what.onward = "first in line"
		}
		boxes = append(boxes, who, what)
	}
	return boxes
}

// connect joins two neighbours. Level arrows are set off from the middle, so that
// the two of a cycle of one do not cover each other.
func connect(from, to box) arrow {
	const gap, offset, textHeight = 4, 5, 12
	a := arrow{Label: from.onward, Anchor: "middle"}
	x, y := from.X+boxWidth/2, from.Y+boxHeight/2
	switch {
	case to.X > from.X:
		a.From, a.To = point{from.X + boxWidth + gap, y - offset}, point{to.X - gap, y - offset}
		a.LabelAt = point{x + columnStep/2, y - offset - textHeight}
	case to.X < from.X:
		a.From, a.To = point{from.X - gap, y + offset}, point{to.X + boxWidth + gap, y + offset}
		a.LabelAt = point{x - columnStep/2, y + offset + textHeight}
	case to.Y > from.Y:
		a.From, a.To = point{x, from.Y + boxHeight + gap}, point{x, to.Y - gap}
		a.LabelAt, a.Anchor = point{x - textHeight, y + rowStep/2}, "end"
	default:
		a.From, a.To = point{x, from.Y - gap}, point{x, to.Y + boxHeight + gap}
		a.LabelAt, a.Anchor = point{x + textHeight, y - rowStep/2}, "start"
	}
	return a
}
