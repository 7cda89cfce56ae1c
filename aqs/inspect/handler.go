package inspect

import (
	_ "embed" // for the page's template
	"encoding/json"
	"html/template"
	"io"
	"net/http"
)

// The page shows this much, and says how much more the text has.
const (
	maxPageDeadlocks = 20
	maxPageGroups    = 200
)

// maxJSONHolders keeps n waiters for a lock with n readers from taking n² bytes.
const maxJSONHolders = 100

// Handler serves the report of [Dump] as a page, with a picture of each cycle.
// The page has no script and loads nothing else. Nothing is registered for you:
// mount the handler at any path. It shows stacks, file paths and names to whoever
// asks, so it belongs on a private port.
//
// With ?format=text it serves the text of Dump. With ?format=json it serves an
// object with the fields Enabled, Deadlocks and Waits, in which Waited counts
// nanoseconds, and a wait outside a cycle lists up to 100 Holders and counts the
// rest in MoreHolders. Any other format than those and html gets status 400.
func Handler() http.Handler { return http.HandlerFunc(serve) }

func serve(w http.ResponseWriter, r *http.Request) {
	var contentType string
	var write func(io.Writer) error
	switch r.URL.Query().Get("format") {
	case "", "html":
		contentType, write = "text/html; charset=utf-8", writePage
	case "text":
		contentType, write = "text/plain; charset=utf-8", Dump
	case "json":
		contentType, write = "application/json", writeJSON
	default:
		http.Error(w, "inspect: unknown format; the known ones are html, text and json", http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	_ = write(w) // fails only if the client has gone
}

func writeJSON(w io.Writer) error {
	type boundedWait struct {
		Wait
		MoreHolders int `json:",omitempty"`
	}
	r := newReport()
	waits := make([]boundedWait, len(r.Waits))
	for i, wait := range r.Waits {
		more := max(len(wait.Holders)-maxJSONHolders, 0)
		wait.Holders = wait.Holders[:len(wait.Holders)-more]
		waits[i] = boundedWait{wait, more}
	}
	return json.NewEncoder(w).Encode(struct {
		Enabled   bool
		Deadlocks []Deadlock
		Waits     []boundedWait
	}{r.Enabled, append([]Deadlock{}, r.Deadlocks...), waits})
}

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// page is the data of page.html.
type page struct {
	Headline, WaitsTitle      string
	Deadlocks                 []pageDeadlock
	Groups                    []*group
	MoreDeadlocks, MoreGroups int
}

type pageDeadlock struct {
	Number  int
	Size    string
	Picture picture
	Groups  []*group
}

func writePage(w io.Writer) error {
	r := newReport()
	groups := r.groups()
	p := page{Headline: r.headline(), WaitsTitle: r.waitsTitle(), Groups: groups[:min(len(groups), maxPageGroups)]}
	for i, d := range r.Deadlocks[:min(len(r.Deadlocks), maxPageDeadlocks)] {
		members := d.groups()
		p.Deadlocks = append(p.Deadlocks, pageDeadlock{i + 1, count(len(members), "goroutine"), draw(members), members})
	}
	p.MoreDeadlocks, p.MoreGroups = len(r.Deadlocks)-len(p.Deadlocks), len(groups)-len(p.Groups)
	return pageTemplate.Execute(w, p)
}
