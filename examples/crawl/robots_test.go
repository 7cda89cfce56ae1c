package main

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRobotsRulesAreReadAsRFC9309Says(t *testing.T) {
	const all = "User-agent: *\n"
	for _, c := range []struct{ name, file, allowed, disallowed string }{
		{"a BOM", "\uFEFF" + all + "Disallow: /no", "/yes", "/no"},
		{"a rule that is not ASCII", all + "Disallow: /café", "/cafe", "/caf%c3%a9"},
		{"an encoded rule", all + "Disallow: /caf%c3%a9/%7Ex", "/café", "/café/~x"},
		{"an encoded slash", all + "Disallow: /a%2Fb", "/a/b", "/a%2fb"},
		{"a query", all + "Disallow: /*?id=", "/a?name=1", "/a?id=1"},
		{"wildcards", all + "Disallow: /a*.gif$", "/a/b.gifs", "/a/b.gif"},
		{"the end of a path", all + "Disallow: /a$", "/ab", "/a"},
		{"an agent that ours begins with", all + "Disallow: /no\nUser-agent: c\nDisallow: /yes", "/yes", "/no"},
		{"no agent", all + "Disallow: /no\nUser-agent:\nDisallow: /yes", "/yes", "/no"},
		{"two groups of our own", "User-agent: crawl\nDisallow: /no\n" + all + "Disallow: /\nUser-agent: crawl\nDisallow:", "/yes", "/no"},
		{"old line ends", "user-agent: *\rDISALLOW: /no\r", "/yes", "/no"},
		{"a group of our own", all + "Disallow: /yes\nUser-agent: Crawl\nUser-agent: other\nDisallow: /no", "/yes", "/no"},
		{"an empty group", all + "Disallow: /no\n" + all + "Disallow:\nUser-agent: other\nDisallow: /", "/yes", "/no"},
	} {
		s := newSite(t, map[string]string{"/robots.txt": c.file, "/{$}": linksTo(c.allowed, c.disallowed)})
		s.HandleFunc("/", http.NotFound)
		want := newSite(t, map[string]string{"/{$}": linksTo(c.allowed)}).report(t)
		assert.Contains(t, want, "404")
		assert.Equal(t, want, s.report(t), c.name)
	}
}

func TestNothingIsRequestedFromAHostWhoseRobotsFileFails(t *testing.T) {
	for status, requests := range map[int]int{http.StatusServiceUnavailable: maxRetries + 1, http.StatusInternalServerError: 1} {
		other := newSite(t, nil)
		other.Handle("/robots.txt", answer(status, ""))
		s := newSite(t, map[string]string{"/{$}": linksTo(other.url+"/a", other.url+"/b")})
		_, stdout, _ := crawl(t.Context(), "-per-host=1", s.url)
		assert.Regexp(t, `/a: robots.txt: 50.*\n.*/b: robots.txt: 50`, stdout)
		assert.Equal(t, map[string]int{"/robots.txt": requests}, other.requests)
	}
}

func TestARobotsFileThatIsForbiddenOrNeverReachedAllowsAll(t *testing.T) {
	for _, file := range []http.Handler{answer(http.StatusForbidden, "User-agent: *\nDisallow: /"), http.RedirectHandler("/robots.txt", http.StatusFound)} {
		s := newSite(t, map[string]string{"/{$}": ""})
		s.Handle("/robots.txt", file)
		assert.Empty(t, s.report(t))
	}
}

func TestARobotsFileThatCannotBeParsedIsReported(t *testing.T) {
	s := newSite(t, map[string]string{"/robots.txt": "Disallow: /no", "/{$}": ""})
	assert.Regexp(t, `(?s)robots.txt: .*Disallow before User-agent`, s.report(t))
	assert.Equal(t, map[string]int{"/robots.txt": 1}, s.requests)
}
