//go:build explore

package queue_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

// ledger drives a queue in a scenario, and notes what went in and came out.
type ledger struct {
	*explore.Scenario
	q          queue.Blocking[int]
	put, taken []int
}

func (l *ledger) goPut(ctx context.Context, v int) { l.Go(func() { l.putOne(ctx, v) }) }

func (l *ledger) goPutAll(ctx context.Context, vs ...int) {
	l.Go(func() {
		n, _ := l.q.PutAll(ctx, vs)
		l.put = append(l.put, vs[:n]...)
	})
}

func (l *ledger) putOne(ctx context.Context, v int) {
	if l.q.Put(ctx, v) == nil {
		l.put = append(l.put, v)
	}
}

func (l *ledger) take(ctx context.Context) {
	if v, err := l.q.Take(ctx); err == nil {
		l.taken = append(l.taken, v)
	}
}

func (l *ledger) goTake(ctx context.Context) { l.Go(func() { l.take(ctx) }) }

func (l *ledger) fill() {
	for v := range l.q.Cap() {
		l.putOne(background, 100+v)
	}
}

// balance ends a scenario: every element that went in comes out once.
func (l *ledger) balance() {
	l.Arrange(func() {
		l.q.Close()
		l.Wait()
		l.taken = slices.AppendSeq(l.taken, l.q.Consume(background))
	})
	l.Arrange(func() { assert.NoError(l, queue.CheckInvariants(l.q)) })
	slices.Sort(l.put)
	slices.Sort(l.taken)
	assert.Equal(l, l.put, l.taken)
}

func exploreQueues(t *testing.T, wanted func(int) bool, scenario func(l *ledger)) {
	t.Helper()
	eachSetup(t, wanted, func(t *testing.T, setup setup[int]) {
		if _, sameAsLinked := setup.new().(*queue.BlockingDeque[int]); sameAsLinked {
			return
		}
		explore.Check(t, func(s *explore.Scenario) {
			l := &ledger{Scenario: s, q: setup.new()}
			scenario(l)
			l.balance()
		})
	})
}

func two(capacity int) bool { return capacity == 2 }

func TestExplorePutsAgainstTakes(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.goPutAll(background, 1, 2)
		l.Go(func() { l.take(background); l.take(background) })
		l.Wait()
		assert.Equal(l, []int{1, 2}, l.taken)
	})
}

func TestExploreCancelledTakerAgainstPut(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.goTake(l.Context()) })
		l.Arrange(func() { l.goTake(background) })
		l.putOne(background, 1)
		l.Settle()
		assert.Equal(l, []int{1}, l.taken)
	})
}

func TestExploreCancelledPutterAgainstTake(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(l.Context(), 1) })
		l.Arrange(func() { l.goPut(background, 2) })
		l.take(background)
		l.Settle()
		assert.Len(l, l.put, l.q.Cap()+1)
	})
}

func TestExploreNewcomerAgainstCancelledTaker(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.goTake(l.Context()) })
		l.goTake(background)
		l.putOne(background, 1)
		l.Settle()
		assert.Equal(l, []int{1}, l.taken)
	})
}

func TestExploreCloseAgainstPutAndTake(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.goPut(background, 1)
		l.goTake(background)
		l.q.Close()
		l.Wait()
		assert.Equal(l, l.put, l.taken, "a take failed although an element went in")
	})
}

func TestExploreCloseWakesEveryPutter(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(background, 1) })
		l.goPut(background, 2)
		l.q.Close()
		l.Wait()
		assert.Len(l, l.put, l.q.Cap())
	})
}

func TestExploreCloseAgainstCancelledWaiters(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.goTake(l.Context()); l.goTake(background); l.goTake(background) })
		l.q.Close()
		l.Wait()
	})
}

func TestExploreTryAgainstWaiter(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.goTake(background) })
		l.Go(func() {
			if v, err := l.q.TryTake(); err == nil {
				l.taken = append(l.taken, v)
				l.putOne(background, 2)
			}
		})
		l.putOne(background, 1)
		l.Wait()
	})
}

func TestExploreBatchWakesEveryTaker(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(func() { l.goTake(background); l.goTake(background) })
		l.goPutAll(background, 1, 2)
		l.Wait()
	})
}

func TestExploreSecondPutAgainstWokenTaker(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(func() { l.goTake(background); l.goTake(background) })
		l.putOne(background, 1)
		l.putOne(background, 2)
		l.Wait()
	})
}

func TestExploreSecondTakeAgainstWokenPutter(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(background, 1); l.goPut(background, 2) })
		l.take(background)
		l.take(background)
		l.Wait()
	})
}

func TestExploreCancelledBatchAgainstTakeBatch(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.goPutAll(l.Context(), 1, 2, 3)
		dst := make([]int, 2)
		n, _ := l.q.TakeBatch(l.Context(), dst)
		l.taken = append(l.taken, dst[:n]...)
		l.Wait()
	})
}

func TestExploreSingleCallsSplitABatch(t *testing.T) {
	exploreQueues(t, three, func(l *ledger) {
		l.Arrange(func() { l.goPutAll(background, 1, 2, 3) })
		l.goTake(background)
		dst := make([]int, 2)
		assert.Equal(l, 2, l.q.DrainTo(dst))
		l.taken = append(l.taken, dst...)
		l.Wait()
	})
}

