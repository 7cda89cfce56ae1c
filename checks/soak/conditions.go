package main

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/rwlock"
)

var conditionWorkloads = []workload{
	{"condition/mutex", func(a *actor) { boundedCounter(a, aqs.NewMutex(a.options()...), 1) }},
	{"condition/reentrant", func(a *actor) { boundedCounter(a, aqs.NewReentrantLock(a.options()...), 3) }},
	{"condition/write-lock", func(a *actor) { boundedCounter(a, rwlock.New(a.options()...), 3) }},
}

type monitor interface {
	lock
	NewCondition() *aqs.Condition
}

// boundedCounter counts up as often as down, mostly with one signal for each
// step. So it hangs if a signal is spent on a waiter that gives up. If Wait does
// not restore every hold, an Unlock panics.
func boundedCounter(a *actor, l monitor, maxHolds int) {
	limit, pairs, steps := a.between(1, 3), a.between(1, 6), a.between(1, 100)
	notFull, notEmpty := l.NewCondition(), l.NewCondition()
	var inside room
	var count int

	add := func(ctx context.Context, a *actor, delta int, await, tell *aqs.Condition) error {
		for range a.between(1, maxHolds) {
			l.Lock()
			defer l.Unlock()
		}
		ready := func() bool { return 0 <= count+delta && count+delta <= limit }
		for !ready() {
			var err error
			if a.oneIn(4) {
				err = await.WaitUntil(ctx, ready)
			} else {
				err = await.Wait(ctx)
			}
			if inside.write(a); err != nil {
				return err
			}
		}
		count += delta
		if a.oneIn(20) {
			tell.Broadcast()
		} else {
			tell.Signal()
		}
		inside.write(a)
		return nil
	}
	a.spawn(2*pairs, func(a *actor, i int) {
		for range steps {
			a.expect(a.insist(func(ctx context.Context) error {
				if i%2 == 0 {
					return add(ctx, a, +1, notFull, notEmpty)
				}
				return add(ctx, a, -1, notEmpty, notFull)
			}))
		}
	})()

	a.checkFree(l)
	l.Lock()
	defer l.Unlock()
	a.check(count == 0, "the count ends at %d", count)
	a.check(notFull.Waiters() == 0 && notEmpty.Waiters() == 0, "a waiter is left on a condition")
}
