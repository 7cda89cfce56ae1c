package future

import (
	"context"
	"iter"
	"slices"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Stream is [Map] for an input of any length. It calls fn for each element of the
// sequence that in returns, at most limit at a time. It yields the results in the order
// of the input, each as soon as it and those before it are ready.
//
// The input is read on another goroutine, at most 2*limit+1 elements ahead of the loop,
// and must return when its context ends. Each call of fn gets a child of ctx, which
// lasts until the loop's body has handled the result.
//
// A failure of fn or of the input, be it an error or a [PanicError], cancels the later
// elements but not the earlier ones. It is yielded in its place, and ends the sequence.
// If ctx ends, the sequence ends with an error that matches ctx.Err() and its cause.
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
		s.start(in)
		defer s.stop()
		for el := s.first(); el != nil; el = s.dropFirst() {
			if el.err != nil {
				s.yielded = el.err
				break
			}
			if !yield(el.result, nil) {
				return
			}
		}
		if s.yielded == nil {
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

	// The groups only supply goroutines: failures travel in the elements.
	reader, workers       Group
	cancelInput           context.CancelCauseFunc
	inputSite, outputSite watch.Site
	yielded               error // the error that the loop was given

	// guard protects the rest, and each element until it is done.
	guard     seam.Guard
	window    list.List[*element[B]] // the elements that have been read, and not handled by the loop
	closed    bool                   // no further element is wanted
	inputDone bool
	inputErr  error
	input     wait.List // the reader, while the window is full
	output    wait.List // the loop, until the first element is done
	served    wait.Batch
}

// element is one call of a stream's function.
type element[B any] struct {
	node     list.Node[*element[B]]
	cancel   context.CancelCauseFunc
	canceled bool // by an earlier element's failure, or by the end of the loop
	done     bool
	result   B
	err      error
}

func (s *stream[A, B]) unlock() { unlockAndWake(&s.guard, &s.served) }

// start begins to read the input, unless the context has ended.
func (s *stream[A, B]) start(in func(context.Context) iter.Seq2[A, error]) {
	s.inputSite.Op = watch.Op{Verb: "wait for room in stream", Kind: "Stream"}
	s.outputSite.Op = watch.Op{Verb: "wait for next result", Kind: "Stream"}
	s.workers.init(context.Background(), GroupConfig{Limit: s.limit, KeepGoing: true})
	ctx, cancel := seam.WithCancelCause(s.ctx)
	s.cancelInput = cancel
	s.reader.Go(func(context.Context) error {
		protect(func() error { return s.read(ctx, in) }, s.endInput)
		return nil
	})
}

func (s *stream[A, B]) read(ctx context.Context, in func(context.Context) iter.Seq2[A, error]) error {
	if seam.Err(ctx) != nil {
		return nil
	}
	detached.Label(ctx)
	for v, err := range in(ctx) {
		if err != nil {
			return err
		}
		if !s.add(v) || !s.awaitRoom(ctx) {
			break
		}
	}
	return nil
}

func (s *stream[A, B]) endInput(err error) {
	s.guard.Lock()
	s.inputDone, s.inputErr = true, err
	if s.window.Len() == 0 {
		s.output.CompleteAll(nil, &s.served)
	}
	s.unlock()
}

// add starts the call for v, or queues it. It reports false if s is closed.
func (s *stream[A, B]) add(v A) bool {
	ctx, cancel := seam.WithCancelCause(s.ctx)
	el := &element[B]{cancel: cancel}
	el.node.Value = el
	s.guard.Lock()
	if s.closed {
		s.guard.Unlock()
		cancel(nil)
		return false
	}
	s.window.Push(&el.node)
	s.guard.Unlock()

	return s.workers.add(func(context.Context) error {
		protect(func() (err error) {
			if err = whyEnded(ctx); err == nil {
				detached.Label(ctx)
				el.result, err = s.fn(ctx, v)
			}
			return err
		}, func(err error) { s.finish(el, err) })
		return nil
	}, true)
}

// awaitRoom reports whether another element may be read, after waiting for the loop if
// the window is full. ctx is the input's.
func (s *stream[A, B]) awaitRoom(ctx context.Context) bool {
	s.guard.Lock()
	if s.window.Len()-s.limit > s.limit {
		return sleep(ctx, &s.input, &s.guard, &s.inputSite, s.guard.Unlock) == nil
	}
	s.guard.Unlock()
	return seam.Err(ctx) == nil
}

// finish records the end of el's call.
func (s *stream[A, B]) finish(el *element[B], err error) {
	if err != nil {
		s.guard.Lock()
		s.cancelFrom(el.node.Next(), canceledBy(err))
	}
	s.guard.Lock()
	el.done, el.err = true, err
	if s.window.First() == &el.node {
		s.output.CompleteAll(nil, &s.served)
	}
	s.unlock()
}

// cancelFrom closes s, frees the guard, and cancels the input and the elements from n on.
func (s *stream[A, B]) cancelFrom(n *list.Node[*element[B]], cause error) {
	s.closed = true
	var later []*element[B]
	for ; n != nil && !n.Value.canceled; n = n.Next() { // what follows a cancelled element is cancelled too
		n.Value.canceled = true
		later = append(later, n.Value)
	}
	s.guard.Unlock()
	s.cancelInput(cause)
	// The last goes first, or a queued call could start in the place of a cancelled one.
	for _, el := range slices.Backward(later) {
		el.cancel(cause)
	}
}

// first waits until the first element is done, and returns it. It returns nil at the end
// of the input, or once the context has ended.
func (s *stream[A, B]) first() *element[B] {
	for seam.Err(s.ctx) == nil {
		s.guard.Lock()
		switch n := s.window.First(); {
		case n != nil && n.Value.done:
			s.guard.Unlock()
			return n.Value
		case n == nil && s.inputDone:
			s.guard.Unlock()
			return nil
		}
		_ = sleep(s.ctx, &s.output, &s.guard, &s.outputSite, s.guard.Unlock) // the loop looks at the context
	}
	return nil
}

// dropFirst removes the element that the loop has handled, and returns the next as first does.
func (s *stream[A, B]) dropFirst() *element[B] {
	s.guard.Lock()
	el := s.window.First().Value
	el.node.Unlink()
	s.input.CompleteAll(nil, &s.served)
	s.unlock()
	el.cancel(nil)
	return s.first()
}

// endError returns why first has returned nil, or nil if the input simply ended.
func (s *stream[A, B]) endError() error {
	if err := whyEnded(s.ctx); err != nil {
		return err
	}
	return s.inputErr
}

// stop cancels whatever is left, and waits for it.
func (s *stream[A, B]) stop() {
	s.guard.Lock()
	s.cancelFrom(s.window.First(), canceledBy(s.yielded))
	_ = s.reader.Wait() // a runtime.Goexit has been recorded by protect too
	_ = s.workers.Wait()
	for n := s.window.First(); n != nil; n = n.Next() {
		logDroppedPanic(n.Value.err, s.yielded)
	}
	logDroppedPanic(s.inputErr, s.yielded)
}
