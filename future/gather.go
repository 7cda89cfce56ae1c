package future

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// All returns a future of the values of fs, in the order given. As soon as one of
// them fails or is cancelled, the result has that one's state and error. With no
// futures it has succeeded already.
//
// After a failure, All neither cancels the other futures nor waits for them. [Map]
// and [Group] do both.
func All[T any](fs ...*Future[T]) *Future[[]T] {
	return gather(fs, func(s State) bool { return s != Succeeded }, sameError[[]T],
		func(fs []*Future[T]) result[[]T] {
			values := make([]T, len(fs))
			for i, f := range fs {
				values[i] = f.result.value
			}
			return succeeded(values)
		})
}

// Any returns a future of the first value that one of fs succeeds with. If none
// does, it fails with their errors joined in the order given. It panics if there
// are no futures.
func Any[T any](fs ...*Future[T]) *Future[T] {
	if len(fs) == 0 {
		panic(pkg.Errorf("no futures given to Any"))
	}
	return gather(fs, func(s State) bool { return s == Succeeded }, sameResult,
		func(fs []*Future[T]) result[T] {
			if len(fs) == 1 {
				r := fs[0].result // unwrapped, or a chain would nest its error as deep as it is long
				r.state = Failed
				return r
			}
			r, errs := result[T]{state: Failed}, make([]error, len(fs))
			for i, f := range fs {
				errs[i], r.unread = f.result.err, joinUnread(r.unread, f.result.unread)
			}
			r.err = errors.Join(errs...)
			return r
		})
}

// Race returns a future with the state and result of whichever of fs is settled
// first. Of those that are settled already, the first given wins. It panics if there
// are no futures.
func Race[T any](fs ...*Future[T]) *Future[T] {
	if len(fs) == 0 {
		panic(pkg.Errorf("no futures given to Race"))
	}
	return gather(fs, State.settled, sameResult, nil)
}

func sameResult[T any](r result[T]) result[T] { return r }

// gather returns a future of the first input to settle in a decisive state, passed
// through convert. If all settle and none is decisive, its result comes from combine.
func gather[T, U any](
	inputs []*Future[T], decisive func(State) bool,
	convert func(result[T]) result[U], combine func([]*Future[T]) result[U],
) *Future[U] {
	checkInputs(inputs...)
	out, inputs, start := new(Future[U]), slices.Clone(inputs), decisions.Load()
	if len(inputs) == 0 {
		out.settle(combine(nil))
	}
	var left seam.Int64
	left.Store(int64(len(inputs)))
	for _, input := range inputs {
		out.onSettle(input.listen(func() published {
			switch {
			case out.State().settled():
			case decisive(input.result.state):
				return out.decide(convert(earliest(inputs, decisive, start).result))
			case left.Add(-1) == 0:
				return out.decide(combine(inputs))
			}
			return nil
		}))
	}
	return out
}

// earliest returns the first of fs to have settled in a decisive state. Among those
// decided up to the number start, that is the first given.
func earliest[T any](fs []*Future[T], decisive func(State) bool, start uint64) (first *Future[T]) {
	for _, f := range fs {
		if s := f.State(); s.settled() && decisive(s) && (first == nil || max(f.decision, start) < first.decision) {
			first = f
		}
	}
	return first
}

// AsCompleted yields each of fs, with its index, as it is settled. Those that are
// settled when the loop begins come first, in the order given. Once ctx has ended,
// the loop ends where it would have to wait, so check ctx.Err() after a short one.
//
// The sequence can be used any number of times, and is attached to the futures
// only while a loop runs.
func AsCompleted[T any](ctx context.Context, fs ...*Future[T]) iter.Seq2[int, *Future[T]] {
	pkg.Context(ctx)
	checkInputs(fs...)
	fs = slices.Clone(fs)
	return func(yield func(int, *Future[T]) bool) {
		var guard seam.Guard
		var unread aqs.Semaphore
		order, settled := make([]int, len(fs)), 0
		detachers := make([]func(), len(fs))
		for i, f := range fs {
			detachers[i] = f.observe(func() {
				guard.Lock()
				order[settled] = i
				settled++
				guard.Unlock()
				unread.Release(1)
			})
		}
		defer func() {
			for _, detach := range detachers {
				detach()
			}
		}()
		op := watch.Op{Verb: "wait for next future", Kind: "futures"}
		for turn := range fs {
			if !unread.TryAcquire(1) && unread.Acquire(watch.Within(ctx, op), 1) != nil && !unread.TryAcquire(1) {
				return
			}
			i := order[turn]
			detachers[i]() // also waits until the result is shown, which follows the observers
			if !yield(i, fs[i]) {
				return
			}
		}
	}
}

func checkInputs[T any](fs ...*Future[T]) {
	if slices.Contains(fs, nil) {
		panic(errNilFuture)
	}
}
