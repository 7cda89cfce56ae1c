package main

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/future"
)

// asProgram is the environment variable that makes the test binary run main.
const asProgram = "INGEST_TEST_AS_PROGRAM"

// timeLimit bounds each wait for something that is sure to happen.
const timeLimit = time.Minute

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	goleak.VerifyTestMain(m)
}

// client posts events to one service.
type client struct {
	http *http.Client
	url  string
}

func newClient(t *testing.T, url string) client {
	// A connection for each request leaves none unused, for a shutdown to wait for.
	transport := &http.Transport{DisableKeepAlives: true}
	t.Cleanup(transport.CloseIdleConnections)
	return client{&http.Client{Transport: transport, Timeout: timeLimit}, url}
}

// post returns the status of the answer, or 0 if there was none.
func (c client) post(kind, body string) int {
	response, err := c.http.Post(c.url+"/"+kind, "application/json", strings.NewReader(body))
	if err != nil || response.Body.Close() != nil {
		return 0
	}
	return response.StatusCode
}

// startServing serves p on a free port until ctx ends.
func startServing(ctx context.Context, t *testing.T, p *pipeline) (client, *future.Future[totals]) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	served := future.Go(context.Background(), func(context.Context) (totals, error) { return serve(ctx, listener, p) })
	return newClient(t, "http://"+listener.Addr().String()), served
}

func countLines(text string) map[string]int {
	counts := map[string]int{}
	for line := range strings.Lines(text) {
		counts[line]++
	}
	return counts
}

func TestUnderOverloadAcceptedIsWrittenPlusDroppedAndNoAuditEventIsDropped(t *testing.T) {
	const senders, telemetryEach, auditEach, capacity = 16, 80, 4, 4
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	out := stalledDisk()
	p := startPipeline(out, capacity)
	c, served := startServing(ctx, t, p)

	send := func(group *sync.WaitGroup, kind string, first, each int) {
		for sender := range senders {
			group.Go(func() {
				for n := range each {
					assert.Equal(t, success[kind], c.post(kind, numbered(first+sender*each+n)))
				}
			})
		}
	}
	// The first flood is more than a batch and a queue can hold, so some of it must be
	// dropped. The second meets the writer at work, and audit requests that wait for room.
	var flood, rest sync.WaitGroup
	send(&flood, "telemetry", 0, telemetryEach/2)
	flood.Wait()
	assert.Eventually(t, out.reached.Load, timeLimit, time.Millisecond)
	send(&rest, "audit", 0, auditEach)
	assert.Eventually(t, func() bool { return p.audit.Stats().WaitingPuts > 0 }, timeLimit, time.Millisecond)
	send(&rest, "telemetry", senders*telemetryEach/2, telemetryEach/2)
	close(out.stalled)
	rest.Wait()
	stop()

	sum, err := served.Get(t.Context())
	require.NoError(t, err)
	assert.EqualValues(t, senders*(telemetryEach+auditEach), sum.accepted)
	assert.Positive(t, sum.dropped)
	assert.Equal(t, sum.accepted, sum.written+sum.dropped)
	lines := countLines(out.text())
	assert.Len(t, lines, int(sum.written))
	assert.EqualValues(t, sum.written, strings.Count(out.text(), "\n"))
	for n := range senders * auditEach {
		assert.Equal(t, 1, lines[lineOf("audit", numbered(n))], "audit event %d", n)
	}
}

func TestAWriteErrorStopsTheService(t *testing.T) {
	errFull := errors.New("the disk is full")
	ctx, cancel := context.WithTimeout(t.Context(), timeLimit)
	defer cancel()
	c, served := startServing(t.Context(), t, startPipeline(&disk{err: errFull}, 1))
	assert.Equal(t, http.StatusInternalServerError, c.post("audit", "{}"))
	_, err := served.Get(ctx)
	assert.ErrorIs(t, err, errFull)
}

func TestTheFileIsAppendedToOnALineOfItsOwn(t *testing.T) {
	for before, after := range map[string]string{"": "new\n", "old\n": "old\nnew\n", "old\nto": "old\nto\nnew\n"} {
		path := filepath.Join(t.TempDir(), "events")
		require.NoError(t, os.WriteFile(path, []byte(before), 0o600))
		file, err := openEventFile(path)
		require.NoError(t, err)
		_, err = io.WriteString(file, "new\n")
		require.NoError(t, errors.Join(err, file.Close()))
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, after, string(got))
	}
}

func TestAClientThatHalfClosesGetsItsAnswer(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	out := new(disk)
	c, served := startServing(ctx, t, startPipeline(out, 1))
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.url, "http://"))
	require.NoError(t, err)
	require.NoError(t, conn.SetDeadline(time.Now().Add(timeLimit)))
	_, err = io.WriteString(conn, "POST /audit HTTP/1.1\r\nHost: ingest\r\nContent-Length: 2\r\n\r\n{}")
	require.NoError(t, errors.Join(err, conn.(*net.TCPConn).CloseWrite()))
	answer, err := io.ReadAll(conn)
	require.NoError(t, errors.Join(err, conn.Close()))
	assert.Contains(t, string(answer), "HTTP/1.1 204 ")
	assert.Equal(t, lineOf("audit", "{}"), out.text())

	stop()
	_, err = served.Get(t.Context())
	assert.NoError(t, err)
}
