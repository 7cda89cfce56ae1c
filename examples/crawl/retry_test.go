package main

import (
	"net/http"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

// busyAtFirst gives the first request the answer busy, and the later ones the answer then.
func busyAtFirst(busy, then http.HandlerFunc) http.HandlerFunc {
	var asked atomic.Bool
	return func(w http.ResponseWriter, r *http.Request) {
		if asked.Swap(true) {
			then(w, r)
		} else {
			busy(w, r)
		}
	}
}

func TestABusyServerIsAskedAgain(t *testing.T) {
	for _, status := range []int{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		s := newSite(t, nil)
		s.Handle("/robots.txt", busyAtFirst(answer(status, ""), answer(http.StatusOK, "User-agent: *\nDisallow: /private")))
		s.Handle("/{$}", busyAtFirst(answer(status, ""), answer(http.StatusOK, linksTo("/private", "/gone"))))
		assert.Equal(t, "/gone: 404 Not Found (found on /)\n", s.report(t))
		assert.Equal(t, map[string]int{"/robots.txt": 2, "/": 2, "/gone": 1}, s.requests)
	}
}

func TestAServerThatStaysBusyIsReported(t *testing.T) {
	s := newSite(t, map[string]string{"/{$}": linksTo("/busy", "/tomorrow")})
	s.Handle("/busy", answer(http.StatusTooManyRequests, ""))
	s.Handle("/tomorrow", answer(http.StatusServiceUnavailable, "", "Retry-After", "86400"))
	assert.Equal(t, "/busy: 429 Too Many Requests (found on /)\n/tomorrow: 503 Service Unavailable (found on /)\n", s.report(t))
	assert.Equal(t, map[string]int{"/robots.txt": 1, "/": 1, "/busy": maxRetries + 1, "/tomorrow": 1}, s.requests)
}

func TestAHostThatAsksForAPauseGetsItAndDelaysNoOther(t *testing.T) {
	busy, other := newSite(t, nil), newSite(t, nil)
	arrivals := make(chan string, 4)
	var paused atomic.Pointer[time.Time]
	busy.Handle("/a", busyAtFirst(func(w http.ResponseWriter, r *http.Request) {
		paused.Store(new(time.Now()))
		answer(http.StatusTooManyRequests, "", "Retry-After", "1")(w, r)
	}, func(http.ResponseWriter, *http.Request) {
		assert.GreaterOrEqual(t, time.Since(*paused.Load()), time.Second)
		arrivals <- "a"
	}))
	busy.HandleFunc("/b", func(http.ResponseWriter, *http.Request) { arrivals <- "b" })
	other.HandleFunc("/c", func(http.ResponseWriter, *http.Request) { arrivals <- "c" })
	s := newSite(t, map[string]string{"/{$}": linksTo(busy.url+"/a", busy.url+"/b", other.url+"/c")})
	status, _, _ := crawl(t.Context(), "-limit=1", s.url)
	assert.Zero(t, status)
	assert.Equal(t, "cab", <-arrivals+<-arrivals+<-arrivals)
}

func TestRetryAfterIsSecondsOrADate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for value, want := range map[string]*statusError{
			"7": {busy: true, pause: 7 * time.Second}, "soon": {busy: true}, "99999999999999999999": nil,
			time.Now().Add(9 * time.Second).UTC().Format(http.TimeFormat): {busy: true, pause: 9 * time.Second},
		} {
			response := &http.Response{StatusCode: http.StatusTooManyRequests, Header: http.Header{"Retry-After": {value}}}
			assert.Equal(t, want, asBusy(newStatusError(response)), value)
		}
	})
}
