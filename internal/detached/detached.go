// Package detached makes the contexts of the functions that the library runs, and gives
// those functions their profiler labels.
//
// Such a context keeps its values apart from its cancellation. The library's own layers
// have no values, so a new context skips them. A look-up therefore takes the same time
// however deeply functions are nested, and work that resubmits itself grows no chain.
package detached

import (
	"context"

	"github.com/collections/collections/internal/seam"
)

// Context ends with one context, and has the values of another.
type Context struct {
	context.Context
	Values context.Context
	// Owner is a pointer, or nil. As a key, it has a value in this context and in all that
	// are derived from it.
	Owner any

	labels       any
	labelsCached bool
}

// New returns a context that ends when lifetime does, and has the values of values.
func New(lifetime, values context.Context) *Context {
	c := &Context{Values: values}
	if inner, ok := values.(*Context); ok {
		*c = *inner
	}
	c.Context = lifetime
	return c
}

// Child is context.WithCancelCause.
func Child(parent context.Context) (*Context, context.CancelCauseFunc) {
	lifetime, cancel := seam.WithCancelCause(parent)
	c := New(lifetime, parent)
	c.CacheLabels()
	return c, cancel
}

// Value implements context.Context.
func (c *Context) Value(key any) any {
	switch {
	case key == labelsKey && c.labelsCached:
		return c.labels
	case key == cancelKey:
		return c.Context.Value(key)
	case key == c.Owner && key != nil:
		return c.Owner
	}
	return c.Values.Value(key)
}

// cancelKey is the key by which package context finds where a cancellation comes from.
// Without it, a context has no cause, and each one derived from it costs a goroutine.
var cancelKey = keyAskedBy(func(ctx context.Context) { _ = context.Cause(ctx) })

// keyAskedBy returns the key that lookUp asks a context for.
func keyAskedBy(lookUp func(context.Context)) any {
	probe := &keyProbe{Context: context.Background()}
	lookUp(probe)
	return probe.key
}

// keyProbe is a context that remembers the key that it was asked for.
type keyProbe struct {
	context.Context
	key any
}

// Err reports a cancellation, because context.Cause looks no further without one.
func (*keyProbe) Err() error { return context.Canceled }

func (p *keyProbe) Value(key any) any {
	p.key = key
	return nil
}
