package barrier_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/barrier"
	"github.com/collections/collections/internal/testkit"
)

func TestOnlyTheFirstOfARowWatchesTheirContextAndAllGetItsError(t *testing.T) {
	b, p := barrier.NewCyclicBarrier(9, nil), barrier.NewPhaser(9)
	for name, wait := range map[string]func(context.Context) error{
		"CountDownLatch": barrier.NewCountDownLatch(1).Wait,
		"CyclicBarrier":  func(ctx context.Context) error { return resultOf(b.Wait(ctx)).err },
		"Phaser":         func(ctx context.Context) error { return resultOf(p.ArriveAndWait(ctx)).err },
	} {
		synctest.Test(t, func(t *testing.T) {
			shared, cancel := context.WithTimeout(background, time.Second)
			defer cancel()
			var contexts [3]testkit.DoneCounter
			var waiters []*testkit.Call[error]
			for i := range contexts {
				contexts[i].Context = shared
				waiters = append(waiters, testkit.Start(func() error { return wait(&contexts[i]) }))
				assert.Equal(t, i > 0, contexts[i].Calls.Load() < contexts[0].Calls.Load(), name)
			}
			for _, w := range waiters {
				assert.Equal(t, context.DeadlineExceeded, w.Result(), name)
			}
		})
	}
}

// overlap runs every pair of the calls at once, each pair on a new value. Nothing
// else orders the two, so the race detector sees any access that lacks its lock.
func overlap[T any](newValue func() T, check func(T), calls ...func(T)) {
	for _, first := range calls {
		for _, second := range calls {
			v := newValue()
			var wg sync.WaitGroup
			wg.Go(func() { first(v) })
			wg.Go(func() { second(v) })
			wg.Wait()
			check(v)
		}
	}
}

func TestAnyTwoPhaserCallsMayOverlap(t *testing.T) {
	type phaser = *barrier.Phaser
	for parties := 1; parties <= 2; parties++ {
		overlap(func() phaser { return barrier.NewPhaser(parties) },
			func(p phaser) { assert.Less(t, p.Arrived(), max(p.Parties(), 1)) },
			func(p phaser) { _, _ = p.Register(1) },
			func(p phaser) { _, _ = p.Arrive() },
			func(p phaser) { _, _ = p.ArriveAndDeregister() },
			func(p phaser) { _, _ = p.ArriveAndWait(testkit.Ended()) },
			func(p phaser) { _, _ = p.WaitAdvance(testkit.Ended(), 0) },
			func(p phaser) { assert.LessOrEqual(t, p.Phase(), 1) },
			func(p phaser) { assert.InDelta(t, parties, p.Parties(), 1) },
			func(p phaser) { assert.Less(t, p.Arrived(), parties) },
			func(p phaser) { p.IsTerminated() },
			phaser.Terminate,
		)
	}
}

func TestAnyTwoBarrierCallsMayOverlap(t *testing.T) {
	type cyclic = *barrier.CyclicBarrier
	for _, action := range []func() error{nil, func() error { return nil }, func() error { return errAction }} {
		synctest.Test(t, func(t *testing.T) {
			newBarrier := func() cyclic {
				b := barrier.NewCyclicBarrier(2, action)
				start(t.Context(), b.Wait)
				return b
			}
			overlap(newBarrier,
				func(b cyclic) { assert.False(t, b.IsBroken() && b.Waiting() > 0) },
				func(b cyclic) {
					ctx, cancel := context.WithTimeout(background, time.Second)
					defer cancel()
					_, _ = b.Wait(ctx)
				},
				func(b cyclic) { _, _ = b.Wait(testkit.Ended()) },
				func(b cyclic) { assert.LessOrEqual(t, b.Waiting(), 1) },
				func(b cyclic) { b.IsBroken() },
				cyclic.Reset,
			)
		})
	}
}

func TestAnyTwoLatchCallsMayOverlap(t *testing.T) {
	type latch = *barrier.CountDownLatch
	overlap(func() latch { return barrier.NewCountDownLatch(1) },
		func(l latch) { assert.Equal(t, l.Count() == 0, testkit.IsClosed(l.Done())) },
		func(l latch) { assert.NotNil(t, l.Done()) },
		func(l latch) { assert.LessOrEqual(t, l.Count(), 1) },
		latch.CountDown,
	)
}
