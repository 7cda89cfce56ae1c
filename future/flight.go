package future

import (
	"context"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Flight lets concurrent callers that want the same thing share one run of a function.
// It is no cache: once a run has ended, nothing of it is kept. The zero value is ready
// to use. A Flight must not be copied after first use.
//
// The return of a function synchronizes before the return of each Do that gets its
// result. It also synchronizes before the start of the next run for the same key,
// unless Forget was called for that key in the meantime.
type Flight[K comparable, V any] struct {
	guard seam.Guard             // protects the rest, and each run until it has ended
	runs  map[K]*flightRun[K, V] // those whose functions are running, unless forgotten
	grown bool                   // runs has been large, and is dropped when it is empty
	site  watch.Site
}

// flightRun is one call of a function, with those who wait for it.
type flightRun[K comparable, V any] struct {
	key     K
	fn      func(context.Context) (V, error)
	ctx     context.Context
	cancel  context.CancelCauseFunc
	callers wait.List
	// abandoned says that every caller has left. Later ones wait for next, which
	// starts when this run ends. Until then, its prev is this run.
	abandoned  bool
	prev, next *flightRun[K, V]
	value      V
	err        error
}

// smallFlight is the most keys for which an idle Flight keeps its map.
const smallFlight = 8

// Do returns the result of the run that is in progress for key. If there is none, it
// starts one with fn. The function runs on a goroutine of its own. Its context has the
// values of the first caller's context, but not the deadline or cancellation. If the
// function panics or calls runtime.Goexit, each caller gets a [PanicError]. Whenever Do
// returns an error, the value is the zero value.
//
// If ctx ends first, Do returns ctx.Err(), and the run goes on for the other callers.
// When all have given up, the function's context is cancelled. A later caller then
// gets a new run, which starts once the cancelled one has returned.
//
// The function must not call Do with its own key, because it would wait for itself.
func (f *Flight[K, V]) Do(ctx context.Context, key K, fn func(context.Context) (V, error)) (V, error) {
	checkCall(ctx, fn == nil)
	var zero V
	if err := seam.Err(ctx); err != nil {
		return zero, err
	}
	findable := isFindable(key)

	f.guard.Lock()
	r, unlock := f.runs[key], f.guard.Unlock
	switch {
	case r == nil:
		r = newFlightRun(ctx, key, fn)
		f.add(r, findable)
		unlock = func() { f.guard.Unlock(); f.start(r) }
	case r.abandoned:
		if r.next == nil {
			r.next = newFlightRun(ctx, key, fn)
			r.next.prev = r
		}
		r = r.next
	}
	if err := wait.Join(ctx, &r.callers, &f.guard, &f.site, unlock); err != nil {
		f.leave(r, whyEnded(ctx))
		return zero, err
	}
	if r.err != nil {
		return zero, r.err
	}
	return r.value, nil
}

// Forget makes later calls of Do for key start a new run at once, even if one is in
// progress. The run in progress goes on for the callers that already wait for it.
func (f *Flight[K, V]) Forget(key K) {
	if isFindable(key) {
		f.guard.Lock()
		defer f.guard.Unlock()
		f.remove(key)
	}
}

// isFindable reports false for a key that holds a NaN, which a map could never give
// back. It panics for a key that cannot be compared, and so is called without the guard.
func isFindable[K comparable](key K) bool {
	_, found := map[K]struct{}{key: {}}[key]
	return found
}

func newFlightRun[K comparable, V any](ctx context.Context, key K, fn func(context.Context) (V, error)) *flightRun[K, V] {
	r := &flightRun[K, V]{key: key, fn: fn}
	r.ctx, r.cancel = seam.WithCancelCause(context.WithoutCancel(ctx))
	return r
}

func (f *Flight[K, V]) start(r *flightRun[K, V]) {
	seam.Go(func() {
		protect(func() (err error) {
			detached.Label(r.ctx)
			r.value, err = r.fn(r.ctx)
			return err
		}, func(err error) { f.finish(r, err) })
	})
}

// finish gives the result of r to its callers, and starts the run that waits for r.
func (f *Flight[K, V]) finish(r *flightRun[K, V], err error) {
	r.cancel(nil)
	var served wait.Batch
	f.guard.Lock()
	r.err = err
	r.callers.CompleteAll(nil, &served)
	next := r.next
	if next != nil {
		r.next, next.prev = nil, nil
	}
	switch {
	case f.runs[r.key] != r: // it was forgotten
	case next != nil:
		f.runs[r.key] = next
	default:
		f.remove(r.key)
	}
	f.guard.Unlock()
	served.Wake()
	if next != nil {
		f.start(next)
	}
	if served == (wait.Batch{}) {
		logDroppedPanics(err, context.Cause(r.ctx))
	}
}

// leave abandons r if the caller that has just given up, for the given reason, was its last.
func (f *Flight[K, V]) leave(r *flightRun[K, V], reason error) {
	f.guard.Lock()
	last := r.callers.Len() == 0 && !r.abandoned
	if last {
		r.abandoned = true
		if r.prev != nil { // it has not started, and now never will
			r.prev.next = nil
		}
	}
	f.guard.Unlock()
	if last {
		r.cancel(canceledBy(reason))
	}
}

// The methods below need the guard.

func (f *Flight[K, V]) add(r *flightRun[K, V], findable bool) {
	if f.site.Op == (watch.Op{}) {
		f.site.Op = watch.Op{Verb: "wait for shared call", Kind: "Flight"}
	}
	if !findable {
		return
	}
	if f.runs == nil {
		f.runs = map[K]*flightRun[K, V]{}
	}
	f.runs[r.key] = r
	f.grown = f.grown || len(f.runs) > smallFlight
}

func (f *Flight[K, V]) remove(key K) {
	if delete(f.runs, key); f.grown && len(f.runs) == 0 {
		f.runs, f.grown = nil, false
	}
}
