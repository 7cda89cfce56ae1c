package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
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

// parsePage returns the values of the href and src attributes of the page at u.
func parsePage(u *url.URL, contentType string, body []byte) (d document, refs []string, err error) {
	enc, name, _ := charset.DetermineEncoding(body, contentType)
	root, err := html.ParseWithOptions(enc.NewDecoder().Reader(bytes.NewReader(body)), html.ParseOptionEnableScripting(false))
	if err != nil {
		return d, nil, err
	}
	if d.base = u; !strings.HasPrefix(name, "utf-") {
		d.encoding = enc
	}
	var bases []string
	for node := range root.Descendants() {
		for _, a := range node.Attr {
			if node.Data == "base" && a.Key == "href" {
				bases = append(bases, a.Val)
			} else if a.Key == "href" || a.Key == "src" {
				refs = append(refs, a.Val)
			}
		}
	}
	if len(bases) > 0 {
		base, _ := d.resolve(bases[0]) // a browser ignores one that is not valid
		d.base = cmp.Or(base, u)
	}
	return d, refs, nil
}

var (
	// errInvalidURL replaces the errors of package url, which may quote a password.
	errInvalidURL = errors.New("not a valid URL")

	schemePrefix  = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+.-]*:`)
	passwordInURL = regexp.MustCompile(`(?s)^([^/\\]*[/\\]{2,}[^:/]*:|[^:/]*:).*@`)
	defaultPorts  = map[string]string{"http": ":80", "https": ":443"}
	dropBreaks    = strings.NewReplacer("\t", "", "\n", "", "\r", "")
)

// resolve returns the URL that a browser would request for ref. It returns nil and no
// error if that is not an http or https URL.
func (d document) resolve(ref string) (*url.URL, error) {
	ref, _, _ = strings.Cut(dropBreaks.Replace(strings.TrimFunc(ref, func(r rune) bool { return r <= ' ' })), "#")
	ref, query, hasQuery := strings.Cut(ref, "?")
	ref = strings.ReplaceAll(ref, `\`, "/")
	if scheme := strings.ToLower(schemePrefix.FindString(ref)); scheme != "" {
		if scheme != "http:" && scheme != "https:" {
			return nil, nil
		}
	} else if ref != "" && ref[0] != '/' {
		ref = "./" + ref // so that a colon in it is not taken for the end of a scheme
	}
	if hasQuery {
		if d.encoding != nil {
			query, _ = encoding.HTMLEscapeUnsupported(d.encoding.NewEncoder()).String(query) // every character has an escape
		}
		ref += "?" + query
	}
	u, err := d.base.Parse(escapeUnsafe(ref))
	if err != nil || u.Hostname() == "" || defaultPorts[u.Scheme] == "" {
		return nil, errInvalidURL
	}
	u.Host, u.Path = strings.TrimSuffix(strings.ToLower(u.Host), defaultPorts[u.Scheme]), cmp.Or(u.Path, "/")
	return u, nil
}

// escapeUnsafe percent-encodes the bytes that a browser never sends as they are.
func escapeUnsafe(ref string) string {
	var escaped strings.Builder
	for _, b := range []byte(ref) {
		if b <= ' ' || b > '~' || b == '"' || b == '<' || b == '>' {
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
