package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
)

const legend = "A ratio is the peer's time over ours: above 1, ours is faster. A cell with two figures is ours / peer."

// column is padded to its width, so that a table lines up in a terminal while it grows.
type column struct {
	title string
	width int
	text  bool // flush left
}

// printTable prints a line for each row as soon as its cells are known. It
// returns the table without its title.
func printTable[R any](out io.Writer, title string, columns []column, rows []R, cells func(R) ([]string, error)) (string, error) {
	if len(rows) == 0 {
		return "", nil
	}
	table := tableHead(columns)
	if _, err := fmt.Fprintf(out, "\n## %s\n\n%s", title, table); err != nil {
		return "", err
	}
	for _, r := range rows {
		values, err := cells(r)
		if err != nil {
			return "", err
		}
		line := tableLine(columns, values)
		if _, err := io.WriteString(out, line); err != nil {
			return "", err
		}
		table += line
	}
	return table, nil
}

func tableHead(columns []column) string {
	var titles, rules []string
	for _, c := range columns {
		rule := strings.Repeat("-", max(c.width, 3)-1)
		if c.text {
			rule += "-"
		} else {
			rule += ":"
		}
		titles, rules = append(titles, c.title), append(rules, rule)
	}
	return tableLine(columns, titles) + tableLine(columns, rules)
}

func tableLine(columns []column, cells []string) string {
	var line strings.Builder
	for i, c := range columns {
		width := c.width
		if c.text {
			width = -width
		}
		fmt.Fprintf(&line, "| %*s ", width, cells[i])
	}
	return line.String() + "|\n"
}

func ratioColumns(quick bool) []column {
	columns := []column{
		{"Row", 24, true}, {"Ratio", 6, false}, {"Range", 11, false}, {"Target", 10, false},
		{"ns/op", 13, false}, {"Allocs/op", 11, false}, {"CPU ns/op", 13, false},
	}
	if !quick {
		columns = append(columns, column{"p99.9 wait, µs", 15, false}, column{"Ratio with work", 15, false})
	}
	return append(columns, column{"Ours / peer", 0, true})
}

func (r result) cells(quick bool) []string {
	ratios := r.plain.ratios()
	cells := []string{
		r.row.name,
		figure(r.plain.ratio()),
		figure(ratios[0]) + "–" + figure(ratios[len(ratios)-1]),
		r.verdict(),
		r.plain.both(func(s sample) float64 { return s.ns }),
		r.plain.both(func(s sample) float64 { return s.allocs }),
		r.plain.both(func(s sample) float64 { return s.cpu }),
	}
	switch {
	case quick:
	case r.row.shape.contended:
		cells = append(cells, r.timed.both(func(s sample) float64 { return s.tail / 1000 }), figure(r.work.ratio()))
	default:
		cells = append(cells, "", "")
	}
	return append(cells, r.row.ours.name+" / "+r.peer.name)
}

func (c comparison) both(of func(sample) float64) string {
	return figure(medianOf(c.ours, of)) + " / " + figure(medianOf(c.peer, of))
}

func (r result) verdict() string {
	switch {
	case r.row.target == noTarget:
		return ""
	case r.met():
		return targetText(r.row.target) + " met"
	}
	return targetText(r.row.target) + " UNMET"
}

func verdictLine(results []result) string {
	var unmet []string
	for _, r := range results {
		if !r.met() {
			unmet = append(unmet, r.row.name)
		}
	}
	line := fmt.Sprintf("Targets met: %d of %d.", len(results)-len(unmet), len(results))
	if len(unmet) > 0 {
		line += " Unmet: " + strings.Join(unmet, ", ") + "."
	}
	return line
}

var scalingColumns = []column{
	{"Row", 24, true}, {"Park, ns", 8, false}, {"Cancel, ns", 10, false}, {"Release, ns", 11, false},
	{"Heap, bytes", 11, false}, {"Whole stack, bytes", 18, false}, {"Waiting in", 0, true},
}

// cells measures the row. A small one is over in milliseconds, so it gives the median of five runs.
func (r scalingRow) cells() ([]string, error) {
	costs := make([]waiterCost, 1)
	if r.waiters < 100_000 {
		costs = make([]waiterCost, 5)
	}
	for i := range costs {
		var err error
		if costs[i], err = r.measure(); err != nil {
			return nil, err
		}
	}
	cell := func(of func(waiterCost) float64) string { return fmt.Sprintf("%.0f", medianOf(costs, of)) }
	return []string{
		r.name,
		cell(func(c waiterCost) float64 { return c.park }),
		cell(func(c waiterCost) float64 { return c.cancel }),
		cell(func(c waiterCost) float64 { return c.release }),
		cell(func(c waiterCost) float64 { return c.heap }),
		cell(func(c waiterCost) float64 { return c.stack }),
		r.description,
	}, nil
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

func targetText(v float64) string { return strconv.FormatFloat(math.Round(v*100)/100, 'f', -1, 64) }

func hardwareLine(command string) string {
	processor := "an unknown processor"
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if m := regexp.MustCompile(`model name\s*: (.+)`).FindSubmatch(info); m != nil {
			processor = string(m[1])
		}
	}
	return fmt.Sprintf("Measured by `%s` on %d cores (%s), with %s on %s/%s and GOMAXPROCS=%d.",
		command, runtime.NumCPU(), processor, runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
}
