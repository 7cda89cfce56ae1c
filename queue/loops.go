package queue

import (
	"context"
	"iter"
	"time"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// putAll is PutAll for a queue whose putSome adds at least one element, or fails.
func putAll[T any](ctx context.Context, putters *side, vs []T, putSome func([]T) progress) (n int, err error) {
	pkg.Context(ctx)
	var slept wait.Sleep
	for n < len(vs) && err == nil {
		p := putSome(vs[n:])
		n, err = n+p.moved, p.err
		slept.Add(p.slept)
	}
	putters.record(slept)
	return n, err
}

// takeBatch is TakeBatch for a queue whose takeSome needs room for an element.
func takeBatch[T any](ctx context.Context, takers *side, dst []T, takeSome func() progress) (int, error) {
	pkg.Context(ctx)
	if len(dst) == 0 {
		return 0, nil
	}
	p := takeSome()
	takers.record(p.slept)
	return p.moved, p.err
}

// TakeBatchWithin gathers a batch of elements from q. It waits for one element, and
// then keeps taking elements until dst is full or d has passed since it took the
// first. It returns the number of elements that it stored in dst. If d <= 0, it is
// the same as q.TakeBatch.
//
// Once it has taken an element, it does not fail. If ctx then ends, or the queue is
// closed and empty, it returns the elements that it has, and the next call reports
// the error. If the queue's comparison panics, the elements gathered until then are
// in dst.
func TakeBatchWithin[T any](ctx context.Context, q Blocking[T], dst []T, d time.Duration) (n int, err error) {
	pkg.Context(ctx)
	checkQueue(q)
	if n, err = q.TakeBatch(ctx, dst); err != nil || n == len(dst) || d <= 0 {
		return n, err
	}
	ctx, cancel := seam.WithTimeout(ctx, d)
	defer cancel()
	for n < len(dst) && err == nil {
		var more int
		more, err = q.TakeBatch(ctx, dst[n:])
		n += more
	}
	return n, nil
}

// taker is the part of a queue that a loop needs.
type taker[T any] interface {
	Take(ctx context.Context) (T, error)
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

// takeEach is consume that also yields the error of the last take, unless that is a plain close.
func takeEach[T any](ctx context.Context, q taker[T]) iter.Seq2[T, error] {
	pkg.Context(ctx)
	return func(yield func(T, error) bool) {
		for {
			v, err := q.Take(ctx)
			if err == ErrClosed { //nolint:errorlint // a close with an error wraps ErrClosed
				return
			}
			if !yield(v, err) || err != nil {
				return
			}
		}
	}
}
