package queue

import (
	"fmt"

	"github.com/collections/collections/internal/seam"
)

// closure remembers the first close of a queue.
type closure struct {
	failure seam.Pointer[error]
}

func (c *closure) set(cause error) {
	failure := ErrClosed
	if cause != nil {
		failure = fmt.Errorf("%w: %w", ErrClosed, cause)
	}
	c.failure.CompareAndSwap(nil, &failure)
}

func (c *closure) err() error {
	if failure := c.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
