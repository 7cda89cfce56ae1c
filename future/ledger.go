package future

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// tally is an executor's tasks, counted in one word:
//
//	bit  0      closed: no more are admitted
//	bits 1-34   queued: admitted and not started; each of these has room
//	bits 35-62  running, on a worker or on its submitter
//
// So admitting and closing exclude each other, and a task that starts is never
// counted twice or not at all. Memory runs out before a count does.
type tally int64

const (
	runningShift = 35

	closedBit  tally = 1
	oneQueued  tally = 1 << 1
	oneRunning tally = 1 << runningShift
)

func (t tally) closed() bool   { return t&closedBit != 0 }
func (t tally) queued() int64  { return int64(t&(oneRunning-1)) >> 1 }
func (t tally) running() int64 { return int64(t >> runningShift) }

// cacheLinePad keeps words that every task writes away from those that it reads.
type cacheLinePad [64]byte

// ledger counts an executor's tasks, and is where submitters wait for room.
type ledger struct {
	sync aqs.Synchronizer // its own state is unused, because it cannot be added to
	size int64

	_    cacheLinePad
	word seam.Int64 // a tally
	_    cacheLinePad

	completed, failed, rejected seam.Int64
	_                           cacheLinePad
}

func (l *ledger) load() tally { return tally(l.word.Load()) }

// tryQueue counts one more queued task, if there is room and the ledger is open.
// It returns the tally that it went by.
func (l *ledger) tryQueue() (seen tally, ok bool) {
	for {
		seen = l.load()
		if seen.closed() || seen.queued() >= l.size || l.sync.ShouldQueue() {
			return seen, false
		}
		if l.replace(seen, seen+oneQueued) {
			return seen, true
		}
	}
}

// queue is tryQueue that waits for room.
func (l *ledger) queue(ctx context.Context) error {
	h := &roomHooks{ledger: l}
	if err := l.sync.AcquireShared(ctx, h, 1); err != nil {
		return err
	}
	if h.refused {
		return ErrShutdown
	}
	return nil
}

func (l *ledger) replace(old, next tally) bool { return l.word.CompareAndSwap(int64(old), int64(next)) }

// add returns the new tally.
func (l *ledger) add(delta tally) tally { return tally(l.word.Add(int64(delta))) }

func (l *ledger) close() {
	l.word.Or(int64(closedBit))
	l.wake()
}

// wake follows each change that gives a blocked submitter its answer.
func (l *ledger) wake() { l.sync.ReleaseShared((*roomHooks)(nil), 1) }

// roomHooks are one submitter's wait. A closed ledger lets every waiter through,
// without room.
type roomHooks struct {
	ledger  *ledger
	refused bool
}

func (h *roomHooks) TryAcquireShared(int64) int64 {
	seen, ok := h.ledger.tryQueue()
	switch {
	case seen.closed():
		h.refused = true
		return 1
	case !ok:
		return -1
	case seen.queued()+1 < h.ledger.size:
		return 1
	}
	return 0
}

func (*roomHooks) TryReleaseShared(int64) bool { return true }
