package main

import (
	"fmt"
	"io"
	"slices"
)

// plan is the rows that a run measures, table by table.
type plan struct {
	targets, others []row
	scaling         []scalingRow
}

// report is the outcome of a run. Its strings are Markdown.
type report struct {
	hardware                 string
	targets, others, scaling string
	charted                  []result
}

func (o options) plan() plan {
	var p plan
	for _, r := range allRows() {
		switch {
		case !o.match.MatchString(r.name):
		case r.target > 0:
			p.targets = append(p.targets, r)
		case !o.targetsOnly:
			p.others = append(p.others, r)
		}
	}
	if !o.targetsOnly && !o.quick {
		p.scaling = slices.DeleteFunc(scalingRows(o.waiters), func(r scalingRow) bool {
			return !o.match.MatchString(r.name)
		})
	}
	return p
}

func (p plan) names() []string {
	var names []string
	for _, r := range slices.Concat(p.targets, p.others) {
		names = append(names, r.name)
	}
	for _, r := range p.scaling {
		names = append(names, r.name)
	}
	return names
}

// measure runs every row, and prints each as it finishes.
func (p plan) measure(o options, out io.Writer) (rep report, err error) {
	rep.hardware = hardwareLine(o.command)
	if _, err := fmt.Fprintf(out, "%s\n\n%s\n", rep.hardware, legend); err != nil {
		return rep, err
	}
	compare := func(r row) ([]string, error) {
		res, err := r.measure(o)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
		if r.target > 0 {
			rep.charted = append(rep.charted, res)
		}
		return res.cells(o.quick), nil
	}
	if rep.targets, err = printTable(out, "Targets", ratioColumns(o.quick), p.targets, compare); err != nil {
		return rep, err
	}
	if len(p.targets) > 0 {
		verdict := "\n" + verdictLine(rep.charted) + "\n"
		rep.targets += verdict
		if _, err := io.WriteString(out, verdict); err != nil {
			return rep, err
		}
	}
	if rep.others, err = printTable(out, "Other comparisons", ratioColumns(o.quick), p.others, compare); err != nil {
		return rep, err
	}
	// Scaling goes last: the runtime never forgets a million goroutines, and
	// every later collection would pay for them.
	rep.scaling, err = printTable(out, "Scaling", scalingColumns, p.scaling, scalingRow.cells)
	return rep, err
}
