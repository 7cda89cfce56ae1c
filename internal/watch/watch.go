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
	// wanted counts the subscribers that want each topic recorded.
	wanted [Holds + 1]seam.QuietInt64
)

// Topic is something that can be recorded.
type Topic int

const (
	// Waits are recorded while anybody subscribes.
	Waits Topic = iota
	// Holds are recorded while a subscriber has TrackHolds.
	Holds
)

// Recording reports whether a topic is being recorded. It is the one way to ask whether
// inspection is on, and costs one atomic load.
func Recording(t Topic) bool { return wanted[t].Load() != 0 }

// diversion is the unit of Divert in wanted[Holds], above the count of the subscribers.
const diversion = 1 << 32

// Divert makes Recording(Holds) true until undo is called, although no holds are recorded
// for it. That sends each lock down its slow path, where package aqstest has its steps,
// so the fast path needs no second load.
func Divert() (undo func()) {
	wanted[Holds].Add(diversion)
	return func() { wanted[Holds].Add(-diversion) }
}

// TracksHolds is Recording(Holds) without the effect of Divert.
func TracksHolds() bool { return wanted[Holds].Load()%diversion != 0 }

// Active returns the recorder, for a caller that goes on to use it. It returns nil if there
// is none. Recording(Waits) is true for as long as there is one.
func Active() *Recorder {
	if s := active.Load(); s != nil {
		return s.recorder
	}
	return nil
}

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
	wanted[Waits].Add(delta)
	if o.TrackHolds {
		wanted[Holds].Add(delta)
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
