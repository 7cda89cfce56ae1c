package main

import (
	"encoding/xml"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tiny returns options under which a row takes milliseconds.
func tiny(t *testing.T, args ...string) options {
	t.Helper()
	o, err := parseFlags(append([]string{"-pairs", "1", "-time", "50us"}, args...), io.Discard)
	require.NoError(t, err)
	o.maxOps, o.waiters = 2*capacity, []int{50}
	return o
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(data)
}

// docsCopy returns a folder that holds a copy of the real page.
func docsCopy(t *testing.T) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, pageFile), []byte(readFile(t, "..", "docs", pageFile)), 0o644))
	return dir
}

func TestEveryRowRunsAndReachesThePage(t *testing.T) {
	dir := docsCopy(t)
	o := tiny(t, "-docs", dir)
	var out strings.Builder
	require.NoError(t, run(o, &out))

	page, chart := readFile(t, dir, pageFile), readFile(t, dir, chartFile)
	for _, name := range o.plan().names() {
		assert.Equal(t, 1, strings.Count(out.String(), "\n| "+name+" "), "lines printed for %s", name)
		assert.Equal(t, 1, strings.Count(page, "\n| "+name+" "), "lines in the page for %s", name)
	}
	assert.NotRegexp(t, `NaN|Inf\b|%!|Not measured`, page+chart)
	assert.Contains(t, page, hardwareLine(o.command))

	var image struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal([]byte(chart), &image))
	for _, r := range allRows() {
		assert.Equal(t, r.target > 0, slices.Contains(image.Texts, r.name), "%s is charted if it has a target", r.name)
	}
}

func TestFlagsChooseRows(t *testing.T) {
	listed := func(args ...string) []string {
		var out strings.Builder
		require.NoError(t, run(tiny(t, append(args, "-list")...), &out))
		return strings.Fields(out.String())
	}
	const pattern = "^lock/|^scale/lock"
	assert.Equal(t, []string{"lock/1", "lock/64", "lock/fair/10", "scale/lock/50"}, listed("-run", pattern))
	assert.Equal(t, []string{"lock/1", "lock/64", "lock/fair/10"}, listed("-run", pattern, "-quick"))
	assert.Equal(t, []string{"lock/1", "lock/64"}, listed("-run", pattern, "-targets"))
}

func TestTheCommandCanBePasted(t *testing.T) {
	assert.Equal(t, "go run -C bench . -quick -run 'a|b'", commandLine([]string{"-quick", "-run", "a|b"}))
}

func TestBadFlagsAreNamed(t *testing.T) {
	for _, args := range [][]string{{"-pairs", "0"}, {"-time", "0s"}, {"-run", "("}, {"-fast"}, {"lock"}} {
		_, err := parseFlags(args, io.Discard)
		assert.ErrorContains(t, err, args[0])
	}
	assert.ErrorContains(t, run(tiny(t, "-run", "no such row"), io.Discard), "no row matches")
}

func TestAPageWithoutMarkersFailsBeforeAnythingRuns(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, pageFile), []byte("prose"), 0o644))
	var out strings.Builder
	assert.ErrorContains(t, run(tiny(t, "-docs", dir), &out), "<!-- bench:hardware -->")
	assert.Empty(t, out.String())
	assert.Equal(t, "prose", readFile(t, dir, pageFile))
}

func TestAProfileIsWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cpu.prof")
	require.NoError(t, run(tiny(t, "-run", "^lock/1$", "-cpuprofile", path), io.Discard))
	assert.NotEmpty(t, readFile(t, path))
}
