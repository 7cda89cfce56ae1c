package queue

import (
	"fmt"

	"github.com/collections/collections/internal/seam"
)

// closeState remembers the first close of a queue.
type closeState struct {
	failure seam.Pointer[error]
}

func (c *closeState) set(cause error) {
	failure := ErrClosed
	if cause != nil {
		failure = fmt.Errorf("%w: %w", ErrClosed, cause)
	}
	c.failure.CompareAndSwap(nil, &failure)
}

func (c *closeState) err() error {
	if failure := c.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
