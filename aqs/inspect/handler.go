package inspect

import (
	_ "embed" // for the page's template
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"net/http"
)

// The page shows this much, and says how much more the text has.
const (
	maxPageSections = 20 // each of deadlocks, stalls and inversions
	maxPageGroups   = 200
)

// These keep n waiters for a lock with n readers from taking n² bytes.
const (
	maxJSONHolders = 100
	maxJSONHolds   = 10
)

// Handler serves the report of [Dump] as a page, with a picture of each cycle.
// The page has no script and loads nothing else. Nothing is registered for you:
// mount the handler at any path. It shows stacks, file paths and names to whoever
// asks, so it belongs on a private port.
//
// With ?format=text it serves the text of Dump, and with ?format=pprof the profile of
// [WriteProfile]. With ?format=json it serves an object with the fields Enabled,
// Deadlocks and Waits, and Stalls and Inversions if there are any. Durations count
// nanoseconds. A wait outside a deadlock lists up to 100 Holders and 10 Holds, and
// counts the rest in MoreHolders and MoreHolds. With ?format=html it serves the page,
// and any other format gets status 400. The page shows up to 20 sections of each kind and
// 200 stacks in a section, and counts the rest.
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
	case "pprof":
		contentType, write = "application/octet-stream", WriteProfile
	default:
		http.Error(w, "inspect: unknown format; the known ones are pprof, html, text and json", http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	_ = write(w) // fails only if the client has gone
}

type jsonWait struct {
	Wait
	MoreHolders int `json:",omitempty"`
	MoreHolds   int `json:",omitempty"`
}

type jsonStall struct {
	Stall
	Waits []jsonWait
}

func boundWaits(waits []Wait) []jsonWait {
	bounded := make([]jsonWait, len(waits))
	for i, w := range waits {
		b := jsonWait{w, max(len(w.Holders)-maxJSONHolders, 0), max(len(w.Holds)-maxJSONHolds, 0)}
		b.Holders, b.Holds = w.Holders[:len(w.Holders)-b.MoreHolders], w.Holds[:len(w.Holds)-b.MoreHolds]
		bounded[i] = b
	}
	return bounded
}

func writeJSON(w io.Writer) error {
	r := newReport()
	var stalls []jsonStall
	for _, s := range r.Stalls {
		stalls = append(stalls, jsonStall{s, boundWaits(s.Waits)})
	}
	return json.NewEncoder(w).Encode(struct {
		Enabled    bool
		Deadlocks  []Deadlock
		Stalls     []jsonStall `json:",omitempty"`
		Inversions []Inversion `json:",omitempty"`
		Waits      []jsonWait
	}{r.Enabled, append([]Deadlock{}, r.Deadlocks...), stalls, r.Inversions, boundWaits(r.Waits)})
}

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// page is the data of page.html.
type page struct {
	Headline string
	Sections []section
}

// section is a deadlock, a stall, an inversion or the other waits.
type section struct {
	Class, Title, Cause string
	Picture             *picture
	Groups              []*group
	Stacks              []captioned
	MoreGroups          int
	MoreSections        int // of its class
}

func writePage(w io.Writer) error {
	r := newReport()
	p := page{Headline: r.headline()}
	p.addSections(len(r.Deadlocks), func(i int) section {
		d := r.Deadlocks[i]
		title := fmt.Sprintf("Deadlock %d: a cycle of %s", i+1, count(len(d.Cycle), "goroutine"))
		return section{Class: "deadlock", Title: title, Picture: draw(d.Cycle), Groups: d.groups()}
	})
	p.addSections(len(r.featured), func(i int) section {
		s := r.featured[i]
		return section{Class: "stall", Title: fmt.Sprint("Stall ", i+1), Cause: s.Cause, Picture: draw(s.cycle), Groups: s.groups()}
	})
	p.addSections(len(r.Inversions), func(i int) section {
		inversion := r.Inversions[i]
		return section{Class: "inversion", Title: fmt.Sprint("Inversion ", i+1), Cause: inversion.summary(), Stacks: inversion.stacks()}
	})
	if groups := r.otherWaits(); len(groups) > 0 {
		p.addSections(1, func(int) section { return section{Class: "waits", Title: r.waitsTitle(), Groups: groups} })
	}
	return pageTemplate.Execute(w, p)
}

// addSections adds as many of n sections as the page has room for.
func (p *page) addSections(n int, build func(i int) section) {
	for i := range min(n, maxPageSections) {
		s := build(i)
		s.MoreGroups = max(len(s.Groups)-maxPageGroups, 0)
		s.Groups = s.Groups[:len(s.Groups)-s.MoreGroups]
		if i == maxPageSections-1 {
			s.MoreSections = n - maxPageSections
		}
		p.Sections = append(p.Sections, s)
	}
}
