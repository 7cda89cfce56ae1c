//go:build explore

package explore

import (
	"context"
	"time"
)

// The methods of seam.Scheduler.

func (r *run) Step(op string) { r.pause(op) }

func (r *run) Wrote() {
	if r.afterWrites && !r.over {
		r.pause("go on after that")
	}
}

func (r *run) Block(op string, ready func() bool) {
	t := r.current
	t.ready = ready
	r.pause(op)
	t.ready = nil
}

func (r *run) Park(ctx context.Context, tokens *int) error {
	t := r.current
	t.tokens = tokens
	r.Block("park", func() bool { return *tokens > 0 || ctx.Err() != nil })
	t.tokens = nil
	if err := ctx.Err(); err != nil && (*tokens == 0 || r.flip()) { // like a select with both cases ready
		return err
	}
	*tokens--
	return nil
}

func (r *run) Yield() {
	t := r.current
	t.behind = t.behind[:0]
	for _, u := range r.threads {
		if u != t && u.enabled() {
			t.behind = append(t.behind, u)
		}
	}
	r.pause("yield")
}

func (r *run) Go(f func()) {
	r.pause("start a goroutine")
	r.spawn(f)
}

func (r *run) GoroutineID() int64 { return int64(r.current.id) }

func (r *run) Clock() time.Duration { return r.clock }

func (r *run) Reached(t time.Duration) bool {
	if r.clock < t && !r.aged && !r.over && r.flip() {
		r.aged, r.clock = true, t
		r.log("--  the clock passes a threshold")
	}
	return r.clock >= t
}

func (r *run) AfterFunc(d time.Duration, f func()) (stop func() bool) {
	r.pause("start a timer")
	origin := r.origin()
	e := &event{what: "a timer fires", isTimer: true, at: r.clock + min(d, 2*horizon), fire: func() { r.spawn(f).origin = origin }}
	r.addEvent(e)
	return func() bool {
		r.pause("stop a timer")
		return r.removeEvent(e)
	}
}

func (r *run) OnDone(ctx context.Context, f func()) (stop func() bool) {
	r.pause("watch a context")
	t := r.spawn(f)
	t.dormant = true
	t.ready = func() bool {
		if ctx.Err() == nil {
			return false
		}
		t.dormant = false
		return true
	}
	return func() bool {
		r.pause("stop watching a context")
		if t.done || ctx.Err() != nil {
			return false
		}
		t.done = true
		return true
	}
}
