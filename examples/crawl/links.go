package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
)

// A document is what the links of one page are resolved against.
type document struct {
	base     *url.URL
	encoding encoding.Encoding // of the queries in its links; nil means UTF-8
}

// parsePage returns the values of the href and src attributes of the page at u. It reads
// the tags without building a tree, which would drop some of them and limit their depth.
func parsePage(u *url.URL, contentType string, body []byte) (d document, refs []string) {
	enc, name, _ := charset.DetermineEncoding(body, contentType)
	if d.base = u; !strings.HasPrefix(name, "utf-") {
		d.encoding = enc
	}
	var bases []string
	tokens := html.NewTokenizer(enc.NewDecoder().Reader(bytes.NewReader(body)))
	for tokens.Next() != html.ErrorToken { // the only error of a page in memory is its end
		tag := tokens.Token()
		if tag.Type == html.SelfClosingTagToken || tag.Data == "noscript" {
			tokens.NextIsNotRawText() // in XHTML and SVG, no end tag follows <script/>
		}
		if slices.ContainsFunc(tag.Attr, isConnectionHint) {
			continue
		}
		for _, a := range tag.Attr {
			if tag.Data == "base" && a.Key == "href" {
				bases = append(bases, a.Val)
			} else if a.Key == "href" || a.Key == "xlink:href" || a.Key == "src" {
				refs = append(refs, a.Val)
			}
		}
	}
	if len(bases) > 0 {
		base, _ := d.resolve(bases[0]) // a browser ignores one that is not valid
		d.base = cmp.Or(base, u)
	}
	return d, refs
}

// isConnectionHint reports whether a marks a link that names only a host, and is never requested.
func isConnectionHint(a html.Attribute) bool {
	return a.Key == "rel" && connectionHint.MatchString(a.Val)
}

var (
	// errInvalidURL replaces the errors of package url, which may quote a password.
	errInvalidURL = errors.New("not a valid URL")

	connectionHint = regexp.MustCompile(`(?i)^(\s*(preconnect|dns-prefetch))+\s*$`)
	schemePrefix   = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+.-]*:`)
	userInfo       = regexp.MustCompile(`^[^/]*@`)
	passwordInURL  = regexp.MustCompile(`(?s)^([^/\\]*[/\\]{2,}[^:/]*:|[^:/]*:).*@`)
	defaultPorts   = map[string]string{"http": ":80", "https": ":443"}
	dropBreaks     = strings.NewReplacer("\t", "", "\n", "", "\r", "")
)

// resolve returns the URL that a browser would request for ref. It returns nil and no
// error if that is not an http or https URL.
func (d document) resolve(ref string) (*url.URL, error) {
	ref, _, _ = strings.Cut(dropBreaks.Replace(strings.TrimFunc(ref, func(r rune) bool { return r <= ' ' })), "#")
	ref, query, hasQuery := strings.Cut(ref, "?")
	// Package url would refuse these bytes in a password, and decode the rest of a path that has one.
	ref = escape(strings.ReplaceAll(ref, `\`, "/"), "^`{|}")
	prefix := schemePrefix.FindString(ref)
	scheme := cmp.Or(strings.ToLower(strings.TrimSuffix(prefix, ":")), d.base.Scheme)
	switch ref = ref[len(prefix):]; {
	case defaultPorts[scheme] == "":
		return nil, nil
	case scheme != d.base.Scheme || strings.HasPrefix(ref, "//"): // a host follows any number of slashes
		ref = scheme + "://" + userInfo.ReplaceAllStringFunc(strings.TrimLeft(ref, "/"), func(s string) string { return escape(s, "[]") })
	case ref != "" && ref[0] != '/':
		ref = "./" + ref // so that a colon in it is not taken for the end of a scheme
	}
	if hasQuery {
		if d.encoding != nil {
			query, _ = encoding.HTMLEscapeUnsupported(d.encoding.NewEncoder()).String(query) // every character has an escape
		}
		ref += "?" + escape(query, "")
	}
	u, err := d.base.Parse(ref)
	if err != nil || u.Hostname() == "" {
		return nil, errInvalidURL
	}
	u.Host, u.Path = strings.TrimSuffix(strings.ToLower(u.Host), defaultPorts[u.Scheme]), cmp.Or(u.Path, "/")
	return u, nil
}

// escape percent-encodes the bytes that a browser never sends as they are, and those in also.
func escape(ref, also string) string {
	var escaped strings.Builder
	for _, b := range []byte(ref) {
		if b <= ' ' || b > '~' || b == '"' || b == '<' || b == '>' || strings.IndexByte(also, b) >= 0 {
			fmt.Fprintf(&escaped, "%%%02X", b)
		} else {
			escaped.WriteByte(b)
		}
	}
	return escaped.String()
}

// quoteRef shows a link that could not be parsed, without anything that may be a password.
func quoteRef(ref string) string {
	return fmt.Sprintf("%q", passwordInURL.ReplaceAllString(ref, "${1}xxxxx@"))
}
