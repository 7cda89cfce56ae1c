package watch

import (
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// Snapshot is the waits that were under way, and how what they wait for stood.
// They were not all read at one instant.
type Snapshot struct {
	Waits []View // the oldest first

	now         time.Time
	blockages   []*Blockage
	byGoroutine map[int64]int // into Waits, for those that lasted until all holders had been read

	liveGuard seam.QuietGuard
	live      map[int64]bool // nil until HasEnded needs it
}

// Blockage is one Resource and the waits for it.
type Blockage struct {
	Status
	// Idle is how long it has had waiters and served none of them.
	Idle time.Duration
	// WaitingWorkers counts the Workers that are in a wait themselves.
	WaitingWorkers int
	// Holders is its owners, its workers and the goroutines of its holds, in ascending order.
	Holders []int64

	lock  Lock
	since time.Time // the start of Idle
	holds []*Hold
	waits []int // into Snapshot.Waits
}

// Snapshot reads every wait. It is empty if r has stopped.
func (r *Recorder) Snapshot() *Snapshot {
	// The clock is read first, so that all progress up to that time is known, however
	// long the caller is held up.
	now := seam.Now()
	if Active() != r {
		return &Snapshot{now: now}
	}
	waits, progress := r.listedWaits()
	s := &Snapshot{Waits: make([]View, 0, len(waits)), now: now, byGoroutine: make(map[int64]int, len(waits))}
	owners, blockages := map[Lock][]int64{}, map[Lock]*Blockage{}
	for _, w := range waits {
		if _, known := owners[w.Lock]; !known {
			owners[w.Lock] = holdersOf(w.Lock)
		}
		if w.hasSucceeded(owners[w.Lock]) {
			continue
		}
		v := w.view(s.now, owners[w.Lock])
		if lock, resource, since := w.blockedOn(&v, progress); resource != nil {
			b := blockages[lock]
			if b == nil {
				b = newBlockage(lock, resource.Status(), since, w.record.currentHolds(), owners[w.Lock])
				blockages[lock], s.blockages = b, append(s.blockages, b)
			}
			if since.Before(b.since) {
				b.since = since
			}
			b.waits = append(b.waits, len(s.Waits))
			v.Blockage, v.Holds = b, b.holds
			if len(b.holds) > 0 && w.isUpgrader() {
				v.Holds = slices.DeleteFunc(slices.Clone(b.holds), func(h *Hold) bool { return h.Goroutine == w.Goroutine })
			}
		}
		s.byGoroutine[w.Goroutine], s.Waits = len(s.Waits), append(s.Waits, v)
	}
	r.markEnded(waits, s)

	for _, b := range s.blockages {
		switch {
		case b.HeldUp:
			b.since = b.Unfinished[0].Taken
		case b.Need == NeedDone: // they are idle consumers
			b.since = s.now
		default:
			b.since = later(b.Progress, later(progress[b.lock].served, b.since))
		}
		b.Idle = elapsed(b.since, s.now)
		for i, item := range b.Unfinished {
			b.Unfinished[i].Age = elapsed(item.Taken, s.now)
		}
		for _, worker := range b.Workers {
			if s.IsWaiting(worker) {
				b.WaitingWorkers++
			}
		}
	}
	return s
}

// markEnded has s no longer count the goroutines whose waits have ended as waiting. They may
// have become holders since, and would seem to wait for what they have just been given.
func (r *Recorder) markEnded(waits []*Wait, s *Snapshot) {
	r.guard.Lock()
	defer r.guard.Unlock()
	for _, w := range waits {
		if i, shown := s.byGoroutine[w.Goroutine]; shown && w.ended {
			s.Waits[i].Ended = true
			delete(s.byGoroutine, w.Goroutine)
		}
	}
}

// IsWaiting reports whether a goroutine was in one of the waits for the whole of the snapshot.
func (s *Snapshot) IsWaiting(goroutine int64) bool {
	_, waiting := s.byGoroutine[goroutine]
	return waiting
}

func (r *Recorder) listedWaits() ([]*Wait, map[Lock]progress) {
	r.guard.Lock()
	waits, byLock := make([]*Wait, 0, len(r.waits)), map[Lock]progress{}
	for _, w := range r.waits {
		if w.listed {
			waits = append(waits, w)
			if w.Resource != nil {
				byLock[w.Lock] = r.byLock[w.Lock].progress
			}
		}
	}
	r.guard.Unlock()
	slices.SortFunc(waits, olderFirst)
	return waits, byLock
}

// hasSucceeded reports whether w is among the holders because its hook has just
// made it one. An upgrader is a holder all along, and has nobody left to wait for once it
// is the only one.
func (w *Wait) hasSucceeded(holders []int64) bool {
	_, isHolder := slices.BinarySearch(holders, w.Goroutine)
	if isHolder && w.isUpgrader() {
		return len(holders) == 1
	}
	return isHolder && w.sleep.Load() == 0
}

// blockedOn returns the resource that w waits for now, if any, and since when that has
// had waiters as far as w can tell. It sets the Executor of w's view.
func (w *Wait) blockedOn(v *View, byLock map[Lock]progress) (Lock, Resource, time.Time) {
	switch {
	case w.Task != nil:
		if executor, due := w.Task.QueuedIn(); executor != nil {
			v.Executor = executor
			return executor, executor.Resource, later(due, w.since)
		}
	case w.Signal == nil:
		return w.Lock, w.Resource, byLock[w.Lock].began
	case !w.onCondition():
		return w.Lock, w.Resource, *w.Signal.sent.Load()
	}
	return nil, nil, time.Time{}
}

func newBlockage(lock Lock, status Status, since time.Time, holds []*Hold, owners []int64) *Blockage {
	holders := slices.Concat(owners, status.Workers)
	for _, h := range holds {
		holders = append(holders, h.Goroutine)
	}
	slices.Sort(holders)
	return &Blockage{Status: status, lock: lock, since: since, holds: holds, Holders: slices.Compact(holders)}
}
