package inspect_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/internal/testkit"
)

func get(query string) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	inspect.Handler().ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/waits"+query, nil))
	return response
}

type jsonReport struct {
	Enabled   bool
	Deadlocks []inspect.Deadlock
	Waits     []inspect.Wait
}

var stackLines = regexp.MustCompile(`(?m)(^    .*\n)+`)

func TestDumpPutsDeadlocksFirstAndGroupsStacks(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		sem, l := aqs.NewSemaphore(0, aqs.Named("slots")), s.lock("busy")
		permit := hold{func(ctx context.Context) error { return sem.Acquire(ctx, 1) }, func() {}}
		holder, first := s.actor(locking(l)), s.actor(permit)
		time.Sleep(time.Minute)
		blocked, second := s.actor(locking(l)), s.actor(permit)
		time.Sleep(time.Second)
		ring := s.ring(2, "lock %d")
		time.Sleep(1500 * time.Microsecond)

		assert.Equal(s, fmt.Sprintf(`1 deadlock, 1 stall, 5 goroutines waiting

=== Deadlock 1: a cycle of 2 goroutines

goroutine %[1]d [lock, 2ms] on lock 1, held by goroutine %[2]d
(stack)

goroutine %[2]d [lock, 2ms] on lock 0, held by goroutine %[1]d
(stack)

=== Stall 1: slots has 0 permits available, and has served no waiter for 1m1s. Set Config.TrackHolds to see who took a permit, and where.

2 goroutines (%[3]d, %[4]d) [acquire permits, up to 1m1s] on slots, 0 permits available
(stack)

=== Other waits, longest first

goroutine %[5]d [lock, 1s] on busy, held by goroutine %[6]d
(stack)
`, ring[0].id, ring[1].id, first.id, second.id, blocked.id, holder.id), stackLines.ReplaceAllString(dump(s), "(stack)\n"))
	})
}

func TestDumpReturnsTheWritersErrorAndRefusesNil(t *testing.T) {
	reader, writer := io.Pipe()
	require.NoError(t, reader.Close())
	assert.ErrorIs(t, inspect.Dump(writer), io.ErrClosedPipe)
	_ = testkit.Misuse(t, "inspect", "nil writer", func() { _ = inspect.Dump(nil) })
}

func TestDumpKeepsApartWaitsThatShareOnlyTheirStack(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		for _, name := range []string{"left", "right"} {
			s.actor(permits(aqs.NewSemaphore(0, aqs.Named(name)), 1))
		}
		assert.Contains(s, dump(s), "on left")
		assert.Contains(s, dump(s), "on right")
	})
}

func TestEachFormatShowsTheSameReport(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		s.ring(3, "lock %d")
		for _, query := range []string{"", "?format=html", "?format=text", "?format=json"} {
			response := get(query)
			assert.Equal(s, http.StatusOK, response.Code)
			assert.Contains(s, response.Body.String(), "lock 2")
		}
		assert.Equal(s, dump(s), get("?format=text").Body.String())
		var got jsonReport
		require.NoError(s, json.Unmarshal(get("?format=json").Body.Bytes(), &got))
		assert.Equal(s, jsonReport{true, inspect.Deadlocks(), inspect.Waits()}, got)
		assert.True(s, strings.HasSuffix(strings.TrimSpace(get("").Body.String()), "</html>"))
	})
}

func TestEachFormatSaysThatRecordingIsOff(t *testing.T) {
	assert.Contains(t, get("").Body.String(), "Recording is off")
	assert.JSONEq(t, `{"Enabled": false, "Deadlocks": [], "Waits": []}`, get("?format=json").Body.String())
}

func TestAnUnknownFormatIsRefusedWithTheKnownOnes(t *testing.T) {
	response := get("?format=xml")
	assert.Equal(t, http.StatusBadRequest, response.Code)
	assert.Equal(t, "inspect: unknown format; the known ones are pprof, html, text and json\n", response.Body.String())
}

func TestEachFormatHasItsTypeAndIsNeitherCachedNorRun(t *testing.T) {
	for format, contentType := range map[string]string{
		"": "text/html; charset=utf-8", "html": "text/html; charset=utf-8", "text": "text/plain; charset=utf-8",
		"json": "application/json", "pprof": "application/octet-stream",
	} {
		response := get("?format=" + format).Result()
		require.NoError(t, response.Body.Close())
		assert.Equal(t, http.Header{
			"Content-Type":            {contentType},
			"X-Content-Type-Options":  {"nosniff"},
			"Cache-Control":           {"no-store"},
			"Content-Security-Policy": {"default-src 'none'; style-src 'unsafe-inline'"},
		}, response.Header, format)
	}
}

func TestJSONListsTheFirstHoldersAndHoldsAndCountsTheRest(t *testing.T) {
	type bounded struct {
		inspect.Wait
		MoreHolders, MoreHolds int
	}
	for _, c := range []struct{ readers, moreHolders, moreHolds int }{{1, 0, 0}, {10, 0, 0}, {100, 0, 90}, {101, 1, 91}} {
		onDefaultStage(t, func(s *stage) {
			defer inspect.Enable(inspect.Config{TrackHolds: true})()
			rw := s.rwlock("rw")
			s.crowd(c.readers, reading(rw))
			want := bounded{s.waitOf(s.actor(writing(rw))), c.moreHolders, c.moreHolds}
			want.Holders, want.Holds = want.Holders[:c.readers-c.moreHolders], want.Holds[:c.readers-c.moreHolds]

			var got struct{ Waits []bounded }
			body := get("?format=json").Body
			require.NoError(s, json.Unmarshal(body.Bytes(), &got))
			assert.Equal(s, []bounded{want}, got.Waits)
			assert.NotRegexp(s, `"More\w+":0|"Detail"`, body.String())
		})
	}
}

func TestNoRouteIsRegistered(t *testing.T) {
	for _, path := range []string{"/", "/debug/waits"} {
		_, pattern := http.DefaultServeMux.Handler(httptest.NewRequest(http.MethodGet, path, nil))
		assert.Empty(t, pattern)
	}
}

func TestNamesAreShownAsText(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		s.ring(2, "<b>%d</b>")
		s.ring(2, "two\nlines %d")
		page := get("").Body.String()
		assert.NotContains(s, page, "<b>")
		assert.Contains(s, page, "&lt;b&gt;1&lt;/b&gt;")
		assert.Contains(s, dump(s), `on "two\nlines 1", held by`)
	})
}

func TestThePageCountsWhatItLeavesOut(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		s.ring(100, "lock %d")
		for range 22 {
			s.ring(2, "lock %d")
		}
		for i := range 15 {
			l := s.lock(fmt.Sprint("busy ", i))
			s.actor(locking(l))
			s.actor(locking(l))
		}
		page := get("").Body.String()
		assert.Contains(s, page, "95 more goroutines")
		assert.Contains(s, page, "has 3 more")
		assert.Contains(s, page, "and 5 more with this stack")
		assert.Contains(s, dump(s), "Deadlock 23")
		assert.Contains(s, dump(s), "and 5 more with this stack")
	})
}
