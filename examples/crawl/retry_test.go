package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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

// inProcess answers requests without a network, so that the fake clock can advance.
type inProcess http.HandlerFunc

func (serve inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	serve(w, r)
	return w.Result(), nil
}

func TestAShorterPauseDoesNotEndALongerOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		afterThePause := func(http.ResponseWriter, *http.Request) { assert.Equal(t, 30*time.Second, time.Since(began)) }
		mux := http.NewServeMux()
		mux.Handle("/{$}", answer(http.StatusOK, linksTo("/long", "/short")))
		mux.Handle("/long", busyAtFirst(func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Second)
			answer(http.StatusTooManyRequests, "", "Retry-After", "29")(w, r)
		}, afterThePause))
		mux.Handle("/short", busyAtFirst(func(w http.ResponseWriter, _ *http.Request) {
			time.Sleep(2 * time.Second)
			w.WriteHeader(http.StatusServiceUnavailable)
		}, afterThePause))
		opts, err := parseFlags([]string{"http://localhost"}, io.Discard)
		require.NoError(t, err)
		c := newCrawler(opts)
		c.fetcher.single.Transport, c.fetcher.following.Transport = inProcess(mux.ServeHTTP), inProcess(mux.ServeHTTP)
		broken, err := c.crawl(t.Context())
		require.NoError(t, err)
		assert.Empty(t, broken)
		assert.Equal(t, "checked 3 of 3 links", c.progress())
	})
}
