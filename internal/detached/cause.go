package detached

import (
	"context"
	"errors"
	"fmt"

	"github.com/collections/collections/internal/seam"
)

// WhyEnded returns nil until ctx ends, and then an error that matches both ctx.Err()
// and the context's cause.
func WhyEnded(ctx context.Context) error {
	err := seam.Err(ctx)
	if err == nil {
		return nil
	}
	cause := context.Cause(ctx)
	switch {
	case cause == nil:
		return err
	case errors.Is(cause, err):
		return cause
	}
	return fmt.Errorf("%w: %w", err, cause)
}
