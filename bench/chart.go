package main

import (
	"fmt"
	"html"
	"math"
	"strings"
)

// The chart's layout, in pixels.
const (
	chartWidth = 820
	plotLeft   = 190
	plotRight  = 670
	plotTop    = 84
	lineHeight = 19
	barHeight  = 11
)

// The chart paints its own background: an image cannot know that of its page.
const chartStyle = `<style>
text { font: 12px system-ui, sans-serif; fill: #1f2328 }
.title { font-size: 15px; font-weight: 600 }
.soft { fill: #59636e }
.paper { fill: #fff }
.grid { stroke: #dde1e6 }
.par { stroke: #59636e }
.target { stroke: #1f2328; stroke-width: 2 }
.met { fill: #4a90d9 }
.unmet { fill: #d9690f }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 }
  .soft { fill: #9198a1 }
  .paper { fill: #0d1117 }
  .grid { stroke: #30363d }
  .par { stroke: #9198a1 }
  .target { stroke: #e6edf3 }
}
</style>
`

// logAxis runs between two powers of two, given by their exponents.
type logAxis struct{ low, high int }

func axisFor(results []result) logAxis {
	a := logAxis{-1, 1}
	for _, r := range results {
		for _, v := range []float64{r.plain.ratio(), r.row.target} {
			a.low = min(a.low, int(math.Floor(math.Log2(v))))
			a.high = max(a.high, int(math.Ceil(math.Log2(v))))
		}
	}
	return a
}

func (a logAxis) x(ratio float64) float64 {
	return plotLeft + (plotRight-plotLeft)*(math.Log2(ratio)-float64(a.low))/float64(a.high-a.low)
}

// drawChart returns an SVG image with a bar from 1 to each ratio, and a mark at its target.
func drawChart(results []result) string {
	var c canvas
	axis := axisFor(results)
	bottom := float64(plotTop + lineHeight*len(results))
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%g" viewBox="0 0 %[1]d %[2]g" role="img">`, chartWidth, bottom+32)
	c.printf(`<title>Speed relative to each peer</title>`)
	c.WriteString(chartStyle)
	c.printf(`<rect class="paper" width="100%%" height="100%%" rx="6"/>`)
	c.text("title", "start", 16, 22, "Speed relative to each peer")
	c.text("soft", "start", 16, 43, "The peer's time over ours, on a log scale: right of 1× ours is faster. The upright mark is the target.")

	for exponent := axis.low; exponent <= axis.high; exponent++ {
		ratio, class := math.Exp2(float64(exponent)), "grid"
		if exponent == 0 {
			class = "par"
		}
		c.upright(class, axis.x(ratio), plotTop-4, bottom+2)
		for _, y := range []float64{plotTop - 14, bottom + 14} {
			c.text("soft", "middle", axis.x(ratio), y, targetText(ratio)+"×")
		}
	}
	for i, r := range results {
		y := plotTop + lineHeight*(float64(i)+0.5)
		class, note := "met", "target "+targetText(r.row.target)
		if !r.met() {
			class, note = "unmet", "short of "+targetText(r.row.target)
		}
		par, tip := axis.x(1), axis.x(r.plain.ratio())
		c.text("name", "start", 16, y, r.row.name)
		c.printf(`<rect class="%s" x="%.1f" y="%.1f" width="%.1f" height="%d"/>`,
			class, min(par, tip), y-barHeight/2.0, max(1, math.Abs(tip-par)), barHeight)
		c.upright("target", axis.x(r.row.target), y-7.5, y+7.5)
		c.text("ratio", "end", plotRight+52, y, figure(r.plain.ratio())+"×")
		if r.met() {
			class = "soft"
		}
		c.text(class, "start", plotRight+62, y, note)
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
