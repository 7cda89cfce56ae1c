package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestItPrintsTheCycleAndEnds(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, noPort))
	for _, want := range []string{"1 deadlock, 2 goroutines waiting", "on account alice, held by", "on account bob, held by", ".transfer\n"} {
		assert.Contains(t, out.String(), want)
	}
}

func TestItServesThePageOnLoopbackUntilInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	reader, writer := io.Pipe()
	ended := make(chan error, 1)
	go func() { ended <- run(ctx, writer, 0); _ = writer.Close() }()

	var url string
	for lines := bufio.NewScanner(reader); url == "" && lines.Scan(); {
		_, url, _ = strings.Cut(lines.Text(), "Serving until interrupted: ")
	}
	require.True(t, strings.HasPrefix(url, "http://127.0.0.1:"), url)
	response, err := http.Get(url)
	require.NoError(t, err)
	page, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	assert.Contains(t, string(page), "account alice")

	interrupt()
	assert.NoError(t, <-ended)
}

func TestABadPortIsAnError(t *testing.T) {
	assert.ErrorContains(t, run(t.Context(), io.Discard, 70000), "invalid port")
}
