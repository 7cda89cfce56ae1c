//go:build linux || darwin

package main

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// program returns a command that runs main, and is killed if it hangs.
func program(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, self, args...)
	// The race detector would otherwise sleep for a second at the exit.
	cmd.Env = append(os.Environ(), asProgram+"=1", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// inTreeWithAHugeFile adds a sparse terabyte, which takes many minutes to read, after the file "a".
func inTreeWithAHugeFile(t *testing.T) {
	t.Helper()
	inTree(t, map[string]string{"a": "abc", "huge": ""})
	require.NoError(t, os.Truncate("huge", 1<<40))
}

// interruptAfterOneLine presses Ctrl-C, reads no further, and returns the exit status.
func interruptAfterOneLine(t *testing.T, cmd *exec.Cmd) int {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	_, err = bufio.NewReaderSize(stdout, 16).ReadString('\n')
	require.NoError(t, err)

	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	require.Error(t, cmd.Wait())
	assert.Empty(t, stderr.String())
	return cmd.ProcessState.ExitCode()
}

func TestOddNamesAreEscapedAsBySha256sum(t *testing.T) {
	inTree(t, map[string]string{
		`1 back\slash`: "abc", "2 new\nline": "abc", "3 carriage\rreturn": "abc",
		"4 \\n\n\r/inside": "abc", "5 tab\t*'\"世": "abc",
	})
	want := `\` + sumOfABC + `  1 back\\slash` + "\n" +
		`\` + sumOfABC + `  2 new\nline` + "\n" +
		`\` + sumOfABC + `  3 carriage\rreturn` + "\n" +
		`\` + sumOfABC + `  4 \\n\n\r/inside` + "\n" +
		sumOfABC + "  5 tab\t*'\"世\n"
	assert.Equal(t, outcome{stdout: want}, checksum(t, "."))
}

func TestLinksAndPipesAreSkippedInAFolderAndReadWhenGiven(t *testing.T) {
	inTree(t, map[string]string{"dir/file": "abc"})
	require.NoError(t, os.Symlink("dir/file", "to-file"))
	require.NoError(t, os.Symlink(".", "to-folder"))
	require.NoError(t, os.Symlink("missing", "to-nothing"))
	require.NoError(t, syscall.Mkfifo("pipe", 0o644))
	assert.Equal(t, outcome{stdout: sumOfABC + "  dir/file\n"}, checksum(t, "."))

	go func() { assert.NoError(t, os.WriteFile("pipe", []byte("abc"), 0o644)) }()
	got := checksum(t, "pipe", "to-file", "to-nothing", "to-folder")
	assert.Equal(t, sumOfABC+"  pipe\n"+sumOfABC+"  to-file\n"+sumOfABC+"  to-folder/dir/file\n", got.stdout)
	assert.Regexp(t, `^checksum: .*to-nothing.*\n$`, got.stderr)
	assert.Equal(t, exitFailed, got.status)
}

func TestDotDotAfterALinkLeadsWhereTheLinkDoes(t *testing.T) {
	inTree(t, map[string]string{"file": "", "far/file": "abc"})
	require.NoError(t, os.Mkdir("far/inner", 0o755))
	require.NoError(t, os.Symlink("far/inner", "link"))
	want := sumOfABC + "  link/../file\n"
	assert.Equal(t, outcome{stdout: want + want}, checksum(t, "link/..", "link/../file"))
}

// Permissions do not stop root, but a path that is too long stops everybody.
func TestWhatCannotBeReadIsNamedAndTheRestGoesOn(t *testing.T) {
	inTree(t, map[string]string{"a": "abc", "z": ""})
	root, err := os.OpenRoot(".")
	require.NoError(t, err)
	defer func() { assert.NoError(t, root.Close()) }()

	dir, long := "", strings.Repeat("x", 200)
	for err == nil {
		dir += strings.Repeat("d", 100) + "/"
		require.NoError(t, root.MkdirAll(dir+long+"-folder", 0o755))
		if _, err = os.Stat(dir + long + "-folder"); err == nil {
			require.NoError(t, root.Remove(dir+long+"-folder"))
		}
	}
	require.NoError(t, root.WriteFile(dir+long+"-a-file", nil, 0o644))

	got := checksum(t, ".")
	assert.Equal(t, sumOfABC+"  a\n"+sumOfNothing+"  z\n", got.stdout)
	assert.Regexp(t, `^checksum: .*x-a-file: .*\nchecksum: .*x-folder: .*\n$`, got.stderr)
	assert.Equal(t, exitFailed, got.status)
}

func TestTheDefaultRootIsTheCurrentFolder(t *testing.T) {
	inTree(t, map[string]string{"a/b": "abc", "a.txt": ""})
	stdout, err := program(t).Output()
	require.NoError(t, err)
	assert.Equal(t, sumOfABC+"  a/b\n"+sumOfNothing+"  a.txt\n", string(stdout))
}

func TestTheProgramExitsWithOneAfterAFailure(t *testing.T) {
	inTree(t, map[string]string{"a": "abc"})
	readOnly, err := os.Open("a")
	require.NoError(t, err)
	defer func() { assert.NoError(t, readOnly.Close()) }()
	cannotWrite := program(t)
	cannotWrite.Stdout = readOnly

	for cause, cmd := range map[string]*exec.Cmd{"missing": program(t, "missing"), "write": cannotWrite} {
		var stderr strings.Builder
		cmd.Stderr = &stderr
		require.Error(t, cmd.Run())
		assert.Equal(t, exitFailed, cmd.ProcessState.ExitCode())
		assert.Regexp(t, "^checksum: .*"+cause, stderr.String())
	}
}

func TestCancellingStopsAWorkerInTheMiddleOfAFile(t *testing.T) {
	inTreeWithAHugeFile(t)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stdout := writerFunc(func(p []byte) (int, error) { cancel(); return len(p), nil })
	var stderr strings.Builder

	_, err := run(ctx, []string{"."}, nil, stdout, &stderr)
	assert.ErrorIs(t, err, context.Canceled)
	assert.Empty(t, stderr.String())
}

func TestCtrlCEndsItInTheMiddleOfAHugeFile(t *testing.T) {
	inTreeWithAHugeFile(t)
	assert.Equal(t, exitInterrupted, interruptAfterOneLine(t, program(t)))
}

func TestCtrlCEndsItWhileNobodyReadsTheOutput(t *testing.T) {
	inTree(t, map[string]string{"a": ""})
	moreThanAPipeHolds := strings.Fields(strings.Repeat("a ", 20_000))
	assert.Equal(t, exitInterrupted, interruptAfterOneLine(t, program(t, moreThanAPipeHolds...)))
}
