package future

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/queue"
)

// All returns a future of the values of fs, in the order given. As soon as one of
// them fails or is cancelled, the result has that one's state and error. With no
// futures it has succeeded already.
func All[T any](fs ...*Future[T]) *Future[[]T] {
	values := make([]T, len(fs))
	out := gather(fs,
		func(i int, r result[T]) (result[[]T], bool) {
			values[i] = r.value
			return sameError[[]T](r), r.state != Succeeded
		},
		func() result[[]T] { return succeeded(values) })
	if len(fs) == 0 {
		out.settle(succeeded(values))
	}
	return out
}

// Any returns a future of the first value that one of fs succeeds with. If none
// does, it fails with their errors joined in the order given. It panics if there
// are no futures.
func Any[T any](fs ...*Future[T]) *Future[T] {
	if len(fs) == 0 {
		panic(pkg.Errorf("no futures given to Any"))
	}
	errs := make([]error, len(fs))
	return gather(fs,
		func(i int, r result[T]) (result[T], bool) {
			errs[i] = r.err
			return r, r.state == Succeeded
		},
		func() result[T] {
			if len(errs) == 1 {
				return failed[T](errs[0]) // or a chain would nest its error as deep as it is long
			}
			return failed[T](errors.Join(errs...))
		})
}

// Race returns a future with the state and result of whichever of fs is settled
// first. Of those that are settled already, the first given wins. It panics if there
// are no futures.
func Race[T any](fs ...*Future[T]) *Future[T] {
	if len(fs) == 0 {
		panic(pkg.Errorf("no futures given to Race"))
	}
	return gather(fs, func(_ int, r result[T]) (result[T], bool) { return r, true }, nil)
}

// gather shows each input's result to each, until that reports a final one. If it
// never does, the result comes from last.
func gather[T, U any](
	inputs []*Future[T], each func(i int, r result[T]) (_ result[U], final bool), last func() result[U],
) *Future[U] {
	checkInputs(inputs...)
	out := new(Future[U])
	var left seam.Int64
	left.Store(int64(len(inputs)))
	for i, input := range inputs {
		out.onSettle(input.listen(func() decided {
			if r, final := each(i, input.result); final {
				return out.decide(r)
			}
			if left.Add(-1) == 0 {
				return out.decide(last())
			}
			return nil
		}))
	}
	return out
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
		settled := queue.NewLinkedBlockingQueue[int](queue.Unbounded)
		detachers := make([]func(), len(fs))
		for i, f := range fs {
			detachers[i] = f.listen(func() decided {
				_ = settled.TryPut(i) // it is never full or closed
				return nil
			})
		}
		defer func() {
			for _, detach := range detachers {
				detach()
			}
		}()
		for range fs {
			i, err := settled.Take(ctx)
			if err != nil {
				i, err = settled.TryTake()
			}
			if err != nil || !yield(i, fs[i]) {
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
