package wait

import (
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// Condition is the inside of an aqs.Condition. Through it the library's own types
// complete the calls that wait on a condition, so that those need not take the lock
// again. A type that does so must not also use the condition's Wait or Signal.
type Condition struct {
	List
	Lock  Lock
	Guard *seam.Guard // the lock's; it guards the List and Offered
	Site  watch.Site  // how inspection shows the completing waits
	// Offered says that the first waiter has been woken to take its turn. If it
	// leaves instead, it must wake the next.
	Offered bool
}

// Lock is the lock of a Condition.
type Lock interface {
	// MakeInner says that the lock is a hidden part of another type, and is mostly held
	// for a few instructions. It is called before any other use.
	MakeInner()
	// Prioritize lets no newcomer overtake the goroutines that sleep on the lock now.
	Prioritize()
}

// Handle is embedded in aqs.Condition. It adds nothing that a user can name.
type Handle struct{ inside Condition }

func (h *Handle) open() *Condition { return &h.inside }

// Open returns the inside of an *aqs.Condition.
func Open(c interface{ open() *Condition }) *Condition { return c.open() }
