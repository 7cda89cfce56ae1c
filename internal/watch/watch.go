// Package watch records the goroutines that sleep in the library, and finds the
// cycles and the stalls among them. Package wait feeds it and package aqs/inspect
// presents it. It imports neither, so a program pays for a report only if it
// imports the latter.
//
// A type tells it three things:
//
//   - what each wait is, through a [Source];
//   - whether such a wait can stall and how matters stand, through a [Resource];
//   - who takes and releases it, through a [Tracker].
//
// Cycles need only the first, since a lock is asked for its owner when somebody
// waits for it. Holds are recorded only while a subscriber asks for them.
package watch

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// Options is what one subscriber wants. Each function may be nil. It is called on
// a new goroutine, because the one that made the find must stay free to go on.
type Options struct {
	TrackHolds  bool          // OnInversion needs it
	StallAfter  time.Duration // positive if OnStall is set
	OnCycle     func([]View)
	OnStall     func(Stall)
	OnInversion func(Inversion)
}

// session is the recorder and its subscribers. It is replaced, never changed.
type session struct {
	recorder    *Recorder
	subscribers []*Options
}

var (
	// active is nil while nobody subscribes. It is the only global that leads to a waiter.
	active seam.Pointer[session]
	// These count all subscribers, and those that track holds.
	subscribed, trackers seam.QuietInt64
)

// Active returns the recorder, or nil while recording is off.
func Active() *Recorder {
	if s := active.Load(); s != nil {
		return s.recorder
	}
	return nil
}

// Recording reports whether anybody subscribes. It is true whenever there is a recorder.
func Recording() bool { return subscribed.Load() != 0 }

// Tracking reports whether holds must be reported to a [Tracker].
func Tracking() bool { return trackers.Load() != 0 }

// Trackers is not zero while Tracking reports true. A fast path can test it together with a word of its own.
func Trackers() int64 { return trackers.Load() }

// Subscribers returns the options of those that subscribe now.
func Subscribers() []*Options {
	if s := active.Load(); s != nil {
		return s.subscribers
	}
	return nil
}

// Subscribe keeps recording on until cancel is first called.
func Subscribe(opts Options) (cancel func()) {
	// The counts rise first and fall last, so that nothing looks for stalls while an
	// executor does not note its progress.
	opts.count(+1)
	r := update(func(subs []*Options) []*Options { return append(subs, &opts) })
	var undo []func()
	if opts.OnInversion != nil {
		undo = append(undo, r.watchOrder(opts.OnInversion))
	}
	if opts.OnStall != nil {
		undo = append(undo, r.watchStalls(opts.StallAfter, opts.OnStall))
	}

	var canceled seam.QuietBool
	return func() {
		if canceled.Swap(true) {
			return
		}
		for _, f := range undo {
			f()
		}
		update(func(subs []*Options) []*Options {
			return slices.DeleteFunc(subs, func(o *Options) bool { return o == &opts })
		})
		opts.count(-1)
	}
}

func (o *Options) count(delta int64) {
	subscribed.Add(delta)
	if o.TrackHolds {
		trackers.Add(delta)
	}
}

// update lets edit change a copy of the subscribers, and returns their recorder.
// The first one brings a new recorder, and the last one takes it away.
func update(edit func([]*Options) []*Options) *Recorder {
	for {
		old, next := active.Load(), new(session)
		if old == nil {
			next.recorder = newRecorder()
		} else {
			*next = session{old.recorder, slices.Clone(old.subscribers)}
		}
		r := next.recorder
		if next.subscribers = edit(next.subscribers); len(next.subscribers) == 0 {
			next = nil
		}
		if active.CompareAndSwap(old, next) {
			if next == nil {
				r.stopped.Store(true)
			}
			return r
		}
	}
}

func (r *Recorder) announce(cycle []View) {
	s := active.Load()
	if s == nil || s.recorder != r {
		return
	}
	for _, sub := range s.subscribers {
		if sub.OnCycle != nil {
			seam.Go(func() { sub.OnCycle(cycle) })
		}
	}
}
