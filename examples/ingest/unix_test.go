//go:build linux || darwin

package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// process is main, running in a process of its own that is killed if it hangs.
type process struct {
	cmd    *exec.Cmd
	stdout io.ReadCloser
	stderr *bufio.Reader
}

func start(t *testing.T, args ...string) process {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), timeLimit)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, os.Args[0], append([]string{"-port", "0"}, args...)...)
	cmd.Env = append(os.Environ(), asProgram+"=1", "GORACE=atexit_sleep_ms=0")
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	return process{cmd, stdout, bufio.NewReader(stderr)}
}

// expect reads a line of the log, and returns what follows prefix in it.
func (p process) expect(t *testing.T, prefix string) string {
	t.Helper()
	line, err := p.stderr.ReadString('\n')
	require.NoError(t, err)
	rest, found := strings.CutPrefix(line, "ingest: "+prefix)
	require.True(t, found, "%q does not begin with %q", line, prefix)
	return strings.TrimSpace(rest)
}

func (p process) connect(t *testing.T) client {
	t.Helper()
	return newClient(t, "http://127.0.0.1:"+p.expect(t, "listening on http://127.0.0.1:"))
}

func (p process) interrupt(t *testing.T, signal os.Signal) {
	t.Helper()
	require.NoError(t, p.cmd.Process.Signal(signal))
	p.expect(t, "finishing")
}

// exit returns the exit status and the rest of the log.
func (p process) exit(t *testing.T) (status int, log string) {
	t.Helper()
	rest, err := io.ReadAll(p.stderr)
	require.NoError(t, err)
	_ = p.cmd.Wait() // the status says it all
	return p.cmd.ProcessState.ExitCode(), string(rest)
}

// startWithABacklog starts a service that writes to a pipe, and sends it far more
// than a pipe holds. It returns the lines that the service has accepted.
func startWithABacklog(t *testing.T) (p process, accepted string) {
	t.Helper()
	p = start(t, "-out", "/dev/stdout")
	c := p.connect(t)
	for n := range 40 {
		object := objectOfSize(maxBody - n)
		require.Equal(t, http.StatusAccepted, c.post("telemetry", object))
		accepted += lineOf("telemetry", object)
	}
	return p, accepted
}

func TestCtrlCWritesTheWholeBacklog(t *testing.T) {
	p, accepted := startWithABacklog(t)
	p.interrupt(t, os.Interrupt)
	written, err := io.ReadAll(p.stdout)
	require.NoError(t, err)
	assert.True(t, accepted == string(written), "accepted %d bytes, and wrote %d", len(accepted), len(written))
	status, log := p.exit(t)
	assert.Zero(t, status)
	assert.Equal(t, "ingest: accepted 40, written 40, dropped 0, failed 0\n", log)
}

func TestASecondCtrlCEndsAServiceThatCannotWrite(t *testing.T) {
	p, _ := startWithABacklog(t)
	p.interrupt(t, os.Interrupt)
	require.NoError(t, p.cmd.Process.Signal(os.Interrupt))
	status, log := p.exit(t)
	assert.Equal(t, 130, status)
	assert.Contains(t, log, "may be lost")
}

func TestASignalAmidRequestsLosesNoAcceptedEvent(t *testing.T) {
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		const senders, each = 8, 200
		path := filepath.Join(t.TempDir(), "events")
		p := start(t, "-out", path)
		c := p.connect(t)

		underWay, answered := make(chan struct{}, senders), make(chan string)
		for sender := range senders {
			kind := []string{"audit", "telemetry"}[sender%2]
			go func() {
				var lines strings.Builder
				for n := range each {
					object := numbered(sender*each + n)
					status := c.post(kind, object)
					if n == 0 {
						underWay <- struct{}{}
					}
					if status != success[kind] {
						break
					}
					lines.WriteString(lineOf(kind, object))
				}
				answered <- lines.String()
			}()
		}
		for range senders {
			<-underWay
		}
		p.interrupt(t, signal)
		var accepted string
		for range senders {
			accepted += <-answered
		}

		status, log := p.exit(t)
		assert.Zero(t, status)
		count := strings.Count(accepted, "\n")
		assert.GreaterOrEqual(t, count, senders)
		assert.Equal(t, fmt.Sprintf("ingest: accepted %d, written %[1]d, dropped 0, failed 0\n", count), log)
		written, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, countLines(accepted), countLines(string(written)))
	}
}

func TestABadCommandLineIsExplained(t *testing.T) {
	dir := t.TempDir()
	for _, c := range []struct {
		args   []string
		status int
		log    string
	}{
		{[]string{"-queue", "0"}, 2, "-queue must be at least 1"},
		{[]string{"events.jsonl"}, 2, "no arguments"},
		{[]string{"-port", "65536"}, 1, "invalid port"},
		{[]string{"-out", dir}, 1, "is a directory"},
	} {
		status, log := start(t, c.args...).exit(t)
		assert.Equal(t, c.status, status, c.args)
		assert.Contains(t, log, c.log)
	}
}

func TestTheFolderOfANewFileIsSynced(t *testing.T) {
	folder, err := filepath.EvalSymlinks(t.TempDir())
	require.NoError(t, err)
	link := filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(filepath.Join(folder, "linked"), link))
	original := syncFolder
	t.Cleanup(func() { syncFolder = original })

	for _, path := range []string{filepath.Join(folder, "events"), link} {
		var synced []string
		syncFolder = func(f *os.File) error { synced = append(synced, f.Name()); return original(f) }
		file, err := openEventFile(path)
		require.NoError(t, err)
		assert.NoError(t, file.Close())
		assert.Equal(t, []string{folder}, synced)
	}

	syncFolder = func(*os.File) error { return syscall.EIO }
	_, err = openEventFile(filepath.Join(folder, "other"))
	assert.ErrorIs(t, err, syscall.EIO)
}
