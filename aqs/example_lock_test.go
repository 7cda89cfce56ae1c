package aqs_test

import (
	"context"
	"fmt"
	"time"

	"github.com/collections/collections/aqs"
)

// PlainLock is a lock that is not reentrant. Its state is 1 while it is held.
type PlainLock struct{ sync aqs.Synchronizer }

func (l *PlainLock) Lock(ctx context.Context) error { return l.sync.Acquire(ctx, l, 1) }
func (l *PlainLock) TryLock() bool                  { return l.TryAcquire(1) }
func (l *PlainLock) Unlock()                        { l.sync.Release(l, 1) }

func (l *PlainLock) TryAcquire(int64) bool {
	return !l.sync.ShouldQueue() && l.sync.CompareAndSwapState(0, 1)
}

func (l *PlainLock) TryRelease(int64) bool {
	l.sync.SetState(0)
	return true
}

// Two hooks make a lock with a queue, deadlines and fairness.
func ExampleSynchronizer() {
	var lock PlainLock
	fmt.Println("first:", lock.Lock(context.Background()))

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println("again:", lock.Lock(ctx))
	fmt.Println("TryLock:", lock.TryLock())

	lock.Unlock()
	fmt.Println("after Unlock:", lock.Lock(context.Background()))
	// Output:
	// first: <nil>
	// again: context deadline exceeded
	// TryLock: false
	// after Unlock: <nil>
}
