package barrier

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/option"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// CountDownLatch is a gate that opens when its count reaches zero, and then stays open.
// The zero value is open. It must not be copied after first use.
//
// Each CountDown that lowers the count synchronizes before every Wait that
// returns nil, and before the closing of the Done channel.
type CountDownLatch struct {
	count seam.Int64 // negative after surplus calls of CountDown
	done  wait.Done
	gate
}

// NewCountDownLatch returns a latch that opens after count calls of CountDown.
// A negative count panics.
func NewCountDownLatch(count int, opts ...aqs.Option) *CountDownLatch {
	checkCount("count", count)
	l := new(CountDownLatch)
	l.site.Name = option.Merge(opts).Name
	l.count.Store(int64(count))
	return l
}

// CountDown lowers the count by one, unless it is zero. It never waits.
func (l *CountDownLatch) CountDown() { l.countDown((*CountDownLatch).countDownSlow) }

// countDown takes its slow path as an argument, because the inliner charges little for
// calling one. With a direct call, CountDown would be too large to inline.
func (l *CountDownLatch) countDown(slow func(l *CountDownLatch, stepping bool)) {
	l.mustExist()
	if stepping := step.On(); stepping || l.count.Add(-1) == 0 {
		slow(l, stepping)
	}
}

// countDownSlow opens the latch. If stepping is set, it has yet to lower the count.
func (l *CountDownLatch) countDownSlow(stepping bool) {
	step.Before()
	if !stepping || l.count.Add(-1) == 0 {
		l.open()
	}
	step.After()
}

func (l *CountDownLatch) mustExist() {
	if l == nil {
		panic(errNilCountDownLatch)
	}
}

func (l *CountDownLatch) open() {
	l.done.Close()
	l.guard.Lock()
	l.unlockAndRelease(nil)
}

// Wait returns nil once the latch is open, and ctx.Err() if ctx ends before.
// On an open latch it returns nil even if ctx has ended.
func (l *CountDownLatch) Wait(ctx context.Context) error {
	step.Before()
	l.mustExist()
	err := pkg.Err(ctx)
	if err == nil && l.count.Load() > 0 {
		err = l.await(ctx)
	}
	if l.isOpen() {
		return nil // even if ctx ended before the last CountDown got to this waiter
	}
	return err
}

func (l *CountDownLatch) await(ctx context.Context) error {
	l.guard.Lock()
	if l.count.Load() <= 0 { // the last CountDown may have released the waiters already
		l.guard.Unlock()
		return nil
	}
	return l.unlockAndWait(ctx, watch.Op{Verb: "wait for latch", Kind: "CountDownLatch"})
}

// Done returns a channel that is closed when the latch opens, for use in a
// select. Every call returns the same one.
func (l *CountDownLatch) Done() <-chan struct{} {
	step.Before()
	l.mustExist()
	if l.count.Load() <= 0 {
		l.done.Close() // a latch that began open has had no last CountDown
	}
	return l.done.Chan()
}

// Count returns the number of CountDown calls that are still needed.
func (l *CountDownLatch) Count() int {
	step.Before()
	l.mustExist()
	count := max(l.count.Load(), 0)
	if count == 0 {
		l.done.Close() // the last CountDown may be about to, but the caller could look first
	}
	return int(count)
}

func (l *CountDownLatch) isOpen() bool { return l.Count() == 0 }
