package barrier

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/watch"
)

// CountDownLatch is a gate that opens for good when its count gets to zero. The
// zero value is open. It must not be copied after first use.
//
// Each CountDown that lowers the count synchronizes before every Wait that
// returns nil, and before the closing of the Done channel.
type CountDownLatch struct {
	sync aqs.Synchronizer // the state is the count

	guard    seam.Guard
	done     chan struct{} // made by the first call of Done; guarded
	unclosed seam.Bool     // done is made and not closed; changed under the guard
}

// NewCountDownLatch returns a latch that opens after count calls of CountDown.
// A negative count panics.
func NewCountDownLatch(count int, opts ...aqs.Option) *CountDownLatch {
	checkCount("count", count)
	l := new(CountDownLatch)
	l.sync.Configure(opts...)
	l.sync.SetState(int64(count))
	return l
}

// CountDown lowers the count by one, unless it is zero. It never waits.
func (l *CountDownLatch) CountDown() {
	if l.sync.ReleaseShared((*latchHooks)(l), 1) {
		l.closeDone()
	}
}

// Wait returns nil once the latch is open, and ctx.Err() if ctx ends before.
// On an open latch it returns nil even if ctx has ended.
func (l *CountDownLatch) Wait(ctx context.Context) error {
	pkg.Context(ctx)
	err := l.sync.AcquireShared(ctx, (*latchHooks)(l), 1)
	if l.isOpen() {
		return nil // even if ctx ended before the wake-up got this far down the queue
	}
	return err
}

// Done returns a channel that is closed when the latch opens, for use in a
// select. Every call returns the same one.
func (l *CountDownLatch) Done() <-chan struct{} {
	l.guard.Lock()
	if l.done == nil {
		l.done = make(chan struct{})
		l.unclosed.Store(true)
	}
	done := l.done
	l.guard.Unlock()

	if l.sync.State() == 0 {
		l.closeDone() // the last CountDown may have found no channel to close
	}
	return done
}

// Count returns the number of CountDown calls that are still needed.
func (l *CountDownLatch) Count() int {
	count := l.sync.State()
	if count == 0 {
		l.closeDone() // the last CountDown may be about to, but the caller could look first
	}
	return int(count)
}

func (l *CountDownLatch) isOpen() bool { return l.Count() == 0 }

// closeDone closes the channel, if there is one to close. The count is zero.
func (l *CountDownLatch) closeDone() {
	if !l.unclosed.Load() {
		return
	}
	l.guard.Lock()
	defer l.guard.Unlock()
	if l.unclosed.Load() {
		seam.Step("close channel")
		close(l.done)
		l.unclosed.Store(false)
	}
}

type latchHooks CountDownLatch

func (*latchHooks) WatchedOp() watch.Op {
	return watch.Op{Verb: "wait for latch", Kind: "CountDownLatch"}
}

func (h *latchHooks) TryAcquireShared(int64) int64 {
	if h.sync.State() > 0 {
		return -1
	}
	return 1 // open for the next waiter too
}

func (h *latchHooks) TryReleaseShared(int64) (opened bool) {
	for {
		count := h.sync.State()
		if count == 0 {
			return false
		}
		if h.sync.CompareAndSwapState(count, count-1) {
			return count == 1
		}
	}
}
