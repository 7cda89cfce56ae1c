package detached

import (
	"context"
	"runtime/pprof"
)

// Label gives the calling goroutine the profiler labels of ctx, in place of those
// that it inherited or that its last function left. Call it only on a goroutine
// that the library started.
func Label(ctx context.Context) { pprof.SetGoroutineLabels(ctx) }

// HasLabels reports whether ctx carries profiler labels.
func HasLabels(ctx context.Context) bool { return ctx.Value(labelsKey) != nil }

// CacheLabels looks up the profiler labels of c once, and must be called before c is
// shared. Work that wraps its context and resubmits itself grows a chain of contexts,
// and without the cache each Label would walk the whole chain.
func (c *Context) CacheLabels() {
	if !c.labelsCached {
		c.labels, c.labelsCached = c.Values.Value(labelsKey), true
	}
}

// labelsKey is the context key under which package pprof keeps its labels.
var labelsKey = keyAskedBy(func(ctx context.Context) { pprof.Label(ctx, "") })
