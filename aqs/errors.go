package aqs

import (
	"errors"

	"github.com/collections/collections/internal/misuse"
)

// These errors are used as panic values.
var (
	// ErrNotOwner means that a call requires a lock that the caller does not hold.
	ErrNotOwner = errors.New("aqs: the caller does not hold the lock")
	// ErrOverflow means that a count of holds or permits would overflow.
	ErrOverflow = errors.New("aqs: count overflows")
)

const pkg misuse.Package = "aqs"

var (
	errNilHooks         = pkg.Errorf("nil hooks")
	errNilMutex         = pkg.Errorf("nil *Mutex")
	errNilReentrantLock = pkg.Errorf("nil *ReentrantLock")
	errNilSemaphore     = pkg.Errorf("nil *Semaphore")
	errNilSynchronizer  = pkg.Errorf("nil *Synchronizer")
)
