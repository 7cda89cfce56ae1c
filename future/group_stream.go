package future

import (
	"cmp"
	"context"
	"iter"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Stream is [Map] for an input of any length. It calls fn for each element of the
// sequence that in returns, at most limit at a time. It yields the results in the order
// of the input, each as soon as it and those before it are ready.
//
// The input is read on another goroutine, at most 2*limit+1 elements ahead of the loop
// that ranges over the results. The input must return when the context given to in ends.
// Each call of fn gets a child of ctx, which lasts until the loop's body has handled
// that call's result.
//
// If fn or the input fails, the calls for later elements are cancelled, but those for
// earlier ones go on. The sequence yields the earlier results and then the error, and
// ends. A panic or runtime.Goexit is yielded as a [PanicError]. If ctx ends, the sequence
// ends with an error that matches ctx.Err(), the cause of ctx, and the first failure of a
// call or of the input that says more than that.
//
// However the loop ends, the input and every call of fn have by then been cancelled and
// have returned. Elements that were read ahead are dropped. Each loop over the sequence
// calls in afresh. Stream panics if limit is not positive.
func Stream[A, B any](
	ctx context.Context, limit int, in func(context.Context) iter.Seq2[A, error], fn func(context.Context, A) (B, error),
) iter.Seq2[B, error] {
	checkCall(ctx, in == nil || fn == nil)
	checkLimit(limit)
	return func(yield func(B, error) bool) {
		s := &stream[A, B]{ctx: ctx, limit: limit, fn: fn}
		step.Before()
		s.start(in)
		defer s.close()
		for el := s.first(); el != nil; el = s.dropFirst() {
			if el.err != nil {
				s.yielded = el.err
				break
			}
			if !yield(el.result, nil) {
				return
			}
			step.Before()
		}
		if s.yielded == nil || echoes(ctx, s.yielded) {
			s.yielded = s.endError()
		}
		if s.yielded != nil {
			var zero B
			yield(zero, s.yielded)
		}
	}
}

// stream is one loop over the sequence of Stream.
type stream[A, B any] struct {
	ctx   context.Context
	limit int
	fn    func(context.Context, A) (B, error)

	scope                 scope  // of the input and of every call
	worker                func() // s.work, kept so that starting a worker allocates nothing
	inputCtx              context.Context
	cancelInput           context.CancelCauseFunc
	inputSite, outputSite watch.Site
	yielded               error // the error that the loop was given

	// guard protects the rest, and each element until it is done.
	guard     wait.Guard
	window    list.List[*element[A, B]]  // the elements that have been read, and not handled by the loop
	unstarted *list.Node[*element[A, B]] // the first of those that no worker has taken
	workers   int
	starting  bool // a worker has yet to look for its first element
	stopping  bool // the loop has ended
	closed    bool // no further element is wanted
	inputDone bool
	inputErr  error
	input     wait.List // the reader, while the window is full
	output    wait.List // the loop, until the first element is done or, in stop, all goroutines are
}

// element is one call of a stream's function.
type element[A, B any] struct {
	node     list.Node[*element[A, B]]
	ctx      context.Context
	cancel   context.CancelCauseFunc
	canceled bool // by an earlier element's failure, or by the end of the loop
	done     bool
	input    A
	result   B
	err      error
}

// unlock ends every change by the reader or a worker. It wakes the loop if that can go on.
func (s *stream[A, B]) unlock() {
	if first := s.window.First(); first != nil && first.Value.done && !s.stopping || s.quiet() {
		s.output.CompleteAll(nil, &s.guard.Served)
	}
	s.guard.Unlock()
}

// quiet reports whether the input and every call have returned. The guard is held.
func (s *stream[A, B]) quiet() bool { return s.inputDone && s.workers == 0 }

// start begins to read the input.
func (s *stream[A, B]) start(in func(context.Context) iter.Seq2[A, error]) {
	s.inputSite.Op = watch.Op{Verb: "wait for room in stream", Kind: "Stream"}
	s.outputSite.Op = watch.Op{Verb: "wait for next result", Kind: "Stream"}
	s.worker = s.work
	s.inputCtx, s.cancelInput = detached.Child(s.ctx)
	s.scope.begin(true)
	seam.Go(func() {
		defer leaveThread(enterThread(thread{scope: &s.scope}))
		protect(func() error { return readInput(s.inputCtx, in, s.add) }, func(err error) {
			s.guard.Lock()
			s.inputDone, s.inputErr = true, err
			s.unlock()
		})
	})
}

// readInput gives add each element of an input, until add reports false.
func readInput[T any](ctx context.Context, in func(context.Context) iter.Seq2[T, error], add func(context.Context, T) bool) error {
	if seam.Err(ctx) != nil {
		return nil
	}
	detached.Label(ctx)
	elements := in(ctx)
	if elements == nil {
		panic(pkg.Errorf("the input returned a nil sequence"))
	}
	for v, err := range elements {
		if err != nil {
			return err
		}
		if !add(ctx, v) {
			break
		}
	}
	return nil
}

// add puts v into the window. It reports whether another element may be read, after
// waiting for the loop if the window is full. ctx is the input's.
func (s *stream[A, B]) add(ctx context.Context, v A) bool {
	el := &element[A, B]{input: v}
	el.node.Value = el
	el.ctx, el.cancel = detached.Child(s.ctx)
	s.guard.Lock()
	if s.closed {
		s.guard.Unlock()
		el.cancel(nil)
		return false
	}
	s.window.Push(&el.node)
	s.unstarted = cmp.Or(s.unstarted, &el.node)
	unlock := s.guard.Unlock
	if s.wantWorker() {
		unlock = func() { s.guard.Unlock(); seam.Go(s.worker) }
	}
	if s.window.Len()-s.limit > s.limit {
		return wait.Join(ctx, &s.input, &s.guard, &s.inputSite, unlock) == nil
	}
	unlock()
	return seam.Err(ctx) == nil
}

// wantWorker reports whether the caller, which holds the guard, must start a worker. They
// start one after another, because those that are running may well get to the elements first.
func (s *stream[A, B]) wantWorker() bool {
	if s.unstarted == nil || s.workers == s.limit || s.starting {
		return false
	}
	s.workers++
	s.starting = true
	return true
}

// work is a worker goroutine. It calls fn for elements in order, until none is left to
// start. A failure leaves none, so a worker that fails needs no successor.
func (s *stream[A, B]) work() {
	defer leaveThread(enterThread(thread{scope: &s.scope}))
	s.guard.Lock()
	s.starting = false
	for el := s.takeNextAndUnlock(); el != nil; {
		step.Task()
		protect(func() (err error) {
			if err = failure.OfContext(el.ctx); err == nil {
				detached.Label(el.ctx)
				el.result, err = s.fn(el.ctx, el.input)
			}
			return err
		}, func(err error) {
			if err != nil {
				s.cancelAfter(el, canceledBy(err))
			}
			s.guard.Lock()
			el.done, el.err = true, err
			el = s.takeNextAndUnlock()
		})
	}
}

// takeNextAndUnlock returns an element for the calling worker. If there is none, the worker
// no longer counts. The guard is held.
func (s *stream[A, B]) takeNextAndUnlock() (el *element[A, B]) {
	if n := s.unstarted; n != nil {
		el, s.unstarted = n.Value, n.Next()
	} else {
		s.workers--
	}
	more := s.wantWorker()
	s.unlock()
	if more {
		seam.Go(s.worker)
	}
	return el
}

// cancelAfter closes s, and cancels the input and the elements after last, or all if that is nil.
func (s *stream[A, B]) cancelAfter(last *element[A, B], cause error) {
	s.guard.Lock()
	n := s.window.First()
	if last != nil {
		n = last.node.Next()
	}
	s.closed, s.unstarted = true, nil
	var later []*element[A, B]
	for ; n != nil && !n.Value.canceled; n = n.Next() { // what follows a cancelled element is cancelled too
		n.Value.canceled = true
		later = append(later, n.Value)
	}
	s.guard.Unlock()
	s.cancelInput(cause)
	for _, el := range later {
		el.cancel(cause)
	}
}

// first waits until the first element is done, and returns it. It returns nil at the end
// of the input, or once the context has ended.
func (s *stream[A, B]) first() *element[A, B] {
	for seam.Err(s.ctx) == nil {
		s.guard.Lock()
		switch n := s.window.First(); {
		case n != nil && n.Value.done:
			s.guard.Unlock()
			return n.Value
		case n == nil && s.quiet():
			s.guard.Unlock()
			return nil
		}
		_ = sleepIn(s.ctx, &s.output, &s.guard, &s.outputSite, s.guard.Unlock) // the loop looks at the context
	}
	return nil
}

// dropFirst removes the element that the loop has handled, and returns the next as first does.
func (s *stream[A, B]) dropFirst() *element[A, B] {
	s.guard.Lock()
	el := s.window.First().Value
	el.node.Unlink()
	s.input.CompleteAll(nil, &s.guard.Served)
	s.guard.Unlock()
	el.cancel(nil)
	return s.first()
}

// endError returns why first has returned nil, or nil if the input simply ended.
func (s *stream[A, B]) endError() error {
	ended := failure.OfContext(s.ctx)
	if ended == nil {
		return s.inputErr
	}
	s.stop(canceledBy(ended))
	for ctx, err := range s.failures {
		if !echoes(ctx, err) {
			return failure.Join(ended, err)
		}
	}
	return ended
}

// failures yields the errors that the loop has not handled, each with the context of the
// function that returned it. The stream has stopped.
func (s *stream[A, B]) failures(yield func(context.Context, error) bool) {
	for n := s.window.First(); n != nil; n = n.Next() {
		if el := n.Value; el.err != nil && !yield(el.ctx, el.err) {
			return
		}
	}
	if s.inputErr != nil {
		yield(s.inputCtx, s.inputErr)
	}
}

// stop cancels whatever is left, and waits for it.
func (s *stream[A, B]) stop(cause error) {
	s.cancelAfter(nil, cause)
	s.guard.Lock()
	s.stopping = true
	sleepToEnd(&s.output, &s.guard, &s.outputSite, s.unlock)
}

// close ends the loop.
func (s *stream[A, B]) close() {
	s.stop(canceledBy(s.yielded))
	s.scope.end()
	for ctx, err := range s.failures {
		logDroppedPanics(err, s.yielded, context.Cause(ctx))
	}
}
