package aqs

import (
	"errors"

	"github.com/collections/collections/internal/misuse"
)

// The values of panics.
var (
	// ErrNotOwner means that the call needs a lock that the caller does not hold.
	ErrNotOwner = errors.New("aqs: the caller does not hold the lock")
	// ErrOverflow means that a count would leave its range.
	ErrOverflow = errors.New("aqs: count overflows")
)

const pkg misuse.Package = "aqs"

var errNilHooks = pkg.Errorf("nil hooks")
