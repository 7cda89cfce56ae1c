package main

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// tiny returns options under which a row takes milliseconds.
func tiny(t *testing.T, args ...string) options {
	t.Helper()
	o, err := parseFlags(append([]string{"-rounds", "1", "-idle-time", "1ms"}, args...), io.Discard)
	require.NoError(t, err)
	o.loadedTime = time.Millisecond
	return o
}

func output(t *testing.T, args ...string) string {
	t.Helper()
	var out strings.Builder
	require.NoError(t, run(tiny(t, args...), &out))
	return out.String()
}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(data)
}

func TestEveryRowRunsAndHasANameOfItsOwn(t *testing.T) {
	out := output(t, "-settings", "idle")
	assert.NotRegexp(t, `NaN|Inf\b|%!`, out)
	for _, r := range allRows() {
		assert.Regexp(t, `^[a-z0-9/-]+/(\d+|\d+x\d+|roundtrip)(/\d+[nu]s)?$`, r.name)
		assert.Equal(t, 1, strings.Count(out, "\n| "+r.name+" "), "lines for %s", r.name)
	}
}

func TestEveryScalingRowRuns(t *testing.T) {
	var out strings.Builder
	require.NoError(t, runner{options: tiny(t), out: &out}.scale(scalingRows([]int{50})))
	assert.Equal(t, len(obstacles), strings.Count(out.String(), "\n| scale/"))
}

func TestFlagsChooseRows(t *testing.T) {
	all, targeted := output(t, "-list", "-run", "^lock"), output(t, "-list", "-run", "^lock", "-targets")
	assert.Contains(t, all, "| lock/1 ")
	assert.NotContains(t, all, "| mutex/1 ")
	assert.Contains(t, targeted, "| lock-ctx/8/100ns ")
	assert.NotContains(t, targeted, "| lock/1 ")
	assert.Equal(t, "scale/sem/10000\n", output(t, "-list", "-scaling", "-run", "sem/10000$"))
	assert.ErrorIs(t, run(tiny(t, "-run", "no such row"), io.Discard), errNoRows)
}

func TestBadFlagsAreNamed(t *testing.T) {
	for _, args := range [][]string{
		{"-rounds", "0"}, {"-procs", "0"}, {"-idle-time", "0s"}, {"-loaded-time", "5ms"}, {"-settings", "idle,calm"},
		{"-run", "("}, {"-docs", "x.json", "-targets"}, {"-scaling", "-targets"}, {"-fast"}, {"lock"},
	} {
		_, err := parseFlags(args, io.Discard)
		assert.ErrorContains(t, err, args[0])
	}
}

func TestARunSavesEachSettingAndRestoresGOMAXPROCS(t *testing.T) {
	path, procs := filepath.Join(t.TempDir(), "results.json"), runtime.GOMAXPROCS(0)
	output(t, "-run", "^ring/roundtrip$", "-procs", "1", "-save", path)
	assert.Equal(t, procs, runtime.GOMAXPROCS(0))
	all, err := loadResults(path)
	require.NoError(t, err)
	for _, s := range allSettings {
		assert.Positive(t, all[key{"ring/roundtrip", s, 1}].Ratio, s)
	}
}

func TestABrokenResultsFileFailsBeforeAnythingRunsAndIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "results.json")
	require.NoError(t, os.WriteFile(path, []byte("prose"), 0o644))
	var out strings.Builder
	assert.ErrorContains(t, run(tiny(t, "-save", path), &out), path)
	assert.Empty(t, out.String())
	assert.Equal(t, "prose", readFile(t, path))
}

func TestAProfileIsWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cpu.prof")
	output(t, "-run", "^lock/1$", "-settings", "idle", "-cpuprofile", path)
	assert.NotEmpty(t, readFile(t, path))
}
