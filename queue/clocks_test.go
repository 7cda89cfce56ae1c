package queue_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

// realStart has a monotonic reading, which no time that is read in a bubble has.
var realStart = time.Now()

// dueIn returns a due function whose elements count units from start.
func dueIn(unit time.Duration, start time.Time) func(int) time.Time {
	return func(v int) time.Time { return start.Add(time.Duration(v) * unit) }
}

// onBothClocks strips the monotonic reading from the due times of even elements.
func onBothClocks(due func(int) time.Time) func(int) time.Time {
	return func(v int) time.Time {
		if isEven(v) {
			return due(v).Round(0)
		}
		return due(v)
	}
}

// notDueForADay returns a queue that has an element for RemoveFunc, but none for a take.
func notDueForADay() *queue.DelayQueue[int] {
	q := queue.NewDelayQueue(2, dueIn(time.Hour, time.Now()))
	_ = q.TryPut(24)
	return q
}

func TestMatchThatFailsOnEitherClockRemovesNothing(t *testing.T) {
	q, vs := queue.NewDelayQueue(4, onBothClocks(dueIn(time.Hour, realStart))), []int{1, 2, 3, 4}
	require.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
	for _, faulty := range vs {
		assert.PanicsWithValue(t, "boom", func() {
			q.RemoveFunc(func(v int) bool {
				if v == faulty {
					panic("boom")
				}
				return true
			})
		})
		assert.Equal(t, vs, q.Snapshot())
	}
}

func TestBatchTakesWhatHasComeDueSinceTheLastTake(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], _ func() int) {
		require.Equal(t, outcome{v: 5}, outcomeOf(q.PutAll(background, []int{1, 3, 4, 5, 7})))
		time.Sleep(3 * time.Second)
		assert.Equal(t, []int{1}, takeN(t, q, 1))
		time.Sleep(2 * time.Second)
		assert.Equal(t, []int{3, 4, 5}, startBatch(5, q.DrainTo).Result())
		assert.Equal(t, queue.Stats{Len: 1, Cap: queue.Unbounded, Puts: 5, Takes: 4}, q.Stats())
	})
}

func TestEachElementIsTakenWhenItIsDue(t *testing.T) {
	inDelayBubble(t, func(t *testing.T, q *queue.DelayQueue[int], now func() int) {
		require.Equal(t, outcome{v: 4}, outcomeOf(q.PutAll(background, []int{8, 5, 2, 11})))
		for _, due := range []int{2, 5, 8, 11} {
			assert.Equal(t, []int{due, due}, append(takeN(t, q, 1), now()))
		}
	})
}

func TestWallClockIsWatchedWhateverElseIsWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, jumped := time.Now(), time.Minute+time.Millisecond
		q := queue.NewDelayQueue(2, onBothClocks(dueIn(time.Hour, realStart)))
		q.UseClock(func() time.Time {
			if since := time.Since(start); since < jumped {
				return realStart.Add(since)
			}
			return realStart.Add(2 * time.Hour)
		})
		require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{2, 3})))
		assert.Equal(t, []int{2}, takeN(t, q, 1))
		assert.LessOrEqual(t, time.Since(start), jumped+time.Second)
	})
}

func TestWallClockThatIsSetBackDuringATakeGivesNoEmptyResult(t *testing.T) {
	for reads := range 4 {
		for room := 1; room <= 2; room++ {
			synctest.Test(t, func(t *testing.T) {
				q := queue.NewDelayQueue(2, dueIn(time.Second, time.Now()))
				jump := q.UseWallClockThatJumps()
				require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{-2, -1})))
				jump(-time.Minute, reads)
				dst := make([]int, room)
				n, err := q.TakeBatch(background, dst)
				require.NoError(t, err)
				assert.Contains(t, [][]int{{-2}, {-2, -1}}, dst[:n])
			})
		}
	}
}

func TestNoNewcomerOvertakesATakeWhoseTimerIsLate(t *testing.T) {
	for name, newcomer := range map[string]func(queue.Selectable[int]) int{
		"Take":    func(q queue.Selectable[int]) int { return outcomeOf(q.Take(background)).v },
		"TryTake": func(q queue.Selectable[int]) int { return outcomeOf(q.TryTake()).v },
		"TakeAny": func(q queue.Selectable[int]) int { return takeAny(background, q).v },
	} {
		t.Run(name, func(t *testing.T) {
			modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
				q := queue.NewDelayQueue(2, dueIn(time.Hour, time.Now()), m.Option)
				jump := q.UseWallClockThatJumps()
				require.Equal(t, outcome{v: 2}, outcomeOf(q.PutAll(background, []int{1, 2})))
				waiter := startTake(background, q)
				jump(2*time.Hour, 0)
				assert.Equal(t, 2, newcomer(q))
				assert.Equal(t, outcome{v: 1}, waiter.Result())
			})
		})
	}
}

