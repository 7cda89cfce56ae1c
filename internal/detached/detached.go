// Package detached makes contexts for work that outlives the call that asked for it,
// and gives that work its profiler labels.
package detached

import "context"

// Context ends with one context, and has the values of another.
type Context struct {
	context.Context
	Values context.Context

	labels       any
	labelsCached bool
}

// New returns a context that ends when lifetime does, and has the values of values.
// lifetime must have none of its own.
func New(lifetime, values context.Context) *Context {
	if c, ok := values.(*Context); ok {
		values = c.Values // or work that resubmits itself would grow a chain
	}
	return &Context{Context: lifetime, Values: values}
}

// Value asks the lifetime first. That knows one key, by which package context finds
// where a cancellation comes from; without it, each derived context costs a goroutine.
func (c *Context) Value(key any) any {
	if c.labelsCached && key == labelsKey {
		return c.labels
	}
	if v := c.Context.Value(key); v != nil {
		return v
	}
	return c.Values.Value(key)
}
