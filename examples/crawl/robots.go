package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/temoto/robotstxt"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/collections/collections/aqs"
)

// maxRobotsSize is how much of a robots.txt is read. RFC 9309 asks for at least 500 KiB.
const maxRobotsSize = 1 << 20

// robots is the robots.txt of one scheme and host.
type robots struct {
	mu    aqs.Mutex // held during the request, so that the host's other workers wait for it
	rules *robotstxt.RobotsData
	err   error // why the file could not be read, in which case nothing may be requested
}

// allows reports whether u may be requested. It fetches the file unless that has been done.
// If the server is busy, a later call tries again, unless this is the caller's last try.
func (r *robots) allows(ctx context.Context, f *fetcher, u *url.URL, lastTry bool) (bool, error) {
	if err := r.mu.LockContext(ctx); err != nil {
		return false, err
	}
	defer r.mu.Unlock()
	if r.rules == nil && r.err == nil {
		r.rules, r.err = fetchRobots(ctx, f, &url.URL{Scheme: u.Scheme, User: u.User, Host: u.Host, Path: "/robots.txt"})
		if err := r.err; !lastTry && asBusy(err) != nil {
			r.err = nil
			return false, err
		}
	}
	if r.err != nil {
		return false, fmt.Errorf("robots.txt: %s", r.err.Error()) // not wrapped, since it is final
	}
	return r.rules.TestAgent(pathStart+canonical(u.RequestURI(), ""), userAgent), nil
}

func fetchRobots(ctx context.Context, f *fetcher, file *url.URL) (*robotstxt.RobotsData, error) {
	var text []byte
	err := f.get(ctx, f.following, file, func(response *http.Response) (err error) {
		switch code := response.StatusCode; {
		case code == http.StatusTooManyRequests || code >= http.StatusInternalServerError:
			return newStatusError(response)
		case code < http.StatusMultipleChoices:
			text, err = io.ReadAll(transform.NewReader(io.LimitReader(response.Body, maxRobotsSize), unicode.BOMOverride(transform.Nop)))
		}
		return err // after any other status there is no file, and all is allowed
	})
	if err != nil {
		return nil, err
	}
	return robotstxt.FromString(tidyRobots(string(text)))
}

var (
	robotsLine = regexp.MustCompile(`(?i)(?:^|[\r\n])[ \t]*(user-agent|allow|disallow)[ \t]*:[ \t]*([^\s#]*)`)
	escapable  = regexp.MustCompile(`%[[:xdigit:]]{2}|[^\w/.~-]`)
)

// pathStart goes before each rule and each path, and occurs nowhere in a canonical one.
// Without it, package robotstxt would match a rule that has a wildcard in the middle of a path.
const pathStart = "/^"

// tidyRobots rewrites a file so that package robotstxt reads it as RFC 9309 says. That
// package refuses a whole file for one bad line, and compares paths byte by byte. Of two
// rules that are equally long it takes the first, which must therefore be the Allow.
func tidyRobots(text string) string {
	var tidy, disallows strings.Builder
	for _, line := range robotsLine.FindAllStringSubmatch(text, -1) {
		field, value := strings.ToLower(line[1]), line[2]
		if field == "user-agent" {
			fmt.Fprintf(&tidy, "%suser-agent: %s\n", &disallows, value)
			disallows.Reset()
			continue
		}
		if value != "" { // an empty rule matches nothing, but still ends a list of agents
			value = pathStart + canonical(value, "*$")
		}
		if field == "disallow" && tidy.Len() > 0 {
			fmt.Fprintf(&disallows, "disallow: %s\n", value)
		} else if tidy.Len() > 0 {
			fmt.Fprintf(&tidy, "allow: %s\n", value)
		}
	}
	return tidy.String() + disallows.String()
}

// canonical gives all the spellings of a path one percent-encoding. It keeps the wildcards.
func canonical(path, wildcards string) string {
	return escapable.ReplaceAllStringFunc(path, func(s string) string {
		if strings.Contains(wildcards, s) {
			return s
		}
		if decoded, err := url.PathUnescape(s); err == nil {
			s = decoded
		}
		return url.QueryEscape(s)
	})
}
