package future

import (
	"context"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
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
	guard wait.Guard             // protects the rest, and each run until it has ended
	runs  map[K]*flightRun[K, V] // those whose functions are running, unless forgotten
	grown bool                   // runs has been large, and is dropped when it is empty
	site  watch.Site
}

// flightRun is one call of a function, with those who wait for it.
type flightRun[K comparable, V any] struct {
	scope   scope
	relay   relay
	key     K
	fn      func(context.Context) (V, error)
	ctx     context.Context
	cancel  context.CancelCauseFunc
	started time.Duration // alarm.Never until then
	callers wait.List
	// keepers counts the callers that came while the run was young, and have not given up.
	// Once it is zero the run is abandoned. Other callers then wait for next, which starts
	// when this run ends. Until then, its prev is this run.
	keepers    int
	prev, next *flightRun[K, V]
	value      V
	err        error
}

const (
	// smallFlight is the most keys for which an idle Flight keeps its map.
	smallFlight = 8
	// youngRun is the age up to which a new caller keeps a run alive.
	youngRun = 30 * time.Second
)

// errAbandoned tells the callers that did not keep a run alive to ask again.
var errAbandoned = pkg.Errorf("the run was abandoned")

// Do returns the result of the run that is in progress for key. If there is none, it
// starts one with fn. The function runs on a goroutine of its own. Its context has the
// values of the first caller's context, but not the deadline or cancellation. If the
// function panics or calls runtime.Goexit, each caller gets a [PanicError]. Whenever Do
// returns an error, the value is the zero value.
//
// If ctx ends first, Do returns ctx.Err(), and the run goes on for the other callers. When
// all who came in its first 30 seconds have given up, the function's context is cancelled, so
// a stream of new callers cannot keep a hung run alive. Later callers then get a new run,
// which starts once the cancelled one has returned.
//
// If the function calls Do with its own key, that call returns [ErrDeadlock].
func (f *Flight[K, V]) Do(ctx context.Context, key K, fn func(context.Context) (V, error)) (v V, err error) {
	step.Before()
	checkCall(ctx, fn == nil)
	for err = errAbandoned; err == errAbandoned; { //nolint:errorlint // it is never wrapped
		v, err = f.join(ctx, key, fn)
	}
	return v, err
}

// join waits until a run for key has ended, and returns its result.
func (f *Flight[K, V]) join(ctx context.Context, key K, fn func(context.Context) (V, error)) (v V, err error) {
	if err = seam.Err(ctx); err != nil {
		return v, err
	}
	findable, now := isFindable(key), seam.Clock()
	f.guard.Lock()
	r := f.runs[key]
	first, start := r == nil, r == nil
	switch {
	case start:
		r = newFlightRun(ctx, key, fn)
		r.started = now
		f.add(r, findable)
	case waitsForCaller(func(s *scope) bool { return s == &r.scope }):
		f.guard.Unlock()
		return v, ErrDeadlock
	case r.keepers == 0:
		if first = r.next == nil; first {
			r.next = newFlightRun(ctx, key, fn)
			r.next.prev = r
		}
		r = r.next
	}
	keeper := now <= alarm.Add(r.started, youngRun)
	if keeper {
		r.keepers++
	}
	s := newSleeper()
	err = s.join(ctx, &r.callers, &f.guard, &f.site, func() {
		f.guard.Unlock()
		if start {
			seam.Go(func() { f.run(r) })
		} else {
			s.share(&r.relay)
		}
	})
	s.close()
	if err == nil {
		return r.value, r.err
	}
	if first {
		r.scope.joined.Store(false)
	}
	if keeper {
		f.leave(ctx, r)
	}
	return v, err
}

// Forget makes later calls of Do for key start a new run at once, even if one is in
// progress. The run in progress goes on for the callers that already wait for it.
func (f *Flight[K, V]) Forget(key K) {
	step.Before()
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
	r := &flightRun[K, V]{key: key, fn: fn, started: alarm.Never}
	lifetime, cancel := seam.WithCancelCause(context.Background())
	r.ctx, r.cancel = detached.New(lifetime, ctx), cancel
	r.scope.relay, r.scope.inFlight = &r.relay, true
	r.scope.begin(true)
	return r
}

// run is the goroutine of r.
func (f *Flight[K, V]) run(r *flightRun[K, V]) {
	defer leaveThread(enterThread(thread{scope: &r.scope}))
	protect(func() error {
		detached.Label(r.ctx)
		v, err := r.fn(r.ctx)
		if err == nil {
			r.value = v
		}
		return err
	}, func(err error) { f.finish(r, err) })
}

// finish gives the result of r to its callers, and starts the run that waits for r.
func (f *Flight[K, V]) finish(r *flightRun[K, V], err error) {
	r.cancel(nil)
	r.scope.end()
	f.guard.Lock()
	r.err = err
	r.callers.CompleteAll(nil, &f.guard.Served)
	received := f.guard.Served != wait.Batch{}
	next := r.next
	if next != nil {
		r.next, next.prev, next.started = nil, nil, seam.Clock()
	}
	switch {
	case f.runs[r.key] != r: // it was forgotten
	case next != nil:
		f.runs[r.key] = next
	default:
		f.remove(r.key)
	}
	f.guard.Unlock()
	if next != nil {
		seam.Go(func() { f.run(next) })
	}
	if !received {
		logDroppedPanics(err, context.Cause(r.ctx))
	}
}

// leave abandons r if the caller, whose context has ended, was its last keeper.
func (f *Flight[K, V]) leave(ctx context.Context, r *flightRun[K, V]) {
	f.guard.Lock()
	r.keepers--
	last := r.keepers == 0
	if last {
		r.callers.CompleteAll(errAbandoned, &f.guard.Served)
		if r.prev != nil { // it has not started, and now never will
			r.prev.next = nil
		}
	}
	f.guard.Unlock()
	if last {
		cancelAbandoned(ctx, r.cancel)
	}
}

// cancelAbandoned cancels a shared function whose last caller has left because ctx ended. That
// takes time for each context that the function has derived, and the caller has none left.
func cancelAbandoned(ctx context.Context, cancel context.CancelCauseFunc) {
	seam.Go(func() { cancel(canceledBy(failure.OfContext(ctx))) })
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
