package main

import (
	"bufio"
	"context"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"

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

var reference = regexp.MustCompile(`hangs\.go:(\d+)`)

// withSource replaces each reference to a line of hangs.go with that line.
func withSource(t *testing.T, text string) string {
	source, err := os.ReadFile("hangs.go")
	require.NoError(t, err)
	lines := strings.Split(string(source), "\n")
	return reference.ReplaceAllStringFunc(text, func(ref string) string {
		n, err := strconv.Atoi(reference.FindStringSubmatch(ref)[1])
		require.NoError(t, err)
		return "<" + strings.TrimSpace(lines[n-1]) + ">"
	})
}

func TestEachHangIsExplainedAtTheTopOfItsReport(t *testing.T) {
	forgotten := `cache has stayed locked .* locked it 1s ago at <if err := l.LockContext.*>, and ended without releasing it`
	writer, reader := `at <if err := config.LockContext.* took at <config.RLock\(\)>`, `at <if err := config.RLockContext.* behind goroutine`
	causes := map[string]string{
		"pool":    `All objects of database are in use, and every borrower waits for another, at <lookup, .*>.* borrowed an object .* at <transaction, `,
		"tasks":   `A cycle of waits: .*(page.Get.* for renderer.*templates.LockContext|templates.LockContext.*page.Get.* for renderer)`,
		"mutexes": `A cycle of waits: .* at <if err := second.Lock.* took at <first.Lock.*; .* at <if err := second.Lock.* took at <first.Lock`,
		"twice":   `for cache, which it took at <first.Lock`,
		"reread":  "(" + writer + ".*" + reader + "|" + reader + ".*" + writer + ")", // either may have slept first
		"queue":   `events is full, and nothing has been taken from it for 1s.* <if err := events.Put`,

		"unlock": forgotten, "unlock-reentrant": forgotten, "unlock-readwrite": forgotten, "unlock-rwmutex": forgotten,

		"inversion": `could deadlock: orders under users at <if err := second.Lock.*; users under orders`,
	}
	require.Len(t, causes, len(hangs))
	for name, cause := range causes {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var out strings.Builder
				require.NoError(t, runHang(t.Context(), &out, noPort, name))
				assert.Regexp(t, `^.*\n\n=== .*`+cause, withSource(t, out.String()))
			})
		})
	}
}

func TestAnUnknownHangIsRefusedWithTheKnownOnes(t *testing.T) {
	assert.ErrorContains(t, runHang(t.Context(), io.Discard, noPort, "nap"), "pool, queue")
}

func TestABadPortIsAnError(t *testing.T) {
	assert.ErrorContains(t, run(t.Context(), io.Discard, 70000), "invalid port")
}
