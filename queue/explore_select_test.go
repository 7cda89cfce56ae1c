//go:build explore

package queue_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

// distinct leaves out the setups that run the same code as another, to keep the search short.
func distinct(t *testing.T, wanted func(int) bool, f func(t *testing.T, s setup[int])) {
	t.Helper()
	eachSetup(t, wanted, func(t *testing.T, s setup[int]) {
		switch s.new().(type) {
		case *queue.PriorityBlockingQueue[int]:
			f(t, s)
		case *queue.ArrayBlockingQueue[int], *queue.RingQueue[int], *queue.SynchronousQueue[int]:
			if !s.Fair {
				f(t, s)
			}
		}
	})
}

// explorePair runs a scenario on two queues of one kind, and balances each.
func explorePair(t *testing.T, wanted func(int) bool, scenario func(a, b *ledger)) {
	t.Helper()
	distinct(t, wanted, func(t *testing.T, setup setup[int]) {
		explore.Check(t, func(s *explore.Scenario) {
			a, b := &ledger{Scenario: s, q: setup.new()}, &ledger{Scenario: s, q: setup.new()}
			scenario(a, b)
			s.Arrange(func() { a.q.Close(); b.q.Close() })
			a.balance()
			b.balance()
		})
	})
}

func exploreOne(t *testing.T, wanted func(int) bool, scenario func(l *ledger)) {
	t.Helper()
	explorePair(t, wanted, func(a, _ *ledger) { scenario(a) })
}

func takeFromEither(ctx context.Context, ls ...*ledger) {
	if got := takeAny(ctx, selectable(ls[0].q), selectable(ls[1].q)); got.err == nil {
		ls[got.i].taken = append(ls[got.i].taken, got.v)
	}
}

func TestExploreTakeAnyAgainstAPutToEach(t *testing.T) {
	explorePair(t, smallest, func(a, b *ledger) {
		a.goPut(background, 1)
		b.goPut(background, 2)
		takeFromEither(background, a, b)
	})
}

func TestExploreTakeAnyAgainstAPutAndACancellation(t *testing.T) {
	explorePair(t, smallest, func(a, b *ledger) {
		a.Arrange(func() { a.Go(func() { takeFromEither(a.Context(), a, b) }) })
		a.Arrange(func() { b.goTake(background) })
		b.putOne(background, 1)
		a.Settle()
		assert.Equal(a, []int{1}, b.taken)
	})
}

func TestExploreTakeAnyAgainstAPutThatGivesUp(t *testing.T) {
	explorePair(t, smallest, func(a, b *ledger) {
		a.goPut(a.Context(), 1)
		a.Go(func() { takeFromEither(background, a, b) })
		a.Settle()
		assert.Equal(a, a.put, a.taken)
	})
}

func TestExploreTakeAnyAgainstACloseAndAPut(t *testing.T) {
	explorePair(t, smallest, func(a, b *ledger) {
		a.Go(a.q.Close)
		b.goPut(background, 1)
		takeFromEither(background, a, b)
		assert.Equal(a, []int{1}, b.taken)
	})
}

// The batch offers the call a turn at one priority queue, while the other completes it.
func TestExploreTakeAnyPassesOnATurnThatItDoesNotNeed(t *testing.T) {
	explorePair(t, two, func(a, b *ledger) {
		a.Arrange(func() { a.Go(func() { takeFromEither(background, a, b) }) })
		a.Arrange(func() { a.goTake(background) })
		n, _ := a.q.PutAll(background, []int{1, 2})
		a.put = append(a.put, []int{1, 2}[:n]...)
		b.putOne(background, 3)
		a.Settle()
		assert.Equal(a, 2, len(a.taken)+len(b.taken))
	})
}

// A fair priority queue has an element to spare, so TakeAny lines up behind the waiting
// take while it is still looking for the first queue that has one.
func TestExploreTakeAnyBehindAnOfferedTurnAgainstACancellation(t *testing.T) {
	explorePair(t, two, func(a, b *ledger) {
		a.Arrange(func() { a.goTake(background) })
		n, _ := a.q.PutAll(background, []int{1, 2})
		a.put = append(a.put, []int{1, 2}[:n]...)
		takeFromEither(a.Context(), a, b)
		a.Settle()
		assert.Contains(a, a.taken, 1)
	})
}

// await stands for a select on c, which the explorer cannot see.
func (l *ledger) await(c <-chan struct{}) { l.Until(func() bool { return testkit.IsClosed(c) }) }

func TestExploreNotEmptyAgainstAPutAndAClose(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Go(func() { l.putOne(background, 1); l.q.Close() })
		for _, want := range []outcome{{v: 1}, {err: queue.ErrClosed}} {
			l.await(selectable(l.q).NotEmpty())
			assert.Equal(l, want, outcomeOf(l.q.TryTake()))
		}
		l.taken = []int{1}
	})
}

