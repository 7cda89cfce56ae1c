package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
)

const (
	maxRedirects = 10
	maxPageSize  = 8 << 20
)

type crawler struct {
	options
	site          string // the host of the first page, after its redirects
	transport     *http.Transport
	group         *future.Group
	robotsFetches future.Flight[string, robots]

	mu      sync.Mutex
	links   map[string]*link
	checked int
	robots  map[string]robots         // by scheme and host
	permits map[string]*aqs.Semaphore // by host
}

// link is what is known about one URL.
type link struct {
	foundOn string // the first in sorted order of the pages that have it
	err     error
}

func newCrawler(opts options) *crawler {
	return &crawler{
		options: opts, transport: http.DefaultTransport.(*http.Transport).Clone(),
		links: map[string]*link{}, robots: map[string]robots{}, permits: map[string]*aqs.Semaphore{},
	}
}

// crawl returns a line for each broken link.
func (c *crawler) crawl(ctx context.Context) (broken []string, err error) {
	defer c.transport.CloseIdleConnections()
	c.group, _ = future.NewGroup(ctx, future.GroupConfig{Name: "visits", Limit: c.limit})
	c.add(c.start, "the command line")
	if err := c.group.Wait(); err != nil {
		return nil, err
	}
	for address, l := range c.links {
		if l.err != nil {
			broken = append(broken, fmt.Sprintf("%s: %v (found on %s)", address, l.err, l.foundOn))
		}
	}
	slices.Sort(broken)
	return broken, nil
}

// add starts a visit to u, unless there has been one. Visits call it too, and for
// those the group queues the new visit instead of waiting for a place.
func (c *crawler) add(u *url.URL, foundOn string) {
	c.mu.Lock()
	l, seen := c.links[u.String()]
	if !seen {
		l = &link{foundOn: foundOn}
		c.links[u.String()] = l
	}
	l.foundOn = min(l.foundOn, foundOn)
	c.mu.Unlock()
	if seen {
		return
	}
	c.group.Go(func(ctx context.Context) error {
		err := c.visit(ctx, u)
		c.mu.Lock()
		defer c.mu.Unlock()
		l.err = err
		c.checked++
		return ctx.Err() // a broken link is a result, and must not stop the group
	})
}

// visit returns why u is broken. If it is a page of the site, visit adds its links.
func (c *crawler) visit(ctx context.Context, u *url.URL) error {
	p, err := c.follow(ctx, u, linkedPage)
	if err != nil {
		return err
	}
	if u == c.start { // no other visit has begun
		if p.url == nil {
			return errors.New("disallowed by robots.txt")
		}
		c.site = p.url.Host
	}
	if p.isHTML && p.url.Host == c.site {
		for _, target := range linksIn(p.url, p.body) {
			c.add(target, p.url.String())
		}
	}
	return nil
}

// robotsOf returns the rules of u's host, which it fetches once.
func (c *crawler) robotsOf(ctx context.Context, u *url.URL) robots {
	file := &url.URL{Scheme: u.Scheme, Host: u.Host, Path: "/robots.txt"}
	key := file.String()
	// The function looks in the cache itself, so that no fetch can end between the look and Do.
	// Do fails only if ctx ends, and the visit then fails too.
	rules, _ := c.robotsFetches.Do(ctx, key, func(ctx context.Context) (robots, error) {
		c.mu.Lock()
		rules, cached := c.robots[key]
		c.mu.Unlock()
		if !cached {
			p, _ := c.follow(ctx, file, robotsFile) // without the file, all is allowed
			rules = parseRobots(p.body)
			c.mu.Lock()
			c.robots[key] = rules
			c.mu.Unlock()
		}
		return rules, nil
	})
	return rules
}

// page is the answer to one request.
type page struct {
	url, redirect *url.URL
	isHTML        bool
	body          string
}

// purpose says what a request is for.
type purpose int

const (
	linkedPage purpose = iota // robots.txt must allow it, and only HTML is read
	robotsFile                // always allowed, and always read
)

// follow gets u and follows its redirects, each under its own host's limit. It returns
// an empty page on reaching a URL that is not allowed.
func (c *crawler) follow(ctx context.Context, u *url.URL, want purpose) (page, error) {
	for range maxRedirects + 1 {
		if want == linkedPage && !c.robotsOf(ctx, u).allows(u) {
			return page{}, nil
		}
		p, err := c.get(ctx, u, want)
		if err != nil || p.redirect == nil {
			return p, err
		}
		u = p.redirect
	}
	return page{}, errors.New("too many redirects")
}

// get makes one request. Its timeout starts once the host has room for it.
func (c *crawler) get(ctx context.Context, u *url.URL, want purpose) (page, error) {
	permits := c.permitsOf(u.Host)
	if err := permits.Acquire(ctx, 1); err != nil {
		return page{}, err
	}
	defer permits.Release(1)
	ctx, cancel := context.WithTimeoutCause(ctx, c.timeout, fmt.Errorf("no answer within %v", c.timeout))
	defer cancel()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return page{}, err
	}
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return page{}, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode >= http.StatusBadRequest {
		return page{}, errors.New(response.Status)
	}
	p := page{url: u, isHTML: strings.HasPrefix(response.Header.Get("Content-Type"), "text/html")}
	if location := response.Header.Get("Location"); location != "" && response.StatusCode >= http.StatusMultipleChoices {
		p.redirect = resolve(u, location)
	} else if p.isHTML || want == robotsFile {
		body, err := io.ReadAll(io.LimitReader(response.Body, maxPageSize))
		if err != nil {
			return page{}, err
		}
		p.body = string(body)
	}
	return p, nil
}

func (c *crawler) permitsOf(host string) *aqs.Semaphore {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.permits[host] == nil {
		c.permits[host] = aqs.NewSemaphore(int64(c.perHost), aqs.Named(host))
	}
	return c.permits[host]
}

func (c *crawler) progress() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return fmt.Sprintf("checked %d of %d links", c.checked, len(c.links))
}
