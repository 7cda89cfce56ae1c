package main

import (
	"cmp"
	"html"
	"net/url"
	"regexp"
	"strings"
)

// Patterns keep this example free of an HTML parser. They do not see a base element,
// or links that a script makes.
var (
	notMarkup     = regexp.MustCompile(`(?is)<!--.*?-->|(<script\b[^>]*>).*?</script>`)
	linkAttribute = regexp.MustCompile(`(?i)<[a-z][^<>]*?\s(?:href|src)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))`)
)

// linksIn returns the http and https links of the page at base.
func linksIn(base *url.URL, body string) (links []*url.URL) {
	for _, match := range linkAttribute.FindAllStringSubmatch(notMarkup.ReplaceAllString(body, "$1"), -1) {
		if u := resolve(base, html.UnescapeString(cmp.Or(match[1:]...))); u != nil {
			links = append(links, u)
		}
	}
	return links
}

// resolve returns the absolute URL of ref without its fragment, or nil if that is no
// http or https URL.
func resolve(base *url.URL, ref string) *url.URL {
	u, err := base.Parse(strings.TrimSpace(ref))
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil
	}
	u.Host, u.Path, u.Fragment, u.RawFragment = strings.ToLower(u.Host), cmp.Or(u.Path, "/"), "", ""
	return u
}

// robots says of some path prefixes whether they may be requested.
type robots map[string]bool

// parseRobots returns the rules that a robots.txt has for every crawler. It knows no wildcards.
func parseRobots(text string) robots {
	rules := robots{}
	var applies, afterAgent bool
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		field, value, _ := strings.Cut(line, ":")
		field, value = strings.ToLower(strings.TrimSpace(field)), strings.TrimSpace(value)
		switch field {
		case "user-agent":
			applies, afterAgent = value == "*" || applies && afterAgent, true
		case "allow", "disallow":
			if afterAgent = false; applies && value != "" {
				rules[value] = rules[value] || field == "allow"
			}
		}
	}
	return rules
}

// allows applies the rule with the longest prefix of u.
func (r robots) allows(u *url.URL) bool {
	for path := u.RequestURI(); path != ""; path = path[:len(path)-1] {
		if allowed, ok := r[path]; ok {
			return allowed
		}
	}
	return true
}
