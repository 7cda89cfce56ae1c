package future

import (
	"context"
)

// Then returns the future of fn, which runs on a new goroutine with f's value once
// f has succeeded. If f fails or is cancelled, fn does not run, and the result has
// f's state and error. It treats ctx as [NewFutureTask] does.
func Then[T, U any](ctx context.Context, f *Future[T], fn func(context.Context, T) (U, error)) *Future[U] {
	checkCall(ctx, fn == nil)
	return chain(ctx, f,
		func(ctx context.Context) (U, error) { return fn(ctx, f.result.value) },
		func() (result[U], bool) { return sameError[U](f.result), f.result.state != Succeeded })
}

// Catch returns the future of fn, which runs on a new goroutine with f's error once
// f has failed or been cancelled. If f succeeds, fn does not run, and the result has
// f's value. It treats ctx as [NewFutureTask] does.
func Catch[T any](ctx context.Context, f *Future[T], fn func(context.Context, error) (T, error)) *Future[T] {
	checkCall(ctx, fn == nil)
	return chain(ctx, f,
		func(ctx context.Context) (T, error) {
			_, err := f.result.read()
			return fn(ctx, err)
		},
		func() (result[T], bool) { return f.result, f.result.state == Succeeded })
}

// chain starts fn once input has its result, unless bypass then supplies one
// in fn's place.
func chain[T, U any](
	ctx context.Context, input *Future[T], fn func(context.Context) (U, error), bypass func() (result[U], bool),
) *Future[U] {
	checkInputs(input)
	out := NewFutureTask(ctx, fn)
	out.onSettle(input.listen(func() published {
		// The task's own watch on ctx may be late, and must not lose to a bypass.
		if err := whyEnded(ctx); err != nil {
			return out.decide(canceled[U](err))
		}
		if r, ok := bypass(); ok {
			return out.decide(r)
		}
		out.runOnNewGoroutine(ctx)
		return nil
	}))
	return &out.Future
}
