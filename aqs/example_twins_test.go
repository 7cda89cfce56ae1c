package aqs_test

import (
	"context"
	"fmt"
	"time"

	"github.com/collections/collections/aqs"
)

// TwinsLock admits two goroutines at a time. Its state counts those inside.
type TwinsLock struct{ sync aqs.Synchronizer }

func (l *TwinsLock) Lock(ctx context.Context) error { return l.sync.AcquireShared(ctx, l, 1) }
func (l *TwinsLock) Unlock()                        { l.sync.ReleaseShared(l, 1) }

// TryAcquireShared returns the places that are left, or -1 if it took none.
func (l *TwinsLock) TryAcquireShared(n int64) int64 {
	for {
		inside := l.sync.State()
		left := 2 - inside - n
		if left < 0 || l.sync.ShouldQueue() {
			return -1
		}
		if l.sync.CompareAndSwapState(inside, inside+n) {
			return left
		}
	}
}

func (l *TwinsLock) TryReleaseShared(n int64) bool {
	for {
		if inside := l.sync.State(); l.sync.CompareAndSwapState(inside, inside-n) {
			return true
		}
	}
}

// In shared mode, several goroutines hold a synchronizer together.
func ExampleSynchronizer_shared() {
	var lock TwinsLock
	fmt.Println("first:", lock.Lock(context.Background()))
	fmt.Println("second:", lock.Lock(context.Background()))

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println("third:", lock.Lock(ctx))

	go lock.Unlock()
	fmt.Println("once one has left:", lock.Lock(context.Background()))
	// Output:
	// first: <nil>
	// second: <nil>
	// third: context deadline exceeded
	// once one has left: <nil>
}
