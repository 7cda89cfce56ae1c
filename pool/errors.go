package pool

import (
	"errors"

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

// The values of panics.
var (
	errZeroPool   = pkg.Errorf("a Pool must be made by New")
	errLeaseEnded = pkg.Errorf("the lease has ended")
	errNilFunc    = pkg.Errorf("nil function")
)
