package wait

import "github.com/collections/collections/internal/seam"

// Condition is the inside of an aqs.Condition. Through it the library's own types
// complete the calls that wait on a condition, so that those need not take the lock
// again. A type that does so must not also use the condition's Wait or Signal.
type Condition struct {
	List
	Lock Lock
}

// Lock is the lock of a Condition.
type Lock interface {
	// MakeInner says that the lock is a hidden part of another type, and is mostly held
	// for a few instructions. It is called before any other use.
	MakeInner()
	// Prioritize lets no newcomer overtake the goroutines that sleep on the lock now.
	Prioritize()
	// Guard returns the guard that protects the lists of all the lock's conditions.
	Guard() *seam.Guard
}

// Handle is embedded in aqs.Condition. It adds nothing that a user can name.
type Handle struct{ inside Condition }

// NewHandle returns the Handle of a condition of lock.
func NewHandle(lock Lock) Handle { return Handle{Condition{Lock: lock}} }

func (h *Handle) open() *Condition { return &h.inside }

// Open returns the inside of an *aqs.Condition.
func Open(c interface{ open() *Condition }) *Condition { return c.open() }
