package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// site is a server on loopback that counts its requests.
type site struct {
	*http.ServeMux
	url string

	mu           sync.Mutex
	requests     map[string]int
	active, most int
}

func newSite(t *testing.T, pages map[string]string) *site {
	s := &site{ServeMux: http.NewServeMux(), requests: map[string]int{}}
	for path, body := range pages {
		s.HandleFunc(path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "text/html")
			_, _ = io.WriteString(w, body)
		})
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		s.requests[r.URL.Path]++
		s.active++
		s.most = max(s.most, s.active)
		s.mu.Unlock()
		s.ServeHTTP(w, r)
		s.mu.Lock()
		s.active--
		s.mu.Unlock()
	}))
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func linksTo(targets ...string) (body string) {
	for _, target := range targets {
		body += fmt.Sprintf("<a href=%q>link</a>\n", target)
	}
	return body
}

func crawl(ctx context.Context, args ...string) (status int, stdout, stderr string) {
	var out, errOut strings.Builder
	status = run(ctx, args, &out, &errOut)
	return status, out.String(), errOut.String()
}

func TestBrokenLinksAreReportedOnceAndInOrder(t *testing.T) {
	other := newSite(t, map[string]string{"/page": linksTo("/not-ours")})
	s := newSite(t, map[string]string{
		"/robots.txt": "User-agent: other\nDisallow: /\n\nUser-agent: *\nDisallow: /private # keep out\nAllow: /private/open\n",
		"/{$}":        linksTo("b", "a#top", "/loop", "/moved", "mailto:x", "/private/x", "/private/open", other.url+"/page"),
		"/a":          linksTo("/", "/b", "/gone") + `<!-- <a href="/comment"> --><script>'<a href="/script">'</script>`,
		"/b":          linksTo("/a", "/gone"),
		"/dir/page":   `<img alt='' src='missing.png?a&amp;b'>`,
	})
	s.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	s.Handle("/moved", http.RedirectHandler("/dir/page", http.StatusMovedPermanently))

	status, stdout, _ := crawl(t.Context(), s.url)
	assert.Equal(t, exitBroken, status)
	assert.Equal(t, `/dir/missing.png?a&b: 404 Not Found (found on /dir/page)
/gone: 404 Not Found (found on /a)
/loop: too many redirects (found on /)
/private/open: 404 Not Found (found on /)
`, strings.ReplaceAll(stdout, s.url, ""))
	assert.Equal(t, map[string]int{
		"/robots.txt": 1, "/": 1, "/a": 1, "/b": 1, "/gone": 1, "/loop": maxRedirects + 1,
		"/moved": 1, "/dir/page": 1, "/dir/missing.png": 1, "/private/open": 1,
	}, s.requests)
	assert.Equal(t, map[string]int{"/robots.txt": 1, "/page": 1}, other.requests)
}

func TestEveryPageOfATreeIsVisitedWithinTheLimits(t *testing.T) {
	for _, flag := range []string{"-limit=2", "-per-host=2"} {
		pages := map[string]string{}
		for i := 1; i < 64; i++ {
			pages[fmt.Sprint("/", i)] = linksTo(fmt.Sprint(min(2*i, 63)), fmt.Sprint(min(2*i+1, 63)), "1")
		}
		s := newSite(t, pages)
		status, stdout, _ := crawl(t.Context(), flag, s.url+"/1")
		assert.Zero(t, status)
		assert.Empty(t, stdout)
		assert.Len(t, s.requests, 64, "with robots.txt")
		assert.LessOrEqual(t, s.most, 2)
	}
}

func TestTheSiteIsWhereTheFirstPageRedirectsTo(t *testing.T) {
	old, s := newSite(t, nil), newSite(t, map[string]string{"/{$}": linksTo("/gone")})
	old.Handle("/{$}", http.RedirectHandler(s.url, http.StatusFound))
	_, stdout, _ := crawl(t.Context(), old.url)
	assert.Contains(t, stdout, s.url+"/gone: 404")
}

func TestASiteThatMayNotBeReadDoesNotPass(t *testing.T) {
	s := newSite(t, map[string]string{"/robots.txt": "User-agent: *\nDisallow: /"})
	status, stdout, _ := crawl(t.Context(), s.url)
	assert.Equal(t, exitBroken, status)
	assert.Contains(t, stdout, "disallowed by robots.txt")
}

func TestRobotsFileThatHasMovedIsObeyed(t *testing.T) {
	s := newSite(t, map[string]string{"/{$}": linksTo("/private")})
	s.Handle("/robots.txt", http.RedirectHandler("/rules.txt", http.StatusMovedPermanently))
	s.HandleFunc("/rules.txt", func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, "User-agent: *\nDisallow: /private")
	})
	status, _, _ := crawl(t.Context(), s.url)
	assert.Zero(t, status)
	assert.NotContains(t, s.requests, "/private")
}

func TestPageThatNeverAnswersIsBroken(t *testing.T) {
	s := newSite(t, nil)
	s.HandleFunc("/slow", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	status, stdout, _ := crawl(t.Context(), "-timeout=50ms", s.url+"/slow")
	assert.Equal(t, exitBroken, status)
	assert.Equal(t, s.url+"/slow: no answer within 50ms (found on the command line)\n", stdout)
}

type writerFunc func(line string)

func (f writerFunc) Write(p []byte) (int, error) {
	f(string(p))
	return len(p), nil
}

func TestProgressShowsWhileAPageIsSlowAndAnInterruptEndsTheCrawl(t *testing.T) {
	s := newSite(t, map[string]string{"/{$}": linksTo("/slow")})
	s.HandleFunc("/slow", func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var stdout strings.Builder
	var last string
	status := run(ctx, []string{"-progress=1ms", "-timeout=1m", s.url}, &stdout, writerFunc(func(line string) {
		if last = line; line == "checked 1 of 2 links\n" {
			interrupt()
		}
	}))
	assert.Equal(t, exitFailed, status)
	assert.Empty(t, stdout.String())
	assert.Equal(t, "crawl: context canceled\n", last)
}

func TestBadArgumentsAreRefused(t *testing.T) {
	s := newSite(t, nil)
	for want, args := range map[string][]string{
		"usage":       nil,
		"not an http": {"index.html"},
		"positive":    {"-limit=0", s.url},
		"not defined": {"-depth=1", s.url},
	} {
		status, _, stderr := crawl(t.Context(), args...)
		assert.Equal(t, exitFailed, status)
		assert.Contains(t, stderr, want)
	}
	assert.Empty(t, s.requests)
}