func TestExploreNotEmptyAgainstAnElementForAWaiter(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.goTake(background) })
		l.goPutAll(background, 1)
		element := selectable(l.q).NotEmpty()
		l.Wait()
		assert.False(l, testkit.IsClosed(element))
	})
}

func TestExploreNotFullAgainstASlotForAWaiter(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(background, 1) })
		l.goTake(background)
		room := selectable(l.q).NotFull()
		l.Wait()
		assert.False(l, testkit.IsClosed(room))
	})
}

// The take begins to wait during the call of NotEmpty, and the element comes after that.
func TestExploreNotEmptyAgainstAnElementForANewWaiter(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		reserved := false
		l.goTake(background)
		l.Go(func() {
			reserved = selectable(l.q).Stats().WaitingTakes == 1
			n, _ := l.q.PutAll(background, []int{1})
			l.put = append(l.put, []int{1}[:n]...)
		})
		element := selectable(l.q).NotEmpty()
		l.Wait()
		assert.False(l, reserved && testkit.IsClosed(element))
	})
}

func TestExploreNotFullAgainstASlotForANewWaiter(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		reserved := false
		l.Arrange(l.fill)
		l.goPut(background, 1)
		l.Go(func() {
			reserved = selectable(l.q).Stats().WaitingPuts == 1
			l.take(background)
		})
		room := selectable(l.q).NotFull()
		l.Wait()
		assert.False(l, reserved && testkit.IsClosed(room))
	})
}

func TestExploreNotFullAgainstATake(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Arrange(l.fill)
		l.goTake(background)
		l.await(selectable(l.q).NotFull())
		assert.NoError(l, l.q.TryPut(1))
		l.put = append(l.put, 1)
		l.Wait()
	})
}

func TestExploreNotFullAgainstAPutterThatGivesUp(t *testing.T) {
	exploreOne(t, two, func(l *ledger) {
		l.Arrange(func() { l.fill(); l.goPut(l.Context(), 1) })
		l.take(background)
		room := selectable(l.q).NotFull()
		l.Wait()
		assert.True(l, len(l.put) == 3 || testkit.IsClosed(room))
	})
}

func TestExploreNotEmptyAgainstTheTimerAndATakerThatGivesUp(t *testing.T) {
	exploreDelays(t, func(l *ledger) {
		l.Arrange(func() { l.putOne(background, 1); l.goTake(l.Context()) })
		element := selectable(l.q).NotEmpty()
		l.Until(func() bool { return len(l.taken) == 1 || testkit.IsClosed(element) })
		l.Wait()
	})
}

func TestExploreTakeBatchWithinAgainstItsTimerAndACancellation(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Arrange(func() { l.goPutAll(background, 1, 2) })
		dst := make([]int, 3)
		n, err := queue.TakeBatchWithin(l.Context(), l.q, dst, 1)
		assert.Equal(l, n == 0, err != nil)
		l.taken = append(l.taken, dst[:n]...)
	})
}

func TestExploreDequeEndsAgainstEvictionAndACancellation(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		q, ctx := queue.NewBlockingDeque[int](1), s.Context()
		l := &ledger{Scenario: s, q: q}
		s.Go(func() {
			if q.PutFront(ctx, 1) == nil {
				l.put = append(l.put, 1)
			}
		})
		s.Go(func() {
			if v, err := q.TakeBack(ctx); err == nil {
				l.taken = append(l.taken, v)
			}
		})
		old, evicted, _ := q.PutEvict(2)
		if l.put = append(l.put, 2); evicted {
			l.taken = append(l.taken, old)
		}
		l.balance()
	})
}

func TestExploreObserversAgainstPutsAndTakes(t *testing.T) {
	exploreOne(t, func(capacity int) bool { return capacity == 1 }, func(l *ledger) {
		l.Go(func() {
			for v := range 2 {
				l.putOne(background, v+1)
				l.take(background)
			}
		})
		assert.Contains(l, []int{0, 1}, l.q.Len())
		s := selectable(l.q).Stats()
		assert.Contains(l, []int64{0, 1}, s.Puts-s.Takes)
		assert.EqualValues(l, s.Puts-s.Takes, s.Len)
		if q, ok := l.q.(queue.Inspectable[int]); ok {
			v, found := q.Peek()
			assert.Equal(l, found, v > 0)
			assert.NotContains(l, q.Snapshot(), 0)
		}
		l.Wait()
	})
}

func TestExploreTakeEachAgainstAFailingProducerAndACancellation(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Go(func() { l.putOne(background, 1); l.q.CloseWithError(errProducer) })
		got := yielded(selectable(l.q).TakeEach(l.Context()))
		if len(got) == 2 {
			assert.Equal(l, outcome{v: 1}, got[0])
			l.taken = []int{1}
		}
		if last := got[len(got)-1].err; !errors.Is(last, context.Canceled) {
			assert.ErrorIs(l, last, errProducer)
			assert.Len(l, got, 2)
		}
	})
}
