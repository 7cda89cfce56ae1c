package rwlock

import (
	"errors"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/misuse"
)

// ErrUpgrade means that the caller has a read hold, and that waiting for the write
// lock would deadlock. The caller would wait either for itself, or for another
// goroutine that is in Upgrade and waits for the caller. The caller still has its
// holds, and must release them before it tries again.
var ErrUpgrade = errors.New("rwlock: the caller's read hold would deadlock with its wait for the write lock")

const pkg misuse.Package = "rwlock"

var (
	errNilReadWriteLock = pkg.Errorf("nil *ReadWriteLock")
	errNilRWMutex       = pkg.Errorf("nil *RWMutex")
	errNoReadHold       = pkg.Errorf("no read hold: %w", aqs.ErrNotOwner)
	errNoWriteHold      = pkg.Errorf("no write hold: %w", aqs.ErrNotOwner)
	errTooManyReads     = pkg.Errorf("more than %d read holds: %w", maxReads, aqs.ErrOverflow)
	errTooManyWrites    = pkg.Errorf("more than %d write holds: %w", maxWrites, aqs.ErrOverflow)
)
