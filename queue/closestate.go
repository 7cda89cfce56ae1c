package queue

import (
	"fmt"

	"github.com/collections/collections/internal/seam"
)

// closeState remembers the first close of a queue.
type closeState struct {
	failure seam.Pointer[error]
}

// closedBy returns the failure of a queue that was closed with cause. It calls the
// user's Error method, so it comes before any lock is taken.
func closedBy(cause error) error {
	if cause == nil {
		return ErrClosed
	}
	return fmt.Errorf("%w: %w", ErrClosed, cause)
}

func (c *closeState) set(failure error) { c.failure.CompareAndSwap(nil, &failure) }

func (c *closeState) err() error {
	if failure := c.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
