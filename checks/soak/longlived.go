package main

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/barrier"
	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
	"github.com/collections/collections/rwlock"
)

var longLivedWorkloads = []workload{{"long-lived", abandonWaits}}

type wait = func(context.Context) error

// The other workloads drop their values, and with them whatever those have
// leaked. These stay for the whole run, so the check of the heap sees their leaks.
var hopelessWaits = map[bool]func() []wait{
	false: sync.OnceValue(func() []wait { return newHopelessWaits(&round{}) }),
	true:  sync.OnceValue(func() []wait { return newHopelessWaits(&round{fair: true}) }),
}

// abandonWaits gives up waits that nothing else will ever end.
func abandonWaits(a *actor) {
	waits := hopelessWaits[a.fair]()
	a.spawn(4*len(waits), func(a *actor, i int) {
		for range 5 {
			ctx, cancel := context.WithTimeout(context.Background(), a.upTo(time.Millisecond))
			err := waits[i%len(waits)](ctx)
			cancel()
			a.check(errors.Is(err, context.DeadlineExceeded), "hopeless wait %d returned %v", i%len(waits), err)
		}
	})()
}

func newHopelessWaits(r *round) []wait {
	opts := r.options()
	held, read, monitor := aqs.NewMutex(opts...), rwlock.New(opts...), aqs.NewReentrantLock(opts...)
	held.Lock()
	survive(read.RLock) // on a goroutine that will not come to wait
	never := monitor.NewCondition()
	permits, phaser := aqs.NewSemaphore(0, opts...), barrier.NewPhaser(1, opts...)
	pending := &new(future.Promise[int]).Future
	lentOut := must(pool.New(pool.Config[int]{MaxSize: 1, Fair: r.fair, New: func(context.Context) (int, error) { return 0, nil }}))
	must(lentOut.Acquire(context.Background()))
	errorOf := func(_ int, err error) error { return err }

	waits := []wait{
		held.LockContext,
		read.LockContext,
		barrier.NewCountDownLatch(1, opts...).Wait,
		func(ctx context.Context) error { return permits.Acquire(ctx, 1) },
		func(ctx context.Context) error { return errorOf(phaser.WaitAdvance(ctx, 0)) },
		func(ctx context.Context) error { return lentOut.Do(ctx, func(pool.Lease[int]) error { return nil }) },
		func(ctx context.Context) error {
			monitor.Lock()
			defer monitor.Unlock()
			return never.Wait(ctx)
		},
		func(ctx context.Context) error {
			if err := read.RLockContext(ctx); err != nil {
				return err
			}
			read.RUnlock()
			return errorOf(pending.Get(ctx))
		},
		func(ctx context.Context) error {
			next := future.Then(ctx, pending, func(context.Context, int) (int, error) { return 0, nil })
			return errorOf(future.Race(pending, next).Get(context.Background()))
		},
	}
	for _, empty := range []queue.Blocking[int]{
		queue.NewArrayBlockingQueue[int](1, opts...),
		queue.NewLinkedBlockingQueue[int](1, opts...),
		queue.NewPriorityBlockingQueue(1, func(int, int) int { return 0 }, opts...),
		queue.NewDelayQueue(1, func(int) time.Time { return time.Time{} }, opts...),
		queue.NewSynchronousQueue[int](opts...),
		queue.NewRingQueue[int](1, opts...),
	} {
		waits = append(waits, func(ctx context.Context) error { return errorOf(empty.Take(ctx)) })
	}
	return waits
}
