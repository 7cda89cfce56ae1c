package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	userAgent    = "crawl"
	maxRedirects = 10
	maxPageSize  = 8 << 20
	maxPause     = time.Minute // a server that asks for more is not tried again
)

// A fetcher makes requests.
type fetcher struct {
	timeout   time.Duration
	single    *http.Client // leaves each redirect to its caller
	following *http.Client
}

func newFetcher(timeout time.Duration) *fetcher {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	return &fetcher{
		timeout: timeout,
		single:  &http.Client{Transport: hideRedirects{transport}},
		following: &http.Client{Transport: transport, CheckRedirect: func(_ *http.Request, via []*http.Request) error {
			if len(via) > maxRedirects {
				return http.ErrUseLastResponse
			}
			return nil
		}},
	}
}

// hideRedirects renames the header Location to hiddenLocation. CheckRedirect would come too
// late, because a client first parses the header, and does so more strictly than a browser.
type hideRedirects struct{ http.RoundTripper }

const hiddenLocation = "Hidden-Location"

func (t hideRedirects) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.RoundTripper.RoundTrip(request)
	if err == nil {
		response.Header.Set(hiddenLocation, response.Header.Get("Location"))
		response.Header.Del("Location")
	}
	return response, err
}

// get requests u, and passes the response to read. The timeout covers both.
func (f *fetcher) get(ctx context.Context, client *http.Client, u *url.URL, read func(*http.Response) error) error {
	ctx, cancel := context.WithTimeoutCause(ctx, f.timeout, fmt.Errorf("no answer within %v", f.timeout))
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return errInvalidURL
	}
	request.Header.Set("User-Agent", userAgent)
	response, err := client.Do(request)
	if err != nil {
		cause := errors.Unwrap(err) // the *url.Error only repeats the URL
		if strings.Contains(cause.Error(), "Location header") {
			return fmt.Errorf("its Location is %w", errInvalidURL)
		}
		return cause
	}
	defer func() { _ = response.Body.Close() }()
	return read(response)
}

// A page is the answer to a request for a link.
type page struct {
	location    string // set if it is a redirect
	contentType string
	html        []byte
}

// getPage requests u. It reads the body only if that is wanted, and is HTML.
func (f *fetcher) getPage(ctx context.Context, u *url.URL, wantBody bool) (p page, err error) {
	err = f.get(ctx, f.single, u, func(response *http.Response) (err error) {
		if response.StatusCode >= http.StatusBadRequest {
			return newStatusError(response)
		}
		switch response.StatusCode {
		case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther, http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
			if p.location = response.Header.Get(hiddenLocation); p.location == "" {
				return fmt.Errorf("%s without a Location", response.Status)
			}
			return nil
		}
		if !wantBody {
			return nil
		}
		p.contentType = response.Header.Get("Content-Type")
		body := bufio.NewReader(io.LimitReader(response.Body, maxPageSize+1))
		if !isHTML(p.contentType, body) {
			return nil
		}
		if p.html, err = io.ReadAll(body); len(p.html) > maxPageSize {
			return fmt.Errorf("its links were not checked, because it is larger than %d MiB", maxPageSize>>20)
		}
		return err
	})
	return p, err
}

func isHTML(contentType string, body *bufio.Reader) bool {
	if contentType == "" {
		start, _ := body.Peek(512) // a shorter body will do
		contentType = http.DetectContentType(start)
	}
	mediaType, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	mediaType = strings.TrimSpace(mediaType)
	return mediaType == "text/html" || mediaType == "application/xhtml+xml"
}

// A statusError is a response that reports a failure.
type statusError struct {
	status string
	busy   bool          // the request is worth repeating
	pause  time.Duration // from the header Retry-After
}

func (e *statusError) Error() string { return e.status }

func newStatusError(response *http.Response) error {
	e, retryAfter := &statusError{status: response.Status}, response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(retryAfter, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		e.pause = time.Duration(seconds) * time.Second
	} else if at, err := http.ParseTime(retryAfter); err == nil {
		e.pause = time.Until(at)
	}
	e.busy = e.pause <= maxPause && (response.StatusCode == http.StatusTooManyRequests || response.StatusCode == http.StatusServiceUnavailable)
	return e
}

// asBusy returns err as a *statusError if the request is worth repeating, and otherwise nil.
func asBusy(err error) *statusError {
	if e, ok := errors.AsType[*statusError](err); ok && e.busy {
		return e
	}
	return nil
}
