package pool

import (
	"context"
	"errors"
	"fmt"

	"github.com/collections/collections/internal/misuse"
)

var (
	// ErrClosed means that [Pool.Close] has been called.
	ErrClosed = errors.New("pool: closed")
	// ErrExhausted means that the borrower would have to queue and may not: it
	// called [Pool.TryAcquire], or Config.MaxWaiters others are queued already.
	ErrExhausted = errors.New("pool: exhausted")
)

const pkg misuse.Package = "pool"

var errCloseInCallback = pkg.Errorf("closed, but Close cannot wait for the callback that called it")

// The causes with which the pool cancels a callback's context.
var (
	errClosing     = fmt.Errorf("%w: %w", ErrClosed, context.Canceled)
	errInvalidated = pkg.Errorf("invalidated: %w", context.Canceled)
	errHung        = pkg.Errorf("New seems to hang, and is to be called again: %w", context.Canceled)
	errRetired     = pkg.Errorf("the object was retired: %w", context.Canceled)
)

// The values of panics.
var (
	errNilPool    = pkg.Errorf("nil Pool")
	errZeroPool   = pkg.Errorf("a Pool must be made by New")
	errLeaseEnded = pkg.Errorf("the lease has ended")
	errNilFunc    = pkg.Errorf("nil function")
)
