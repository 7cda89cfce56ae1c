package watch

// Lock is what a goroutine waits for. It is a pointer, whose address reports
// show. Any goroutine may call its methods, which name goroutines by their ids
// and nobody by zero.
type Lock interface {
	// Writer returns the exclusive holder.
	Writer() int64
}

// Queue is the queue of an aqs.Synchronizer.
type Queue interface {
	// FirstWriter returns the first waiter, if that waits in exclusive mode.
	FirstWriter() int64
}

// ReadWriteLock is a Lock that knows its shared holders.
type ReadWriteLock interface {
	Lock
	// Upgrader returns the reader that waits for the others to leave.
	Upgrader() int64
	// Readers returns the goroutines that have read holds, in ascending order.
	Readers() []int64
	// HasReader is a search of Readers, without its cost.
	HasReader(goroutine int64) bool
	// ReadHolds is at least the length of Readers, without its cost.
	ReadHolds() int
}

// ReadWriteHooks is implemented by the hooks of a ReadWriteLock.
type ReadWriteHooks interface {
	Watched() ReadWriteLock
}

// Subject says who waits, for what and how.
type Subject struct {
	Goroutine int64
	Op        Op
	Name      string // from aqs.Named, or empty
	Lock      Lock

	Resource Resource // nil if the wait cannot stall
	Tracker  *Tracker // nil if Lock has none
	Task     Task     // set in place of Resource by a wait for a future

	// The rest is only for a wait in a Synchronizer.
	Queue      Queue
	Shared     bool
	Owned      bool    // the methods of Lock may name a goroutine
	Inner      bool    // Lock is inside the type that the user called
	Signal     *Signal // set if the wait begins on a condition, and moves to Queue later
	QueuedVerb string  // if not empty, it replaces the verb after that move
}

// Identity returns what reports call the Lock.
func (s *Subject) Identity() Identity { return Identity{s.Op.Kind, s.Name, s.Lock} }

func (s *Subject) onCondition() bool { return s.Signal != nil && s.Signal.sent.Load() == nil }

// recordIn returns the record of the Tracker, or nil if there is no Tracker or r is nil.
func (s *Subject) recordIn(r *Recorder) *record {
	if s.Tracker == nil || r == nil {
		return nil
	}
	return s.Tracker.recordIn(r, s.Identity).record
}

// The edges of the wait graph.
//
//	a waiter                     waits for
//	on a condition               nobody in particular
//	for a lock with a writer     that writer, even if it is the waiter itself
//	else, in exclusive mode      every reader but itself
//	else, in shared mode         the upgrader, or else a writer that is first in line
//
// A waiter waits for everybody ahead of it too, but they wait for the same
// holders. Edges to them would only draw bystanders into a cycle.

// blocker returns the one goroutine that w waits for, or else the lock for
// whose readers it waits, or neither.
func (w *Wait) blocker() (goroutine int64, readersOf ReadWriteLock) {
	if w.onCondition() {
		return 0, nil
	}
	writer := w.Lock.Writer()
	rw, hasReaders := w.Lock.(ReadWriteLock)
	switch {
	case writer != 0 || !hasReaders:
		return writer, nil
	case !w.Shared:
		return 0, rw
	}
	if upgrader := rw.Upgrader(); upgrader != 0 {
		return upgrader, nil
	}
	return w.Queue.FirstWriter(), nil
}

func (w *Wait) waitsFor(other *Wait) bool {
	goroutine, readersOf := w.blocker()
	if readersOf != nil {
		return other != w && readersOf.HasReader(other.Goroutine)
	}
	return goroutine == other.Goroutine
}

// mayWaitForMany reports whether w can have more than one edge.
func (w *Wait) mayWaitForMany() bool {
	_, hasReaders := w.Lock.(ReadWriteLock)
	return hasReaders && !w.Shared
}

func (w *Wait) isUpgrader() bool {
	rw, hasReaders := w.Lock.(ReadWriteLock)
	return hasReaders && rw.Upgrader() == w.Goroutine
}

func holds(l Lock, goroutine int64) bool {
	if l.Writer() == goroutine {
		return true
	}
	rw, ok := l.(ReadWriteLock)
	return ok && rw.HasReader(goroutine)
}

// holdersOf returns the writer or else the readers, in ascending order.
func holdersOf(l Lock) []int64 {
	if writer := l.Writer(); writer != 0 {
		return []int64{writer}
	}
	rw, ok := l.(ReadWriteLock)
	if !ok {
		return nil
	}
	return rw.Readers()
}
