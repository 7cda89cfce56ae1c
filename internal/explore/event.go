//go:build explore

package explore

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/schedule"
)

// horizon is the time on a run's clock after which no timer fires. It keeps
// long timeouts from rescuing a lost wake-up, and periodic ones from going on
// for ever.
const horizon = 10 * time.Second

// event is something that happens outside any goroutine, at a moment that the
// scheduler picks.
type event struct {
	actor   int
	what    string
	isTimer bool
	at      time.Duration
	fire    func()
}

func (r *run) addEvent(e *event) {
	r.nEvents++
	e.actor = -r.nEvents
	r.events = append(r.events, e)
}

func (r *run) removeEvent(e *event) bool {
	i := slices.Index(r.events, e)
	if i >= 0 {
		r.events = slices.Delete(r.events, i, i+1)
	}
	return i >= 0
}

// listEvents adds to options the events that can fire. Of the timers, that is
// the earliest.
func (r *run) listEvents(cost int) {
	var timer *event
	for _, e := range r.events {
		switch {
		case !e.isTimer:
			r.options = append(r.options, schedule.Option{Actor: e.actor, Cost: cost})
		case e.at <= horizon && (timer == nil || e.at < timer.at):
			timer = e
		}
	}
	if timer != nil {
		r.options = append(r.options, schedule.Option{Actor: timer.actor, Cost: cost})
	}
}

func (r *run) fire(actor int) {
	e := r.events[slices.IndexFunc(r.events, func(e *event) bool { return e.actor == actor })]
	r.removeEvent(e)
	r.clock = max(r.clock, e.at)
	r.log("--  %s", e.what)
	e.fire()
}
