// Package watch records the goroutines that sleep in the library, and
// finds the cycles among them. Package wait feeds it and package aqs/inspect
// presents it. It imports neither, so a program pays for a report only if it
// imports the latter.
//
// Holds are never recorded, which is why a call that does not wait pays nothing:
// a lock is asked for its holders when somebody waits for it.
package watch

import (
	"slices"

	"github.com/collections/collections/internal/seam"
)

// session is the recorder and whoever wants its cycles. It is replaced, never changed.
type session struct {
	recorder    *Recorder
	subscribers []*subscriber
}

type subscriber struct{ onCycle func([]View) }

// active is nil while nobody subscribes. It is the only global that leads to a waiter.
var active seam.Pointer[session]

// Active returns the recorder, or nil while recording is off.
func Active() *Recorder {
	if s := active.Load(); s != nil {
		return s.recorder
	}
	return nil
}

// Subscribe keeps recording on until cancel is first called. Each cycle that
// closes meanwhile goes to onCycle, unless that is nil, on a new goroutine: the
// waiter that found it must stay free to take its turn.
func Subscribe(onCycle func([]View)) (cancel func()) {
	sub := &subscriber{onCycle}
	update(func(subs []*subscriber) []*subscriber { return append(subs, sub) })
	return func() {
		update(func(subs []*subscriber) []*subscriber {
			return slices.DeleteFunc(subs, func(s *subscriber) bool { return s == sub })
		})
	}
}

// update lets edit change a copy of the subscribers. The first one brings a new
// recorder, and the last one takes it away.
func update(edit func([]*subscriber) []*subscriber) {
	for {
		old, next := active.Load(), new(session)
		if old == nil {
			next.recorder = newRecorder()
		} else {
			*next = session{old.recorder, slices.Clone(old.subscribers)}
		}
		if next.subscribers = edit(next.subscribers); len(next.subscribers) == 0 {
			next = nil
		}
		if active.CompareAndSwap(old, next) {
			return
		}
	}
}

func (r *Recorder) announce(cycle []View) {
	s := active.Load()
	if s == nil || s.recorder != r {
		return
	}
	for _, sub := range s.subscribers {
		if sub.onCycle != nil {
			seam.Go(func() { sub.onCycle(cycle) })
		}
	}
}
