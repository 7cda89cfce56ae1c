package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

const (
	pageFile  = "performance.md"
	chartFile = "performance.svg"
)

func writeDocs(dir string, rep report) error {
	page, err := filledPage(dir, rep)
	if err != nil {
		return err
	}
	if len(rep.charted) > 0 {
		if err := os.WriteFile(filepath.Join(dir, chartFile), []byte(drawChart(rep.charted)), 0o644); err != nil {
			return err
		}
	}
	return os.WriteFile(filepath.Join(dir, pageFile), []byte(page), 0o644)
}

// filledPage returns the page with every marked part replaced. A table that was
// not run is emptied, so that the hardware line is true of all that is left.
func filledPage(dir string, rep report) (string, error) {
	path := filepath.Join(dir, pageFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	if len(rep.charted) > 0 {
		rep.targets = "![Each target row's ratio beside its target](" + chartFile + ")\n\n" + rep.targets
	}
	page := string(data)
	for _, part := range []struct{ name, text string }{
		{"hardware", rep.hardware}, {"targets", rep.targets}, {"others", rep.others}, {"scaling", rep.scaling},
	} {
		if page, err = replaceMarked(page, part.name, cmp.Or(part.text, "Not measured.")); err != nil {
			return "", fmt.Errorf("%s: %w", path, err)
		}
	}
	return page, nil
}

func replaceMarked(page, name, text string) (string, error) {
	begin, end := "<!-- bench:"+name+" -->", "<!-- /bench:"+name+" -->"
	before, rest, _ := strings.Cut(page, begin)
	_, after, found := strings.Cut(rest, end)
	if !found {
		return "", fmt.Errorf("no %s followed by %s", begin, end)
	}
	return before + begin + "\n\n" + strings.TrimSpace(text) + "\n\n" + end + after, nil
}
