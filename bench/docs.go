package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// These paths are relative to the root of the repository.
const (
	tablesFile = "bench/RESULTS.md"
	pageFile   = "docs/performance.md"
	chartFile  = "docs/performance.svg"
)

// writeDocs renders a results file into the repository at root. It writes
// nothing unless both pages have all their markers.
func writeDocs(root, resultsFile string) error {
	all, err := loadResults(resultsFile)
	if err != nil {
		return err
	}
	if len(all) == 0 {
		return fmt.Errorf("%s holds no results", resultsFile)
	}
	allProcs := distinct(all, func(r result) int { return r.Procs })
	procs := allProcs[len(allProcs)-1]
	machines := "Measured on " + strings.Join(distinct(all, func(r result) string { return r.Machine }), ", and on ")

	tables, err := filledPage(filepath.Join(root, tablesFile), map[string]string{
		"hardware": machines + ".",
		"rows":     rowList(allRows()),
		"results":  forEachProcs(allProcs, all.comparisons),
		"sizes":    sizes(),
		"scaling":  forEachProcs(allProcs, all.scaling),
	})
	if err != nil {
		return err
	}
	page, err := filledPage(filepath.Join(root, pageFile), map[string]string{
		"hardware":  fmt.Sprintf("%s, at GOMAXPROCS=%d.", machines, procs),
		"headlines": all.headlines(procs) + "\n![The table's ratios as bars](" + filepath.Base(chartFile) + ")",
	})
	if err != nil {
		return err
	}
	for name, text := range map[string]string{tablesFile: tables, pageFile: page, chartFile: drawChart(all, procs)} {
		if err := os.WriteFile(filepath.Join(root, name), []byte(text), 0o644); err != nil {
			return err
		}
	}
	return nil
}

func rowList(rows []row) string {
	text := rowTable.head()
	for _, r := range rows {
		text += r.rowLine()
	}
	return text
}

// forEachProcs joins the tables that are not empty, each under its GOMAXPROCS.
func forEachProcs(allProcs []int, render func(procs int) string) (text string) {
	for _, procs := range allProcs {
		if table := render(procs); table != "" {
			text = fmt.Sprintf("### GOMAXPROCS=%d\n\n%s\n\n%s", procs, strings.TrimSpace(table), text)
		}
	}
	return cmp.Or(text, "Not measured.")
}

func (all results) comparisons(procs int) (lines string) {
	var sum summary
	for _, r := range allRows() {
		for _, s := range allSettings {
			if res, ok := all[key{r.name, s, procs}]; ok {
				lines += r.resultLine(res)
				sum.add(r, res)
			}
		}
	}
	if lines == "" {
		return ""
	}
	return resultTable.head() + lines + "\n" + sum.String()
}

func (all results) scaling(procs int) (lines string) {
	for _, r := range scalingRows(waiterCounts) {
		if res, ok := all[key{r.name, idle, procs}]; ok {
			lines += r.resultLine(res.Waiter)
		}
	}
	if lines == "" {
		return ""
	}
	return scalingTable.head() + lines
}

var headlineTable = table{{"What is timed", -60}, {"Peer", -12}, {"Idle", 6}, {"Busy", 6}, {"Server", 6}}

func (all results) headlines(procs int) string {
	text := headlineTable.head()
	for _, h := range headlines {
		cells := []string{h.description, h.peer}
		for _, s := range allSettings {
			cell := "–"
			if res, ok := all[key{h.row, s, procs}]; ok {
				cell = ratioText(res.Ratio)
			}
			cells = append(cells, cell)
		}
		text += headlineTable.line(cells...)
	}
	return text
}

// filledPage returns a page with each named part replaced.
func filledPage(path string, parts map[string]string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	page := string(data)
	for name, text := range parts {
		begin, end := "<!-- bench:"+name+" -->", "<!-- /bench:"+name+" -->"
		before, rest, _ := strings.Cut(page, begin)
		_, after, found := strings.Cut(rest, end)
		if !found {
			return "", fmt.Errorf("%s has no %s followed by %s", path, begin, end)
		}
		page = before + begin + "\n\n" + strings.TrimSpace(text) + "\n\n" + end + after
	}
	return page, nil
}
