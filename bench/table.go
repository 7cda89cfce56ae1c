package main

import (
	"fmt"
	"strconv"
	"strings"
)

// A column is padded to its width, so that a table lines up in a terminal while it grows.
type column struct {
	title string
	width int // A negative width aligns the cells on the left.
}

// A table lays out Markdown.
type table []column

func (t table) head() string {
	var titles, rules []string
	for _, c := range t {
		rule := strings.Repeat("-", max(c.width, -c.width, 3))
		if c.width > 0 {
			rule = rule[1:] + ":"
		}
		titles, rules = append(titles, c.title), append(rules, rule)
	}
	return t.line(titles...) + t.line(rules...)
}

func (t table) line(cells ...string) string {
	var line strings.Builder
	for i, c := range t {
		fmt.Fprintf(&line, "| %*s ", c.width, cells[i])
	}
	return line.String() + "|\n"
}

var resultTable = table{
	{"Row", -28}, {"Setting", -7}, {"Ratio", 7}, {"Cores", -19}, {"Spread", 6}, {"Target", 6}, {"Verdict", -17},
	{"ns/op", 15}, {"Allocs/op", 11}, {"p99, µs", 11}, {"Load, %", 7},
}

func (r row) resultLine(res result) string {
	both := func(ours, peer float64) string { return figure(ours) + " / " + figure(peer) }
	tail := ""
	if res.Peer.P99 > 0 {
		tail = both(res.Ours.P99/1000, res.Peer.P99/1000)
	}
	load := ""
	if res.Setting != idle {
		load = fmt.Sprintf("%.0f / %.0f", 100*res.Ours.Load, 100*res.Peer.Load)
	}
	return resultTable.line(r.name, string(res.Setting), ratioText(res.Ratio), res.distanceText(), fmt.Sprintf("%.0f%%", 100*res.Spread),
		r.targetText(res.Setting), r.verdict(res),
		both(res.Ours.Ns, res.Peer.Ns), both(res.Ours.Allocs, res.Peer.Allocs), tail, load)
}

// distanceText names the distances of the idle rounds, with a ratio for each if they differ by a fifth.
func (c comparison) distanceText() string {
	switch {
	case c.Near == 0 && c.Far == 0:
		return ""
	case c.Far == 0:
		return "near"
	case c.Near == 0:
		return "far"
	case max(c.Near, c.Far) < 1.2*min(c.Near, c.Far):
		return "both"
	}
	return "near " + ratioText(c.Near) + ", far " + ratioText(c.Far)
}

func (r row) targetText(s setting) string {
	if s == idle && r.farTarget > 0 {
		return strings.TrimPrefix(limitText(r.target.idle)+", far "+limitText(r.farTarget), ", ")
	}
	return limitText(r.target.in(s))
}

var rowTable = table{{"Row", -28}, {"Idle target", 11}, {"Loaded target", 13}, {"Floor", 5}, {"Ours", -45}, {"Peer", -32}}

func (r row) rowLine() string {
	floor := ""
	if r.floor {
		floor = limitText(floorRatio)
	}
	return rowTable.line(r.name, r.targetText(idle), limitText(r.target.loaded), floor, r.ours.name, r.peer.name)
}

var scalingTable = table{
	{"Row", -20}, {"Park, ns", 8}, {"Cancel, ns", 10}, {"Release, ns", 11},
	{"Heap, bytes", 11}, {"Whole stack, bytes", 18}, {"Waiting in", -32},
}

func (r scalingRow) resultLine(c waiterCost) string {
	whole := func(v float64) string { return fmt.Sprintf("%.0f", v) }
	return scalingTable.line(r.name, whole(c.Park), whole(c.Cancel), whole(c.Release), whole(c.Heap), whole(c.Stack), r.description)
}

// figure prints about three digits, with at most two decimals.
func figure(v float64) string {
	decimals := 0
	switch {
	case v < 0.005:
	case v < 9.995:
		decimals = 2
	case v < 99.95:
		decimals = 1
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

// ratioText is like figure, but does not round a collapse to zero.
func ratioText(v float64) string {
	if v < 0.01 {
		return strconv.FormatFloat(v, 'f', 5, 64)
	}
	return figure(v)
}

// limitText prints a target exactly, and nothing if there is none.
func limitText(v float64) string {
	if v == 0 {
		return ""
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}
