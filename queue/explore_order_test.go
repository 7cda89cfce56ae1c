//go:build explore

package queue_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/explore"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func exploreRing(t *testing.T, capacity int, scenario func(l *ledger, q *queue.RingQueue[int])) {
	t.Helper()
	explore.Check(t, func(s *explore.Scenario) {
		q := queue.NewRingQueue[int](capacity)
		l := &ledger{Scenario: s, q: q}
		scenario(l, q)
		l.balance()
	})
}

func TestExploreDrainSeesAFinishedPutBehindAnUnfinishedOne(t *testing.T) {
	exploreRing(t, 3, func(l *ledger, q *queue.RingQueue[int]) {
		l.Arrange(func() { l.putOne(background, 1) })
		l.goPut(background, 2)
		l.putOne(background, 3)
		dst := make([]int, 3)
		l.taken = dst[:q.DrainTo(dst)]
		assert.Contains(l, l.taken, 3)
		l.Wait()
	})
}

// While the first take is half done, the ring is empty and yet has no slot for the waiting put.
func TestExplorePutToAWaiterAgainstAWaitingPut(t *testing.T) {
	exploreRing(t, 1, func(l *ledger, _ *queue.RingQueue[int]) {
		l.Arrange(func() { l.fill(); l.goPut(background, 1) })
		l.goTake(background)
		l.goPut(background, 2)
		l.take(background)
		l.Wait()
		assert.ElementsMatch(l, []int{100, 1}, l.taken)
	})
}

func TestExploreRingTakesNoLockOnceNobodyWaits(t *testing.T) {
	exploreRing(t, 1, func(l *ledger, q *queue.RingQueue[int]) {
		l.goTake(background)
		l.putOne(background, 1)
		l.Wait()
		l.Arrange(func() {
			q.NotEmpty()
			l.fill()
			q.NotFull()
			l.goPut(background, 2)
		})
		l.Arrange(func() { l.take(background); l.take(background) })
		q.WithGuard(func() {
			l.putOne(background, 3)
			assert.Equal(l, queue.ErrFull, q.TryPut(4))
			assert.True(l, testkit.IsClosed(q.NotEmpty()))
			l.take(background)
			assert.Equal(l, outcome{v: 1}, outcomeOf(q.PutAll(background, []int{5})))
			assert.Equal(l, outcome{v: 5}, outcomeOf(q.TryTake()))
		})
	})
}

func TestExploreTakeAnyAgainstTheCloseOfItsOnlyQueue(t *testing.T) {
	exploreOne(t, smallest, func(l *ledger) {
		l.Go(l.q.Close)
		assert.Equal(l, choice{-1, 0, queue.ErrClosed}, takeAny(background, selectable(l.q)))
	})
}

// Calls are not reused in a synctest bubble, but here they are.
func TestExploreWaitTimesAreReadBeforeACallIsReused(t *testing.T) {
	for _, k := range kinds[int]() {
		t.Run(k.name, func(t *testing.T) {
			explore.Check(t, func(s *explore.Scenario) {
				q := selectable(k.new(1, aqs.Timed()))
				l := &ledger{Scenario: s, q: q}
				for _, take := range waitingTakes {
					s.Arrange(func() { s.Go(func() { take(q) }) })
					s.Arrange(func() { l.putOne(background, 1) })
				}
				s.Arrange(l.fill)
				for _, put := range waitingPuts {
					s.Arrange(func() { s.Go(func() { put(q) }) })
					s.Arrange(func() { l.take(background) })
				}
				s.Go(q.Close)
				put, take := q.WaitTimes()
				assert.EqualValues(s, len(waitingPuts), put.Count())
				assert.EqualValues(s, len(waitingTakes), take.Count())
				s.Wait()
			})
		})
	}
}

// exploreOvertaken runs a scenario on a full priority queue in the default mode. A put of 1
// waits there, and a Try call has just used the slot that was kept for it, unless the put was quicker.
func exploreOvertaken(t *testing.T, waiterContext func(*explore.Scenario) context.Context, scenario func(l *ledger)) {
	t.Helper()
	explore.Check(t, func(s *explore.Scenario) {
		l := &ledger{Scenario: s, q: queue.NewPriorityBlockingQueue(2, func(int, int) int { return 0 })}
		s.Arrange(func() { l.fill(); l.goPut(waiterContext(s), 1) })
		l.take(background)
		if l.tryPut(2) == nil {
			scenario(l)
		}
		l.balance()
	})
}

func (l *ledger) tryPut(v int) error {
	err := l.q.TryPut(v)
	if err == nil {
		l.put = append(l.put, v)
	}
	return err
}

func TestExploreSecondTryAgainstAnOvertakenWaiter(t *testing.T) {
	exploreOvertaken(t, func(*explore.Scenario) context.Context { return background }, func(l *ledger) {
		l.take(background)
		assert.Equal(l, queue.ErrFull, l.tryPut(3))
		l.Wait()
		assert.Contains(l, l.put, 1)
	})
}

func TestExploreSecondTryGetsTheSlotOfAWaiterThatGivesUp(t *testing.T) {
	exploreOvertaken(t, (*explore.Scenario).Context, func(l *ledger) {
		l.take(background)
		_ = l.tryPut(3)
		assert.Equal(l, 2, l.q.Len())
	})
}
