//go:build explore

package queue_test

import (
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
