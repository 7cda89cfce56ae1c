package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

// maxRetries is how often a request is repeated while its server is busy.
const maxRetries = 8

type crawler struct {
	options
	fetcher  *fetcher
	requests *queue.KeyedQueue[string, request] // by host
	site     string                             // the host of the first page, after its redirects; empty until then

	mu      sync.Mutex
	links   map[string]*link
	checked int
	robots  map[string]*robots   // by scheme and host
	resume  map[string]time.Time // by host, when its last pause ends
}

// link is what is known about one URL.
type link struct {
	name    string // the URL without its password
	foundOn string // the first in sorted order of the pages that have it
	err     error
}

// request is a link's own URL, or one that it redirects to.
type request struct {
	link      *link
	url       *url.URL
	redirects int
}

func newCrawler(opts options) *crawler {
	return &crawler{
		options: opts, fetcher: newFetcher(opts.timeout),
		requests: queue.NewKeyedQueue[string](queue.KeyedConfig[request]{ActivePerKey: opts.perHost}, aqs.Named("requests")),
		links:    map[string]*link{}, robots: map[string]*robots{}, resume: map[string]time.Time{},
	}
}

// crawl returns a line for each broken link.
func (c *crawler) crawl(ctx context.Context) (broken []string, err error) {
	defer c.fetcher.following.CloseIdleConnections()
	c.add(c.start, "the command line")
	workers, _ := future.NewGroup(ctx, future.GroupConfig{Name: "workers", Limit: c.limit})
	for range c.limit {
		workers.Go(func(ctx context.Context) error { return c.requests.Serve(ctx, c.handle) })
	}
	// A request adds its links before it is done, so the queue is idle only at the very end.
	if c.requests.WaitIdle(ctx) == nil {
		c.requests.Close()
	}
	if err := workers.Wait(); err != nil {
		return nil, err
	}
	for _, l := range c.links {
		if l.err != nil {
			broken = append(broken, fmt.Sprintf("%s: %v (found on %s)", l.name, l.err, l.foundOn))
		}
	}
	slices.Sort(broken)
	return broken, nil
}

// handle makes one request, and decides what becomes of its link.
func (c *crawler) handle(ctx context.Context, it queue.Item[string, request]) error {
	r, lastTry := it.Value, it.Retries == maxRetries
	next, err := c.visit(ctx, r, lastTry)
	switch busy := asBusy(err); {
	case busy != nil && !lastTry:
		it.Retry(max(c.pause(it.Key, busy.pause), it.Backoff())) // the host's other requests wait behind it
	case next == nil:
		c.conclude(r.link, err)
	case r.redirects == maxRedirects:
		c.conclude(r.link, errors.New("too many redirects"))
	default:
		c.enqueue(request{r.link, next, r.redirects + 1})
	}
	return ctx.Err() // a broken link is a result, and must not stop the worker
}

// visit returns the URL that r redirects to, or why it is broken, or neither. If it is a
// page of the site, visit adds its links.
func (c *crawler) visit(ctx context.Context, r request, lastTry bool) (next *url.URL, err error) {
	first := c.site == "" // and so there is no other request
	if allowed, err := c.robotsOf(r.url).allows(ctx, c.fetcher, r.url, lastTry); !allowed {
		if err == nil && first {
			err = errors.New("disallowed by robots.txt")
		}
		return nil, err
	}
	p, err := c.fetcher.getPage(ctx, r.url, first || r.url.Host == c.site)
	if err != nil {
		return nil, err
	}
	if p.location != "" {
		if next, err = (document{base: r.url}).resolve(p.location); err != nil {
			err = fmt.Errorf("its Location %s is %w", quoteRef(p.location), err)
		}
		return next, err
	}
	if first {
		c.site = r.url.Host
	}
	c.addLinks(r.url, p)
	return nil, nil
}

func (c *crawler) addLinks(u *url.URL, p page) {
	d, refs := parsePage(u, p.contentType, p.html)
	for _, ref := range refs {
		if target, err := d.resolve(ref); target != nil {
			c.add(target, u.Redacted())
		} else if err != nil {
			if l, isNew := c.note(ref, quoteRef(ref), u.Redacted()); isNew {
				c.conclude(l, err)
			}
		}
	}
}

// add requests u, unless it has been found before.
func (c *crawler) add(u *url.URL, foundOn string) {
	if l, isNew := c.note(u.String(), u.Redacted(), foundOn); isNew {
		c.enqueue(request{link: l, url: u})
	}
}

func (c *crawler) enqueue(r request) {
	if err := c.requests.TryPut(r.url.Host, r); err != nil {
		panic(err) // the queue has no limit, and is closed only when no request is left
	}
}

// note records that a page has a link.
func (c *crawler) note(address, name, foundOn string) (l *link, isNew bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l, seen := c.links[address]
	if !seen {
		l = &link{name: name, foundOn: foundOn}
		c.links[address] = l
	}
	l.foundOn = min(l.foundOn, foundOn)
	return l, !seen
}

// conclude records why l is broken, or that it is not.
func (c *crawler) conclude(l *link, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	l.err = err
	c.checked++
}

// pause records that host has asked for a pause of d, and returns how long to wait. That is
// longer if the host has asked another request for more, since the last Retry goes first.
func (c *crawler) pause(host string, d time.Duration) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	d = max(d, time.Until(c.resume[host]))
	c.resume[host] = time.Now().Add(d)
	return d
}

func (c *crawler) robotsOf(u *url.URL) *robots {
	origin := u.Scheme + "://" + u.Host
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.robots[origin] == nil {
		c.robots[origin] = new(robots)
	}
	return c.robots[origin]
}

func (c *crawler) progress() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return fmt.Sprintf("checked %d of %d links", c.checked, len(c.links))
}
