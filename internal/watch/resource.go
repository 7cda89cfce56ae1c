package watch

import (
	"time"

	"github.com/collections/collections/internal/seam"
)

// Resource is something that a healthy program does not wait long for. Only the waits
// for a Resource can be a stall. Any goroutine may call Status, which must not wait
// for the user's code.
type Resource interface {
	Status() Status
}

// Need is what the waiters for a Resource lack. Where that is all there is to say,
// it is the Resource itself.
type Need int

// The needs. The zero Need is that of a wait that cannot stall.
const (
	NeedLock Need = iota + 1
	NeedPermits
	NeedObject
	NeedRoom   // in a queue
	NeedWorker // of an executor, for room or for a queued task to start
	NeedPlace  // among the running functions of a group
	NeedDone   // for an item that was taken from a keyed queue
)

// Status implements Resource.
func (n Need) Status() Status { return Status{Need: n} }

// Status is how a Resource stands. Only Need is required.
type Status struct {
	Need Need
	// Progress is when it last served a waiter in a way that ended no recorded wait.
	Progress time.Time
	// Holds is how many holds there are. Fewer may be recorded.
	Holds int

	Permits               int64   // that are available
	InUse, Creating, Size int     // objects
	Workers               []int64 // they count as its holders

	// Unfinished is items that were taken, the oldest first. If HeldUp is set, they are in
	// the way of the waiters. The first then dates the stall, whoever else has been served.
	Unfinished []Item
	HeldUp     bool
}

// Item is an item that was taken from a keyed queue, and has not been finished.
type Item struct {
	Key   any
	Taken time.Time
	Age   time.Duration // set by Snapshot
	// Reports belongs to the item, and lasts until that is finished.
	Reports *Reports
}

// Task is a wait for futures, which may depend on a function in the queue of an executor.
type Task interface {
	// QueuedIn returns the Site of that executor's waits for room, or nil if no such function
	// is ready to start. due is when it became so, if it was scheduled.
	QueuedIn() (executor *Site, due time.Time)
}

// Signal tells when a wait on a condition became a wait for its lock.
type Signal struct {
	sent   seam.Pointer[time.Time]
	record *record
}

// NewSignal returns the Signal for the wait of s, which is on a condition.
func NewSignal(s Subject) *Signal { return &Signal{record: s.recordIn(Active())} }

// Send says that the waiter is now in the lock's queue. It does nothing on a nil Signal.
func (s *Signal) Send() {
	if s != nil {
		now := seam.Now()
		s.record.sleeperCame(now)
		s.sent.Store(&now)
	}
}
