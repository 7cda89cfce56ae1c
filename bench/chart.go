package main

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// The chart's layout is given in pixels.
const (
	chartWidth  = 880
	plotLeft    = 440
	plotRight   = 830
	plotTop     = 84
	groupHeight = 44
	barHeight   = 9
)

// The chart paints its own background: an image cannot know that of its page.
const chartStyle = `<style>
text { font: 12px system-ui, sans-serif; fill: #1f2328 }
.title { font-size: 15px; font-weight: 600 }
.soft { fill: #59636e }
.paper { fill: #fff }
.grid { stroke: #dde1e6 }
.par { stroke: #59636e }
.small { font-size: 10px }
.idle { fill: #4a90d9 }
.busy { fill: #d9690f }
.server { fill: #2a9d78 }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 }
  .soft { fill: #9198a1 }
  .paper { fill: #0d1117 }
  .grid { stroke: #30363d }
  .par { stroke: #9198a1 }
}
</style>
`

// widestExponent bounds the axis, so that one collapse cannot squeeze the other bars.
const widestExponent = 5

// A logAxis runs between two powers of two, given by their exponents.
type logAxis struct{ low, high int }

func axisFor(all results, procs int) logAxis {
	a := logAxis{-1, 1}
	for _, h := range headlines {
		for _, s := range allSettings {
			if res, ok := all[key{h.row, s, procs}]; ok {
				exponent := min(max(math.Log2(res.Ratio), -widestExponent), widestExponent)
				a.low, a.high = min(a.low, int(math.Floor(exponent))), max(a.high, int(math.Ceil(exponent)))
			}
		}
	}
	return a
}

// x returns the position of a ratio, or the end of the axis if it lies beyond.
func (a logAxis) x(ratio float64) float64 {
	share := (math.Log2(ratio) - float64(a.low)) / float64(a.high-a.low)
	return plotLeft + (plotRight-plotLeft)*min(max(share, 0), 1)
}

// drawChart returns an SVG image with a bar from 1 to each headline's ratio in each setting.
func drawChart(all results, procs int) string {
	var c canvas
	axis := axisFor(all, procs)
	bottom := float64(plotTop + groupHeight*len(headlines))
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%g" viewBox="0 0 %[1]d %[2]g" role="img">`, chartWidth, bottom+32)
	c.printf(`<title>Speed relative to each peer</title>`)
	c.WriteString(chartStyle)
	c.printf(`<rect class="paper" width="100%%" height="100%%" rx="6"/>`)
	c.text("title", "start", 16, 22, "Speed relative to each peer")
	c.text("soft", "start", 16, 43, "Our rate over the peer's, on a log scale. To the right of 1×, ours is faster.")
	for i, s := range allSettings {
		x := float64(plotRight - 200 + 70*i)
		c.bar(s, x, x+14, 43)
		c.text("soft", "start", x+19, 43, string(s))
	}

	for exponent := axis.low; exponent <= axis.high; exponent++ {
		ratio, class := math.Exp2(float64(exponent)), "grid"
		label := limitText(ratio) + "×"
		if exponent == 0 {
			class = "par"
		} else if exponent < 0 {
			label = "1/" + limitText(1/ratio)
		}
		c.upright(class, axis.x(ratio), plotTop-4, bottom+2)
		c.text("soft", "middle", axis.x(ratio), plotTop-14, label)
		c.text("soft", "middle", axis.x(ratio), bottom+14, label)
	}
	for i, h := range headlines {
		middle := plotTop + groupHeight*(float64(i)+0.5)
		c.text("name", "start", 16, middle-7, h.description)
		c.text("soft", "start", 16, middle+8, "against "+h.peer)
		for j, s := range allSettings {
			if res, ok := all[key{h.row, s, procs}]; ok {
				y := middle + float64((j-1)*(barHeight+2))
				c.bar(s, axis.x(1), axis.x(res.Ratio), y)
				c.text("small", "start", max(axis.x(1), axis.x(res.Ratio))+4, y, ratioText(res.Ratio))
			}
		}
	}
	c.printf(`</svg>`)
	return c.String()
}

type canvas struct{ strings.Builder }

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(&c.Builder, format+"\n", args...) }

// text centres a line of text on y.
func (c *canvas) text(class, anchor string, x, y float64, s string) {
	c.printf(`<text class="%s" text-anchor="%s" x="%.1f" y="%.1f">%s</text>`, class, anchor, x, y+4, html.EscapeString(s))
}

func (c *canvas) upright(class string, x, top, bottom float64) {
	c.printf(`<line class="%s" x1="%.1f" x2="%.1f" y1="%.1f" y2="%.1f"/>`, class, x, x, top, bottom)
}

// bar centres a bar in the setting's colour on y.
func (c *canvas) bar(s setting, from, to, y float64) {
	c.printf(`<rect class="%s" x="%.1f" y="%.1f" width="%.1f" height="%d"/>`,
		s, min(from, to), y-barHeight/2.0, max(1, math.Abs(to-from)), barHeight)
}
