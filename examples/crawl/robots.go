package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"

	"github.com/temoto/robotstxt"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/collections/collections/aqs"
)

// maxRobotsSize is how much of a robots.txt is read. RFC 9309 asks for at least 500 KiB.
const maxRobotsSize = 1 << 20

// robots is the robots.txt of one scheme and host.
type robots struct {
	mu      aqs.Mutex // held during the request, so that the host's other workers wait for it
	fetched bool
	rules   *robotstxt.RobotsData
	err     error // why the file could not be read, in which case nothing may be requested
}

// allows reports whether u may be requested. It fetches the file unless that has been done.
// If the server is busy, a later call tries again, unless this is the caller's last try.
func (r *robots) allows(ctx context.Context, f *fetcher, u *url.URL, lastTry bool) (bool, error) {
	if err := r.mu.LockContext(ctx); err != nil {
		return false, err
	}
	defer r.mu.Unlock()
	if !r.fetched {
		r.rules, r.err = fetchRobots(ctx, f, &url.URL{Scheme: u.Scheme, User: u.User, Host: u.Host, Path: "/robots.txt"})
		if err := r.err; !lastTry && asBusy(err) != nil {
			return false, err
		}
		r.fetched = true
	}
	if r.err != nil {
		return false, fmt.Errorf("robots.txt: %s", r.err.Error()) // not wrapped, since it is final
	}
	return r.rules.TestAgent(canonical(u.RequestURI()), userAgent), nil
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
	return robotstxt.FromString(canonical(string(text)))
}

var escapable = regexp.MustCompile(`%[[:xdigit:]]{2}|[^[:ascii:]]`)

// canonical gives all the spellings of a path one percent-encoding. RFC 9309 compares rules
// and paths in that form, and package robotstxt compares them as they are.
func canonical(text string) string {
	return escapable.ReplaceAllStringFunc(text, func(s string) string {
		if decoded, err := url.PathUnescape(s); err == nil && decoded != " " {
			return url.QueryEscape(decoded)
		}
		return s
	})
}
