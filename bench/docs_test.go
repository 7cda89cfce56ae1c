package main

import (
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func measured(name string, s setting, procs int, ratio float64) result {
	return result{key: key{name, s, procs}, comparison: comparison{Ratio: ratio}, Machine: "an abacus"}
}

// repositoryCopy returns a folder with copies of the real pages, and a results file.
func repositoryCopy(t *testing.T, saved ...result) (root, resultsFile string) {
	t.Helper()
	root = t.TempDir()
	for _, name := range []string{tablesFile, pageFile} {
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o755))
		require.NoError(t, os.WriteFile(filepath.Join(root, name), []byte(readFile(t, "..", name)), 0o644))
	}
	resultsFile = filepath.Join(root, "results.json")
	require.NoError(t, saveResults(resultsFile, saved...))
	return root, resultsFile
}

func TestSavingMergesByRowSettingAndProcs(t *testing.T) {
	kept := []result{measured("a", busy, 2, 1), measured("a", idle, 1, 1), measured("b", idle, 2, 1)}
	_, path := repositoryCopy(t, append(kept, measured("a", idle, 2, 1))...)
	fresh := measured("a", idle, 2, 5)
	require.NoError(t, saveResults(path, fresh))
	all, err := loadResults(path)
	require.NoError(t, err)
	assert.ElementsMatch(t, append(kept, fresh), all.sorted())
}

func TestDocsAreRenderedFromAFile(t *testing.T) {
	root, path := repositoryCopy(t,
		measured("array/roundtrip", idle, 2, 1.25),
		measured("array/roundtrip", busy, 2, 0.00005),
		measured("array/roundtrip", idle, 1, 7.77),
		result{key: key{"scale/sem/10000", idle, 2}, Waiter: waiterCost{Park: 4321}, Machine: "an abacus"},
	)
	require.NoError(t, writeDocs(root, path))
	tables, page, chart := readFile(t, root, tablesFile), readFile(t, root, pageFile), readFile(t, root, chartFile)

	for _, want := range []string{"an abacus", "GOMAXPROCS=1", "7.77", "MISSED FLOOR", "4321", "| seam/1 ", "| An empty linked queue "} {
		assert.Contains(t, tables, want)
	}
	assert.Regexp(t, `\| +1\.25 \| 0\.00005 \| +– \|`, page)
	assert.NotRegexp(t, `(?i:target)|7\.77|NaN|%!`, page+chart)
	var image struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal([]byte(chart), &image))
	assert.Subset(t, image.Texts, []string{headlines[0].description, "1.25", "0.00005"})

	require.NoError(t, writeDocs(root, path))
	assert.Equal(t, page, readFile(t, root, pageFile))
	assert.Equal(t, strings.Count(tables, "\n"), strings.Count(readFile(t, root, tablesFile), "\n"))
}

func TestAPageWithoutMarkersChangesNothing(t *testing.T) {
	root, path := repositoryCopy(t, measured("lock/1", idle, 2, 1))
	require.NoError(t, os.WriteFile(filepath.Join(root, pageFile), []byte("prose"), 0o644))
	assert.ErrorContains(t, writeDocs(root, path), "<!-- bench:")
	assert.Equal(t, readFile(t, "..", tablesFile), readFile(t, root, tablesFile))
}

func TestAnEmptyResultsFileIsRefused(t *testing.T) {
	assert.ErrorContains(t, writeDocs(repositoryCopy(t)), "no results")
}

func TestEveryHeadlineIsARow(t *testing.T) {
	for _, h := range headlines {
		assert.True(t, slices.ContainsFunc(allRows(), func(r row) bool { return r.name == h.row }), h.row)
	}
}

func TestFigures(t *testing.T) {
	for v, want := range map[float64]string{0: "0", 0.001: "0", 0.666: "0.67", 9.999: "10.0", 12.34: "12.3", 99.99: "100", 1234.6: "1235"} {
		assert.Equal(t, want, figure(v))
	}
}

func TestTheAxisIsLogarithmicAndClipsWhatLiesBeyond(t *testing.T) {
	axis := logAxis{-2, 4}
	assert.InDelta(t, plotLeft, axis.x(0.001), 0.01)
	assert.InDelta(t, (plotLeft+plotRight)/2, axis.x(2), 0.01)
	assert.InDelta(t, plotRight, axis.x(16), 0.01)
}
