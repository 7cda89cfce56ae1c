package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
)

// yieldsBeforeWaiting is how often a call in the default mode lets the other end
// run before it goes to sleep. A yield costs a fraction of a sleep and a wake-up.
const yieldsBeforeWaiting = 4

// line is the goroutines that wait at one end of a locked queue: for elements,
// or for slots. Either is called stock here.
//
// It is a Condition with one more rule: a unit of stock is set aside for each
// waiter. Without that, a newcomer could take what a signalled waiter was woken
// for, and send it to the back of the line, for ever.
//
// Every method but notify needs the lock. Whoever changes the stock, or returns
// from await, calls signal before unlocking.
type line struct {
	lock      *queueLock
	condition *aqs.Condition
	// front has the waiters that were woken and found nothing. They keep their
	// place before those in condition.
	front *aqs.Condition
	// stock returns the number of units, or else the reason why there will never
	// be another.
	stock func() (int, error)
	// waiting counts the goroutines in the condition, and those on their way back
	// from it. It can be read without the lock.
	waiting seam.Int32
	// sleepers may be true needlessly. While it is false, nobody needs a signal.
	sleepers bool
}

func (l *line) init(lock *queueLock, stock func() (int, error)) {
	l.lock, l.condition, l.front, l.stock = lock, lock.NewCondition(), lock.NewCondition(), stock
}

// mayPass reports whether await would return at once, given the stock. It is a
// short cut that can be inlined, and may be false needlessly.
func (l *line) mayPass(stock int) bool { return stock > int(l.waiting.Load()) && !l.lock.fair }

// await returns the number of units, at least one, that the caller may use.
func (l *line) await(ctx context.Context) (int, error) {
	if !l.lock.fair {
		for range seam.Retries(yieldsBeforeWaiting) {
			if n, err := l.spare(); n > 0 || err != nil {
				return n, err
			}
			l.lock.Unlock()
			seam.Yield()
			l.lock.Lock()
		}
	}
	return l.awaitAsleep(ctx)
}

// awaitAsleep is await without the yields.
func (l *line) awaitAsleep(ctx context.Context) (int, error) {
	if n, err := l.spareInTurn(); n > 0 || err != nil {
		return n, err
	}
	return l.sleep(ctx)
}

// spareInTurn is spare that lets the waiters of a fair queue go first. Meanwhile
// the caller counts as one of them, or a later call could use its unit.
func (l *line) spareInTurn() (int, error) {
	n, err := l.spare()
	if n == 0 || !l.lock.fair || l.waiting.Load() == 0 {
		return n, err
	}
	l.waiting.Add(1)
	l.signalWaiters()
	l.lock.Unlock()
	l.lock.Lock()
	others := int(l.waiting.Add(-1))
	n, err = l.stock()
	return min(n, max(1, n-others)), err
}

// spare returns the stock that is not set aside for a waiter.
func (l *line) spare() (int, error) {
	n, err := l.stock()
	return max(0, n-int(l.waiting.Load())), err
}

func (l *line) sleep(ctx context.Context) (int, error) {
	l.waiting.Add(1)
	defer l.waiting.Add(-1)
	// Stock that is added under another lock comes with a signal only if waiting
	// was above zero by then. So look once more, now that it is.
	for signalled := false; ; signalled = true {
		n, err := l.stock()
		if err != nil {
			return 0, err
		}
		others := int(l.waiting.Load() - 1)
		if n > 0 && (signalled || others == 0) {
			return max(1, n-others), nil
		}
		place := l.condition
		if signalled {
			place = l.front
		}
		l.sleepers = true
		if err := place.Wait(ctx); err != nil {
			return 0, err
		}
	}
}

// try is await that fails with none in place of waiting. Unless the queue is
// fair, it may use what is set aside; that waiter then waits again, in front.
func (l *line) try(none error) (n int, err error) {
	if l.lock.fair {
		n, err = l.spareInTurn()
	} else {
		n, err = l.stock()
	}
	if n == 0 && err == nil {
		err = none
	}
	return n, err
}

// signal wakes a waiter for each unit that none is on its way to, or all of
// them if there will never be another.
func (l *line) signal() {
	if l.sleepers {
		l.signalWaiters()
	}
}

func (l *line) signalAndUnlock() {
	l.signal()
	l.lock.Unlock()
}

// notify is signal for a caller that has added stock without the lock.
func (l *line) notify() {
	if l.waiting.Load() > 0 {
		l.lock.Lock()
		l.signalAndUnlock()
	}
}

func (l *line) signalWaiters() {
	n, err := l.stock()
	if n == 0 && err == nil {
		return
	}
	l.front.Broadcast()
	if err != nil {
		l.condition.Broadcast()
		return
	}
	// A waiter that is giving up counts as on its way. It signals when it gets here.
	asleep := l.condition.Waiters()
	onTheirWay := int(l.waiting.Load()) - asleep
	for range min(asleep, n-onTheirWay) {
		l.condition.Signal()
	}
	l.sleepers = asleep > max(0, n-onTheirWay)
}

// slotStock is the stock of a line of putters.
func slotStock(free int, closed error) (int, error) {
	if closed != nil {
		return 0, closed
	}
	return free, nil
}

// elementStock is the stock of a line of takers, in a queue that holds length
// elements of which ready can be taken now.
func elementStock(closed error, ready, length int) (int, error) {
	if length == 0 {
		return 0, closed
	}
	return ready, nil
}