// Newcomers at both ends, as they linger, are served and give up.
func TestExploreNewcomersAgainstCancellation(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		l.Arrange(l.fill)
		ctx := l.Context()
		l.goPut(ctx, 1)
		l.take(ctx)
		l.take(ctx)
		l.Wait()
		assert.True(l, slices.Equal(l.put[:len(l.taken)], l.taken), "put %v, taken %v", l.put, l.taken)
	})
}

func TestExploreTryTakeSeesAFinishedPut(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.goPut(background, 1)
		l.putOne(background, 2)
		v, err := l.q.TryTake()
		assert.NoError(l, err)
		l.taken = append(l.taken, v)
		assert.NoError(l, l.q.TryPut(3))
		l.put = append(l.put, 3)
		l.Wait()
	})
}

func TestExploreRemoveAgainstWaitingPutter(t *testing.T) {
	exploreQueues(t, func(capacity int) bool { return capacity == 1 }, func(l *ledger) {
		l.Arrange(l.fill)
		l.goPut(background, 1)
		if q, ok := l.q.(queue.Inspectable[int]); ok {
			assert.Equal(l, 1, q.RemoveFunc(isEven))
			l.taken = append(l.taken, 100)
		} else {
			l.take(background)
		}
		l.Wait()
	})
}

// exploreDelays has elements that are their due time, in seconds.
func exploreDelays(t *testing.T, scenario func(l *ledger)) {
	t.Helper()
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		explore.Check(t, func(s *explore.Scenario) {
			start := seam.Now()
			due := func(v int) time.Time { return start.Add(time.Duration(v) * time.Second) }
			scenario(&ledger{Scenario: s, q: queue.NewDelayQueue(queue.Unbounded, due, m.Option)})
		})
	})
}

func TestExploreEarlierElementAgainstSleepingTaker(t *testing.T) {
	exploreDelays(t, func(l *ledger) {
		l.putOne(background, 3600) // its timer never fires
		l.goTake(background)
		l.putOne(background, 1)
		l.Wait()
		assert.Equal(l, []int{1}, l.taken)
	})
}

func TestExploreTimerAgainstCancellationAndNewcomer(t *testing.T) {
	exploreDelays(t, func(l *ledger) {
		l.Arrange(func() { l.putOne(background, 1); l.goTake(l.Context()) })
		l.goTake(background)
		l.Until(func() bool { return len(l.taken) == 1 })
		l.balance()
	})
}

// The taker's waiter is freed by one call and reused by the next, while the put that
// it raced may still owe it a wake-up.
func TestExploreReusedWaiterAgainstALateWakeUp(t *testing.T) {
	exploreQueues(t, smallest, func(l *ledger) {
		ctx := l.Context()
		l.Arrange(func() { l.Go(func() { l.take(ctx); l.take(background) }) })
		l.putOne(background, 1)
		l.Settle()
		assert.Equal(l, []int{1}, l.taken)
	})
}

// In the priority and delay queues, the first putter is offered a turn.
func TestExploreOfferedTurnAgainstCancellation(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(l.Context(), 1) })
		l.Arrange(func() { l.goPut(background, 2) })
		l.take(background)
		l.Settle()
		assert.Len(l, l.put, 3)
	})
}

func TestExploreNewcomerAgainstACancelledTurn(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(l.Context(), 1) })
		l.take(background)
		l.goPut(background, 2)
		l.Settle()
		assert.Len(l, l.put, 3)
	})
}

// The second take completes the putter that the first has woken for its turn.
func TestExploreCompletionAgainstAnOfferedTurn(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		ctx := l.Context()
		l.Arrange(func() { l.fill(); l.Go(func() { l.putOne(ctx, 1); l.take(ctx) }) })
		l.take(background)
		l.take(background)
		l.Wait()
	})
}

func TestExploreTakerAgainstTheRestOfARun(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(func() { l.goPutAll(background, 1, 2) })
		l.goTake(background)
		l.goTake(background)
		l.Wait()
	})
}

func TestExplorePutToAWaiterAgainstAnEarlierPut(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		taking := false
		l.Go(func() {
			l.putOne(background, 1)
			l.Go(func() { taking = true; l.take(background); l.take(background); l.take(background) })
			l.Until(func() bool { return taking })
			l.putOne(background, 2)
		})
		l.putOne(background, 0) // while this is half done, it hides element 1 from the taker
		l.Wait()
		assert.Less(l, slices.Index(l.taken, 1), slices.Index(l.taken, 2))
	})
}

// The slot that a take frees is filled again at once, so the take must have read it before.
func TestExploreSlotIsReusedAsSoonAsItIsFree(t *testing.T) {
	exploreQueues(t, two, func(l *ledger) {
		l.Arrange(l.fill)
		l.goPutAll(background, 1, 2, 3)
		l.take(background)
		dst := make([]int, 2)
		n, _ := l.q.TakeBatch(background, dst)
		l.taken = append(l.taken, dst[:n]...)
	})
}
