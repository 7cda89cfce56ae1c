package main

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

// answer serves a fixed response. headers are names and values in turn.
func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header()["Content-Type"] = nil // or the server would guess one
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// report crawls s, checks the exit status, and returns the output without the site's address.
func (s *site) report(t *testing.T) string {
	t.Helper()
	status, stdout, _ := crawl(t.Context(), s.url)
	assert.Equal(t, min(len(stdout), exitBroken), status)
	return strings.ReplaceAll(strings.ReplaceAll(stdout, "user:xxxxx@", ""), s.url, "")
}

func TestALinkIsRequestedAsABrowserWould(t *testing.T) {
	for markup, want := range map[string]string{
		`<a href="/q?id=1&copy=2">`:                          "/q?id=1&copy=2",
		`<a href="/q?id=1&amp;b=2">`:                         "/q?id=1&b=2",
		`<a href="/q?text=a b">`:                             "/q?text=a%20b",
		`<a href=" /a%2Fb c#100% ">`:                         "/a%2Fb%20c",
		"<a href=\"\\dir\\lo\nng\">":                         "/dir/long",
		`<a href="1:2">`:                                     "/1:2",
		`<a href="x"><base href="/dir/"><base href="/not/">`: "/dir/x",
		`<a title="a > b" href=/x>`:                          "/x",
		`<noscript><img src="/x"></noscript>`:                "/x",
		`<a href="data:,100%"><a href="/x">`:                 "/x",
		`<a href="/a%2Fb{c}">`:                               "/a%2Fb%7Bc%7D",
		`<a href="/q?a={b|c}">`:                              "/q?a={b|c}",
		`<a href="http:x">`:                                  "/x",
		`<a href="HTTP:/x">`:                                 "/x",
		`<a href="///HOST/x">`:                               "/x",
		`<a href="http:///HOST/x">`:                          "/x",
		`<base href="https://HOST"><a href="http:/HOST/x">`:  "/x",
		`<a href="//user:a^b|[c]@HOST/x">`:                   "/x",
		`<svg><use xlink:href="/x"/></svg>`:                  "/x",
		"\uFEFF<frameset><frame src=/x></frameset>":          "/x",
		strings.Repeat("<font>", 600) + "<a href=/x>":        "/x",
		`<link rel="PreConnect" href="/no"><link href="/no" rel="dns-prefetch"><link rel="icon" href="/x">`: "/x",
	} {
		s := newSite(t, nil)
		s.Handle("/{$}", answer(http.StatusOK, strings.ReplaceAll(markup, "HOST", strings.TrimPrefix(s.url, "http://")), "Content-Type", "text/html"))
		s.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
			if r.RequestURI == want {
				w.WriteHeader(http.StatusGone)
			} else if r.RequestURI != "/robots.txt" {
				w.WriteHeader(http.StatusBadRequest)
			}
		})
		assert.Equal(t, want+": 410 Gone (found on /)\n", s.report(t), markup)
	}
}

func TestSpellingsOfAHostAreOneKey(t *testing.T) {
	u, err := document{base: new(url.URL)}.resolve("HTTP://LocalHost:80")
	require.NoError(t, err)
	assert.Equal(t, "http://localhost/", u.String())
}

func TestAPasswordIsSentAndNeverPrinted(t *testing.T) {
	s := newSite(t, nil)
	login := strings.Replace(s.url, "//", "//user:secret@", 1)
	invalid := strings.Replace(s.url, "//", "//user:secret/x@", 1)
	s.Handle("/{$}", answer(http.StatusOK, linksTo(login+"/members", login+"/%zz", invalid, "/away")))
	s.Handle("/away", answer(http.StatusFound, "", "Location", invalid))
	s.HandleFunc("/members", func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = io.WriteString(w, linksTo("gone"))
	})
	report := s.report(t)
	assert.NotContains(t, report, "secret")
	assert.NotContains(t, report, "401")
	assert.Contains(t, report, "/gone: 404")
	assert.Equal(t, 4, strings.Count(report, "\n"), report)

	moved := newSite(t, nil)
	moved.Handle("/robots.txt", answer(http.StatusFound, "", "Location", invalid))
	assert.Equal(t, "/: robots.txt: its Location is not a valid URL (found on the command line)\n", moved.report(t))
	for _, start := range []string{invalid, strings.TrimPrefix(login, "http://")} {
		_, _, stderr := crawl(t.Context(), start)
		assert.Contains(t, stderr, "user:xxxxx@")
		assert.NotContains(t, stderr, "secret")
	}
}

func TestAPageIsReadWhateverItsTypeAndCharsetAreCalled(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<a href="/é?é">`)
	require.NoError(t, err)
	for _, c := range []struct{ contentType, body, want string }{
		{"Text/HTML ; Charset=UTF-8", `<a href="/é?é">`, "/%C3%A9?%C3%A9"},
		{"application/xhtml+xml", `<a href="/é?é"/>`, "/%C3%A9?%C3%A9"},
		{"application/xhtml+xml", `<title/><script/><a href="/x"/>`, "/x"},
		{"", `<html><a href="/é?é">`, "/%C3%A9?%C3%A9"},
		{"text/html", "\uFEFF<a href=\"/é?é\">", "/%C3%A9?%C3%A9"},
		{"text/html", utf16, "/%C3%A9?%C3%A9"},
		{"text/html; charset=iso-8859-1", "<a href=\"/\xe9?\xe9\">", "/%C3%A9?%E9"},
		{"text/html", "<meta charset=shift_jis><a href=\"/\x93\xfa\">", "/%E6%97%A5"},
	} {
		s := newSite(t, nil)
		s.Handle("/{$}", answer(http.StatusOK, c.body, "Content-Type", c.contentType))
		assert.Equal(t, c.want+": 404 Not Found (found on /)\n", s.report(t), c.body)
	}
}

func TestWhatCannotBeCheckedIsReported(t *testing.T) {
	large := strings.Repeat(" ", maxPageSize+1)
	other := newSite(t, map[string]string{"/large": large})
	s := newSite(t, map[string]string{"/{$}": linksTo("/%zz", "/%zz", "/away", "/large", "/video", "/empty", other.url+"/large"), "/large": large, "/empty": ""})
	s.Handle("/away", answer(http.StatusFound, "", "Location", "/%zz"))
	s.Handle("/video", answer(http.StatusOK, large, "Content-Type", "video/mp4"))
	assert.Equal(t, fmt.Sprintf(`"/%%zz": not a valid URL (found on /)
/away: its Location "/%%zz" is not a valid URL (found on /)
/large: its links were not checked, because it is larger than %d MiB (found on /)
`, maxPageSize>>20), s.report(t))
}

func TestARedirectThatLeadsNowhereIsReported(t *testing.T) {
	s := newSite(t, map[string]string{"/{$}": linksTo("/moved", "/choices")})
	s.Handle("/moved", answer(http.StatusMovedPermanently, ""))
	s.Handle("/choices", answer(http.StatusMultipleChoices, ""))
	assert.Equal(t, "/moved: 301 Moved Permanently without a Location (found on /)\n", s.report(t))
}

func TestEveryKindOfRedirectIsFollowed(t *testing.T) {
	for _, status := range []int{301, 302, 303, 307, 308} {
		s := newSite(t, nil)
		s.Handle("/{$}", answer(status, "", "Location", "/gone"))
		assert.Equal(t, "/: 404 Not Found (found on the command line)\n", s.report(t), status)
	}
}
