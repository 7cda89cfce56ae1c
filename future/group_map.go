package future

import (
	"context"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
)

// Map calls fn for each element of in, at most limit at a time, and returns the
// results in the order of in. It returns only once every call has returned.
//
// As in a [Group], the first call to fail cancels the context of the others, and no
// further call starts. Map then returns that failure. If ctx ends before every call has
// started, Map returns the cause of ctx, unless a call has failed first. Along with an error,
// the slice has the results of the calls that succeeded, so that the caller can release
// them, and zero values elsewhere.
//
// Map panics if limit is not positive.
func Map[A, B any](ctx context.Context, limit int, in []A, fn func(context.Context, A) (B, error)) ([]B, error) {
	checkCall(ctx, fn == nil)
	checkLimit(limit)
	out := make([]B, len(in))
	var taken seam.Int64
	mapRest := func(ctx context.Context) error {
		for {
			i := taken.Add(1) - 1
			if i >= int64(len(in)) {
				return nil
			}
			if seam.Err(ctx) != nil {
				return context.Cause(ctx)
			}
			detached.Label(ctx)
			v, err := fn(ctx, in[i])
			if err != nil {
				return err
			}
			out[i] = v
		}
	}

	g, _ := NewGroup(ctx, GroupConfig{})
	g.joined = true
	for range min(limit, len(in)) {
		if taken.Load() >= int64(len(in)) || !g.Go(mapRest) {
			break
		}
	}
	// Wait also fails if Go refused a goroutine. That loses nothing if others made every call.
	if err := g.wait(); len(g.failures) > 0 || taken.Load() < int64(len(in)) {
		return out, err
	}
	return out, nil
}

func checkLimit(limit int) {
	if limit < 1 {
		panic(pkg.Errorf("the limit must be positive, not %d", limit))
	}
}
