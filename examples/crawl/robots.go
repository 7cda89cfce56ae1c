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
	mu      aqs.Mutex // held during the request, so that the host's other workers wait for it
	fetched bool
	rules   []rule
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
	path, best := pathStart+canonical(u.RequestURI(), ""), rule{allow: true}
	for _, rule := range r.rules {
		if (rule.length > best.length || rule.length == best.length && rule.allow) && !rule.others.Test(path) {
			best = rule
		}
	}
	return best.allow, nil
}

func fetchRobots(ctx context.Context, f *fetcher, file *url.URL) ([]rule, error) {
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
	return parseRobots(string(text))
}

var (
	robotsLine = regexp.MustCompile(`(?i)(?:^|[\r\n])[ \t]*(user-agent|allow|disallow)[ \t]*:[ \t]*([^\r\n#]*)`)
	agentName  = regexp.MustCompile(`^(\*|[\w-]*)`) // without a version
	escapable  = regexp.MustCompile(`%[[:xdigit:]]{2}|[^\w/.~-]`)
)

// pathStart goes before each rule and each path, and occurs nowhere in a canonical one.
// Without it, package robotstxt would match a rule that has a wildcard in the middle of a path.
const pathStart = "/^"

// A rule is one Allow or Disallow line. Of those that match a path the longest decides, and
// Allow wins a tie. Package robotstxt ranks rules with wildcards differently, and refuses a
// whole file for one bad line, so it is given one rule at a time.
type rule struct {
	allow  bool
	length int
	others *robotstxt.Group // allows the paths that the rule does not match
}

// parseRobots returns the rules that apply to this program, as RFC 9309 says.
func parseRobots(text string) ([]rule, error) {
	byAgent, named := map[string][]rule{}, false
	group, inRules := map[string]bool{}, false // the agents that the next rule is for
	for _, line := range robotsLine.FindAllStringSubmatch(text, -1) {
		field, value := strings.ToLower(line[1]), strings.TrimSpace(line[2])
		if field == "user-agent" {
			if inRules {
				clear(group)
			}
			if agent := strings.ToLower(agentName.FindString(value)); agent == userAgent || agent == "*" {
				group[agent], named = true, named || agent == userAgent
			}
		} else if value != "" { // an empty rule matches nothing, but still ends a list of agents
			for agent := range group {
				r, err := newRule(field == "allow", value)
				if err != nil {
					return nil, err
				}
				byAgent[agent] = append(byAgent[agent], r)
			}
		}
		inRules = field != "user-agent"
	}
	if named { // even if its groups have no rules
		return byAgent[userAgent], nil
	}
	return byAgent["*"], nil
}

func newRule(allow bool, value string) (rule, error) {
	path, exact := strings.CutSuffix(value, "$")
	pattern := pathStart + canonical(path, "*")
	if exact {
		pattern += "$"
	}
	file, err := robotstxt.FromString("user-agent: *\ndisallow: " + pattern)
	if err != nil {
		return rule{}, err
	}
	return rule{allow, len(escape(value, "")), file.FindGroup(userAgent)}, nil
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
