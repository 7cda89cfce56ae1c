package future

import (
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// tally is an executor's tasks at one instant.
type tally struct {
	closed  bool  // no more are admitted
	queued  int64 // admitted and not started; each of these has room
	running int64 // on a worker or on its submitter
}

// The ledger has one word for submitters to write and one for workers, so that
// they do not fight for a cache line:
//
//	      bits 28-63, which may wrap       bits 0-27
//	in    the tasks ever admitted          1 once it is closed
//	out   those that have left the queue   the tasks that are running
//
// So admitting and closing exclude each other, and a task that starts is never
// counted twice or not at all. Memory runs out before a difference overflows.
const (
	passedShift = 28

	closedBit  = 1
	oneRunning = 1
	onePassed  = 1 << passedShift

	oneLessRunning = ^uint64(oneRunning - 1) // for an unsigned Add
)

func tallyOf(in, out uint64) tally {
	running := out % onePassed
	return tally{closed: in&closedBit != 0, queued: int64((in - (out - running)) >> passedShift), running: int64(running)}
}

// cacheLinePad keeps words that every task writes away from those that it reads.
type cacheLinePad [128]byte

// ledger counts an executor's tasks, and is where submitters wait for room.
type ledger struct {
	sync aqs.Synchronizer // its own state is unused
	size int64
	// closing is set just after closedBit, for workers to read.
	closing seam.Bool

	_  cacheLinePad
	in seam.Uint64
	// oldOut is an earlier value of out. It may show too little room, never too much.
	oldOut seam.Uint64

	_                           cacheLinePad
	out                         seam.Uint64
	completed, failed, rejected seam.Int64
	_                           cacheLinePad
}

func (l *ledger) load() tally {
	for {
		if in, out := l.in.Load(), l.out.Load(); l.in.Load() == in {
			return tallyOf(in, out)
		}
	}
}

// tryQueue counts one more queued task, if there is room and the ledger is open.
// It returns the tally that it went by, which is up to date if it found no room.
func (l *ledger) tryQueue() (seen tally, ok bool) {
	for {
		in := l.in.Load()
		if seen = tallyOf(in, l.oldOut.Load()); seen.queued >= l.size {
			out := l.out.Load()
			l.oldOut.Store(out)
			if l.in.Load() != in {
				continue
			}
			seen = tallyOf(in, out)
		}
		if seen.closed || seen.queued >= l.size || l.sync.ShouldQueue() {
			return seen, false
		}
		if l.in.CompareAndSwap(in, in+onePassed) {
			return seen, true
		}
	}
}

const yieldsBeforeWaiting = 2

// queue is tryQueue that waits for room.
func (l *ledger) queue(ctx context.Context) error {
	// Workers make room for dozens of short tasks in less time than a sleep takes.
	for range seam.Retries(yieldsBeforeWaiting) {
		seam.YieldFor(time.Microsecond)
		if _, ok := l.tryQueue(); ok {
			return nil
		}
	}
	h := &roomHooks{ledger: l}
	if err := l.sync.AcquireShared(ctx, h, 1); err != nil {
		return err
	}
	if h.refused {
		return ErrShutdown
	}
	return nil
}

func (l *ledger) closed() bool { return l.in.Load()&closedBit != 0 }

func (l *ledger) close() {
	l.in.Or(closedBit)
	l.closing.Store(true)
	l.wake()
}

// wake follows each change that gives a blocked submitter its answer. One that
// joins the queue later tries before it sleeps.
func (l *ledger) wake() {
	if l.sync.QueueLength() > 0 {
		l.sync.ReleaseShared((*roomHooks)(nil), 1)
	}
}

// roomHooks are one submitter's wait. A closed ledger lets every waiter through,
// without room.
type roomHooks struct {
	ledger  *ledger
	refused bool
}

func (h *roomHooks) TryAcquireShared(int64) int64 {
	seen, ok := h.ledger.tryQueue()
	switch {
	case seen.closed:
		h.refused = true
		return 1
	case !ok:
		return -1
	case h.ledger.load().queued < h.ledger.size:
		return 1
	}
	return 0
}

func (*roomHooks) TryReleaseShared(int64) bool { return true }
