package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/collections/collections/metrics"
)

const (
	maxBody        = 64 << 10 // bytes
	maxWaitForRoom = 10 * time.Second
)

// newHandler routes requests to p. The mux itself answers a wrong path with 404
// and a wrong method with 405.
func newHandler(p *pipeline) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		metrics.NewQueueCollector("audit", p.audit),
		metrics.NewQueueCollector("telemetry", p.telemetry),
	)
	mux := http.NewServeMux()
	mux.HandleFunc("POST /telemetry", p.serveTelemetry)
	mux.HandleFunc("POST /audit", p.serveAudit)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	return mux
}

func (p *pipeline) serveTelemetry(w http.ResponseWriter, r *http.Request) {
	line, ok := readEvent(w, r, "telemetry")
	if !ok {
		return
	}
	if err := p.addTelemetry(line); err != nil {
		http.Error(w, "the event was not accepted: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.WriteHeader(http.StatusAccepted)
}

// serveAudit waits for room, and then for the flush. The request's context ends neither
// wait, because net/http also cancels it when a client has only closed its sending side
// and still expects the answer. Requests cannot pile up for all that: the first wait has
// a time limit, and only those whose events are in the queue or the batch reach the second.
func (p *pipeline) serveAudit(w http.ResponseWriter, r *http.Request) {
	line, ok := readEvent(w, r, "audit")
	if !ok {
		return
	}
	ctx := context.WithoutCancel(r.Context())
	forRoom, cancel := context.WithTimeout(ctx, maxWaitForRoom)
	defer cancel()
	flushed, err := p.addAudit(forRoom, line)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("the queue had no room for it within %v", maxWaitForRoom)
	}
	if err != nil {
		http.Error(w, "the event was not accepted: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	if _, err := flushed.Get(ctx); err != nil {
		http.Error(w, "the event may not have been written: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

// readEvent returns the request's body as a line of the file. If the body is no
// event, it answers the request and reports false.
func readEvent(w http.ResponseWriter, r *http.Request, kind string) (line []byte, ok bool) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBody))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		http.Error(w, fmt.Sprintf("the body is longer than %d bytes", maxBody), http.StatusRequestEntityTooLarge)
		return nil, false
	}
	var object string
	if err == nil {
		object, err = onOneLine(body)
	}
	if err != nil {
		http.Error(w, "the body must be one JSON object: "+err.Error(), http.StatusBadRequest)
		return nil, false
	}
	line = fmt.Appendf(nil, `{"kind":%q,"event":%s}`+"\n", kind, object)
	if !json.Valid(line) { // the line is one level deeper than the body
		http.Error(w, "the body is nested too deeply to be read back", http.StatusBadRequest)
		return nil, false
	}
	return line, true
}

// unicodeNewlines escapes the characters that JSON allows in a string, but at which
// some programs split lines.
var unicodeNewlines = strings.NewReplacer("\u0085", `\u0085`, "\u2028", `\u2028`, "\u2029", `\u2029`)

// onOneLine checks that body is a JSON object, and removes its line breaks. It does
// not decode the object, so that large numbers and the order of keys stay as they were.
func onOneLine(body []byte) (string, error) {
	body = bytes.TrimPrefix(body, []byte("\ufeff")) // the byte order mark of some editors
	if !utf8.Valid(body) {
		return "", errors.New("it is not UTF-8")
	}
	var compact bytes.Buffer
	if err := json.Compact(&compact, body); err != nil {
		return "", err
	}
	if compact.Bytes()[0] != '{' {
		return "", errors.New("it is another kind of value")
	}
	return unicodeNewlines.Replace(compact.String()), nil
}
