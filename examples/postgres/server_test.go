//go:build unix

package main

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
)

// patience bounds each wait for the server. It is reached only by a failing test.
const patience = time.Minute

// The signals that stop a server.
const (
	fastShutdown      = syscall.SIGINT
	immediateShutdown = syscall.SIGQUIT // like a crash: the next start recovers
)

// server is a PostgreSQL of one test's own, in a temporary folder, on loopback.
type server struct {
	t        *testing.T
	bin, dir string
	port     int
	password string
	owner    *syscall.Credential // nil unless the test runs as root

	process *os.Process // nil while it is stopped
	exited  chan struct{}
}

// newServer returns a server that has yet to be started.
func newServer(t *testing.T) *server {
	s := &server{t: t, bin: findBinaries(t), port: freePort(t), password: rand.Text()}
	var err error
	s.dir, err = os.MkdirTemp("", "postgres-example-") // t.TempDir may be closed to another user
	require.NoError(t, err)
	t.Cleanup(func() {
		s.stop(fastShutdown)
		if log, err := os.ReadFile(s.path("log")); err == nil && t.Failed() {
			t.Logf("the server's log ends:\n%s", log[max(0, len(log)-4000):])
		}
		require.NoError(t, os.RemoveAll(s.dir))
	})
	require.NoError(t, os.WriteFile(s.path("password"), []byte(s.password), 0o600))
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root
		s.owner = nobody(t)
		for _, path := range []string{s.dir, s.path("password")} {
			require.NoError(t, os.Chown(path, int(s.owner.Uid), int(s.owner.Gid)))
		}
	}
	out, err := s.command("initdb", "--username=test", "--auth=scram-sha-256", "--pwfile=password",
		"--no-sync", "--no-locale", "--encoding=UTF8").CombinedOutput()
	require.NoError(t, err, "%s", out)
	return s
}

// findBinaries returns the folder of the server's programs. Without one it skips
// the test, or fails it in CI.
func findBinaries(t *testing.T) string {
	const debian = "/usr/lib/postgresql/*/bin/initdb"
	if found, _ := filepath.Glob(debian); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	if path, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(path)
	}
	giveUp := t.Skip
	if os.Getenv("CI") == "true" {
		giveUp = t.Fatal
	}
	giveUp("no PostgreSQL server is installed: initdb is neither in PATH nor at " + debian)
	return ""
}

func freePort(t *testing.T) int {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, l.Close())
	return l.Addr().(*net.TCPAddr).Port
}

func nobody(t *testing.T) *syscall.Credential {
	u, err := user.Lookup("nobody")
	require.NoError(t, err)
	id := func(text string) uint32 {
		n, err := strconv.ParseInt(text, 10, 64)
		require.NoError(t, err)
		return uint32(n)
	}
	return &syscall.Credential{Uid: id(u.Uid), Gid: id(u.Gid)}
}

func (s *server) path(name string) string { return filepath.Join(s.dir, name) }

func (s *server) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, program), args...)
	cmd.Dir = s.dir
	cmd.Env = []string{"PGDATA=" + s.path("data"), "LC_ALL=C"}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner}
	return cmd
}

// start returns once the server accepts connections. It learns that from the
// server's own file: if another program had taken the port, that one would answer.
func (s *server) start() {
	log, err := os.OpenFile(s.path("log"), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o600)
	require.NoError(s.t, err)
	cmd := s.command("postgres", "-h", "127.0.0.1", "-p", strconv.Itoa(s.port), "--unix_socket_directories=", "--fsync=off")
	cmd.Stdout, cmd.Stderr = log, log
	require.NoError(s.t, cmd.Start())
	exited := make(chan struct{})
	s.process, s.exited = cmd.Process, exited
	go func() {
		defer close(exited)
		_ = cmd.Wait() // its log says why
	}()
	require.NoError(s.t, log.Close())

	waitUntil(s.t, "the server is ready", func() bool {
		select {
		case <-exited:
			require.FailNow(s.t, "the server exited")
		default:
		}
		status, _ := os.ReadFile(s.path("data/postmaster.pid")) // missing at first
		return strings.HasPrefix(string(status), fmt.Sprintln(cmd.Process.Pid)) && strings.Contains(string(status), "\nready")
	})
}

func (s *server) stop(how os.Signal) {
	if s.process != nil {
		_ = s.process.Signal(how) // fails only if it has exited
		<-s.exited
		s.process = nil
	}
}

// connString overrides whatever in the environment could name another server.
func (s *server) connString(application string) string {
	return fmt.Sprintf("host=127.0.0.1 port=%d user=test password=%s dbname=postgres sslmode=disable application_name=%s",
		s.port, s.password, application)
}

// count runs an aggregate over the pool's connections, as the server sees them.
func (s *server) count(aggregate string) (n int) {
	ctx := s.t.Context()
	conn, err := pgx.Connect(ctx, s.connString("admin"))
	require.NoError(s.t, err)
	defer disconnect(conn)
	require.NoError(s.t, conn.QueryRow(ctx, "select "+aggregate+" from pg_stat_activity where application_name = 'pool'").Scan(&n))
	return n
}

func (s *server) connections() int { return s.count("count(*)") }

// killConnections ends the pool's connections, and returns how many there were.
func (s *server) killConnections() int { return s.count("count(pg_terminate_backend(pid))") }

// waitUntil polls for something that happens in another process.
func waitUntil(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting until %s", what)
	}
}