func TestNoTimerRunsOnceThereIsNothingToWaitFor(t *testing.T) {
	type Q = *queue.DelayQueue[int]
	for name, use := range map[string]func(*testing.T, Q){
		"the take gives up": func(t *testing.T, q Q) {
			ctx, cancel := context.WithTimeout(background, time.Second)
			defer cancel()
			require.Error(t, outcomeOf(q.Take(ctx)).err)
		},
		"the take gets another element": func(t *testing.T, q Q) {
			take := startTake(background, q)
			require.NoError(t, q.TryPut(0))
			require.Equal(t, outcome{}, take.Result())
		},
		"another element closes the channel": func(t *testing.T, q Q) {
			element := q.NotEmpty()
			require.NoError(t, q.TryPut(0))
			require.True(t, testkit.IsClosed(element))
		},
		"the element is removed": func(t *testing.T, q Q) {
			q.NotEmpty()
			require.Equal(t, 1, q.RemoveFunc(isEven))
		},
		"only room is awaited": func(t *testing.T, q Q) {
			require.NoError(t, q.TryPut(1))
			q.NotFull()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				q := notDueForADay()
				alarms := q.CountAlarms()
				use(t, q)
				time.Sleep(48 * time.Hour)
				assert.Zero(t, alarms.Load())
			})
		})
	}
}

func TestNotEmptyDoesNotKeepADelayQueueAndIsStillClosedOnTime(t *testing.T) {
	type Q = *queue.DelayQueue[int]
	for name, use := range map[string]func(*testing.T, Q){
		"open":   func(*testing.T, Q) {},
		"closed": func(_ *testing.T, q Q) { q.Close() },
		"a take gives up": func(t *testing.T, q Q) {
			ctx, cancel := context.WithTimeout(background, time.Second)
			defer cancel()
			require.Error(t, outcomeOf(q.Take(ctx)).err)
		},
		"a take gets another element": func(t *testing.T, q Q) {
			take := startTake(background, q)
			require.NoError(t, q.TryPut(0))
			require.Equal(t, outcome{}, take.Result())
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				start, q := time.Now(), notDueForADay()
				element, collectable := q.NotEmpty(), weak.Make(q)
				use(t, q)
				synctest.Wait()
				testkit.LiveHeap()
				assert.Nil(t, collectable.Value())
				<-element
				assert.Equal(t, 24*time.Hour, time.Since(start))
			})
		})
	}
}

func TestALateAlarmOfACollectedQueueClosesNoChannelTwice(t *testing.T) {
	for name, closeChannel := range map[string]func(*queue.DelayQueue[int]){
		"by the alarm": func(*queue.DelayQueue[int]) {},
		"by a call that only unlocks": func(q *queue.DelayQueue[int]) {
			_ = q.TryPut(1) // it is full, so only the takers' side becomes ready
			element := q.NotEmpty()
			q.UseWallClockThatJumps()(48*time.Hour, 2) // TakeAny finds nothing, and then the element is due
			other := queue.NewRingQueue[int](1)
			_ = other.TryPut(1)
			assert.Equal(t, choice{1, 1, nil}, takeAny(background, q, other))
			assert.True(t, testkit.IsClosed(element))
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			q := notDueForADay()
			element, collectable, ring := q.NotEmpty(), weak.Make(q), q.Alarm()
			closeChannel(q)
			testkit.LiveHeap()
			require.Nil(t, collectable.Value(), name)
			assert.NotPanics(t, func() { ring(); ring() }, name)
			assert.True(t, testkit.IsClosed(element), name)
		})
	}
}

// The goroutine leak profile reports a goroutine that no timer and no running goroutine can reach.
func TestTheTimerReachesAWaitingTake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := notDueForADay()
		take := startTake(background, q)
		assert.True(t, q.IsPinned())
		assert.Equal(t, outcome{v: 24}, take.Result())
		synctest.Wait()
		assert.False(t, q.IsPinned())
	})
}
