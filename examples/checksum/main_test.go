package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// With this variable set, the test binary is the program.
const asProgram = "CHECKSUM_TEST_AS_PROGRAM"

// What sha256sum prints for an empty file, and for one that holds "abc".
const (
	sumOfNothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
	sumOfABC     = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
)

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	goleak.VerifyTestMain(m)
}

// inTree moves the test into a new folder that holds files, given by name and content.
func inTree(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Dir(name), 0o755))
		require.NoError(t, os.WriteFile(name, []byte(content), 0o644))
	}
}

type outcome struct {
	stdout, stderr string
	status         int
}

func checksum(t *testing.T, roots ...string) outcome {
	t.Helper()
	var stdout, stderr strings.Builder
	status, err := run(t.Context(), roots, strings.NewReader("abc"), &stdout, &stderr)
	require.NoError(t, err)
	return outcome{stdout.String(), stderr.String(), status}
}

type writerFunc func(p []byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// manyFiles returns more files than the pipeline holds, and the output for them.
// Some span several buffers, so that later ones finish first.
func manyFiles() (files map[string]string, output string) {
	files = map[string]string{}
	var lines strings.Builder
	for i := range 2 * inFlight {
		name, size := fmt.Sprintf("%04d", i), i
		if i%100 < 3 {
			size = 4*bufferSize + i%100 - 1
		}
		files[name] = strings.Repeat(name[3:], size)
		fmt.Fprintf(&lines, "%x  %s\n", sha256.Sum256([]byte(files[name])), name)
	}
	return files, lines.String()
}

func TestLinesComeInTheOrderOfTheWalk(t *testing.T) {
	files, want := manyFiles()
	inTree(t, files)
	assert.Equal(t, outcome{stdout: want}, checksum(t, "."))
}

func TestARootMayBeAFileAndMayRepeat(t *testing.T) {
	inTree(t, map[string]string{"a": "", "b": "abc"})
	want := sumOfABC + "  b\n" + sumOfNothing + "  ./a\n" + sumOfABC + "  b\n"
	assert.Equal(t, outcome{stdout: want}, checksum(t, "b", "./a", "b"))
}

func TestADashIsStandardInputAndAFileOfThatNameIsNot(t *testing.T) {
	inTree(t, map[string]string{"-": ""})
	want := sumOfABC + "  -\n" + sumOfNothing + "  -\n" + sumOfNothing + "  " + filepath.FromSlash("./-") + "\n"
	assert.Equal(t, outcome{stdout: want}, checksum(t, "-", "-", "."))
}

func TestAnEmptyFolderPrintsNothing(t *testing.T) {
	assert.Equal(t, outcome{}, checksum(t, t.TempDir()))
}

func TestAMissingRootIsNamedAndTheRestGoesOn(t *testing.T) {
	inTree(t, map[string]string{"a": "abc"})
	got := checksum(t, "missing", "a")
	assert.Equal(t, sumOfABC+"  a\n", got.stdout)
	assert.Regexp(t, `^checksum: .*missing.*\n$`, got.stderr)
	assert.Equal(t, exitFailed, got.status)
}

func TestAFailedWriteEndsTheRun(t *testing.T) {
	files, _ := manyFiles()
	inTree(t, files)
	errFull, writes := errors.New("disk full"), 0
	stdout := writerFunc(func([]byte) (int, error) { writes++; return 0, errFull })

	_, err := run(t.Context(), []string{"."}, nil, stdout, io.Discard)
	assert.ErrorIs(t, err, errFull)
	assert.Equal(t, 1, writes)
}
