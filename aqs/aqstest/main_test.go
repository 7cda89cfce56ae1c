package aqstest_test

import (
	"os"
	"os/exec"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A search that fails leaves goroutines behind and fails its test, so it runs in a child
// process. The child runs the same test, and takes the other branch of isChild.

const childVariable = "AQSTEST_TEST_CHILD"

func isChild() bool { return os.Getenv(childVariable) != "" }

// child runs the calling test in a process of its own, and returns its output.
func child(t *testing.T, env ...string) (output string, passed bool) {
	t.Helper()
	pattern := "^" + regexp.MustCompile("/").ReplaceAllString(t.Name(), "$$/^") + "$"
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.timeout=2m", "-test.run="+pattern)
	cmd.Env = append(append(os.Environ(), childVariable+"=1", "GORACE=atexit_sleep_ms=0"), env...)
	out, err := cmd.CombinedOutput()
	require.Contains(t, string(out), "=== RUN   "+t.Name(), "%v", err)
	return string(out), err == nil
}

// failure runs search in a child process, where it must fail, and returns the output. The
// child itself does not return from failure.
func failure(t *testing.T, search func(), env ...string) string {
	t.Helper()
	if isChild() {
		search()
		t.SkipNow()
	}
	output, passed := child(t, env...)
	require.False(t, passed, output)
	t.Log(output)
	return output
}

// replayOf returns the setting that replays the run of a report.
func replayOf(t *testing.T, report string) string {
	t.Helper()
	setting := regexp.MustCompile(`AQSTEST_REPLAY=\S+`).FindString(report)
	require.NotEmpty(t, setting, report)
	return setting
}

// section returns the lines under a title of a report.
func section(report, title string) string {
	return regexp.MustCompile(title + `:\n( +\S.*\n)+`).FindString(report)
}
