package queue

import (
	"context"
	"iter"
)

// putAll is PutAll for a queue whose putSome adds at least one element, or fails.
func putAll[T any](ctx context.Context, vs []T, putSome func(context.Context, []T) (int, error)) (n int, err error) {
	pkg.Context(ctx)
	for n < len(vs) && err == nil {
		var added int
		added, err = putSome(ctx, vs[n:])
		n += added
	}
	return n, err
}

// takeBatch is TakeBatch for a queue whose takeSome needs room for an element.
func takeBatch[T any](ctx context.Context, dst []T, takeSome func(context.Context, []T) (int, error)) (int, error) {
	pkg.Context(ctx)
	if len(dst) == 0 {
		return 0, nil
	}
	return takeSome(ctx, dst)
}

// consume takes no element ahead of the loop, so that breaking out loses none.
func consume[T any](ctx context.Context, q Blocking[T]) iter.Seq[T] {
	pkg.Context(ctx)
	return func(yield func(T) bool) {
		for {
			if v, err := q.Take(ctx); err != nil || !yield(v) {
				return
			}
		}
	}
}
