package inspect_test

import (
	"context"
	"log"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/queue"
)

func TestACycleIsReportedOnceAndGoesWithItsWaits(t *testing.T) {
	for _, n := range []int{2, 3, 100} {
		t.Run(strconv.Itoa(n), func(t *testing.T) {
			onStage(t, func(s *stage) {
				actors := s.ring(n, "lock %d")
				s.expect(cycleOf(actors...))
				for i, w := range s.reported()[0].Cycle {
					assert.Equal(s, "lock "+strconv.Itoa((i+1)%n), w.On)
					assert.Equal(s, ids{actors[(i+1)%n].id}, w.Holders)
				}
				actors[0].stop()
				assert.Empty(s, inspect.Deadlocks())
				assert.Len(s, s.reported(), 1)
			})
		})
	}
}

func TestHoldsFromBeforeEnableAreSeenAndWaitsAreNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &stage{T: t}
		l, rw := s.lock("l"), s.rwlock("rw")
		a, b := s.actor(locking(l)), s.actor(reading(rw))
		s.actor(locking(l))
		s.enable()
		assert.Empty(t, inspect.Waits())
		a.takes(writing(rw))
		b.takes(locking(l))
		s.expect(cycleOf(a, b))
	})
}

func TestBystandersAreInNoCycle(t *testing.T) {
	onStage(t, func(s *stage) {
		l, rw := s.lock("l"), s.rwlock("rw")
		a, b := s.actor(locking(l)), s.actor(writing(rw))
		queueUp := func() {
			for _, h := range []hold{locking(l), writing(rw), reading(rw)} {
				s.actor(h)
			}
		}
		queueUp()
		a.takes(reading(rw))
		s.expect()
		b.takes(locking(l))
		queueUp()
		s.expect(cycleOf(a, b))
		assert.Len(s, inspect.Waits(), 8)
	})
}

func TestReadersDoNotWaitForEachOther(t *testing.T) {
	onStage(t, func(s *stage) {
		l, rw := s.lock("l"), s.rwlock("rw")
		holder := s.actor(locking(l))
		s.actor(reading(rw), locking(l))
		holder.takes(reading(rw))
		s.expect()
	})
}

func TestAReaderBehindAWriterClosesACycle(t *testing.T) {
	onStage(t, func(s *stage) {
		l, rw := s.lock("l"), s.rwlock("rw")
		late := s.actor(locking(l))
		early := s.actor(reading(rw), locking(l))
		first, second := s.actor(writing(rw)), s.actor(writing(rw))
		late.takes(reading(rw))
		s.expect(cycleOf(early, late, first))
		assert.Contains(s, dump(s), "queued behind goroutine "+strconv.Itoa(int(first.id)))

		first.stop() // the cycle closes anew, though nobody starts to wait
		assert.Equal(s, []ids{cycleOf(early, late, second)}, members(inspect.Deadlocks()))
		assert.Len(s, s.reported(), 2)
	})
}

func TestAnUpgraderWaitsForTheOtherReadersOnly(t *testing.T) {
	onStage(t, func(s *stage) {
		l, rw := s.lock("l"), s.rwlock("rw")
		reader, passer := s.actor(reading(rw)), s.actor(reading(rw))
		upgrader := s.actor(locking(l), reading(rw), upgrading(rw))
		s.expect()
		assert.ElementsMatch(s, cycleOf(reader, passer), s.waitOf(upgrader).Holders)
		reader.takes(locking(l))
		passer.stop() // wakes the upgrader in vain
		s.expect(cycleOf(upgrader, reader))
	})
}

func TestAReaderBehindAnUpgraderClosesACycle(t *testing.T) {
	onStage(t, func(s *stage) {
		l, rw := s.lock("l"), s.rwlock("rw")
		late := s.actor(locking(l))
		early := s.actor(reading(rw), locking(l))
		upgrader := s.actor(reading(rw), upgrading(rw))
		late.takes(reading(rw))
		s.expect(cycleOf(early, late, upgrader))
	})
}

func TestOneWaitCanCloseSeveralCycles(t *testing.T) {
	onStage(t, func(s *stage) {
		l, rw := s.lock("l"), s.rwlock("rw")
		writer := s.actor(locking(l))
		a, b := s.actor(reading(rw), locking(l)), s.actor(reading(rw), locking(l))
		s.actor(reading(rw))
		writer.takes(writing(rw))
		s.expect(cycleOf(a, writer), cycleOf(b, writer))
	})
}

// Two writers each wait for two readers, which makes four cycles. Three cover everybody.
func TestACycleThatWasPassedOverIsFoundWhenTheOthersEnd(t *testing.T) {
	for i := range 4 {
		onDefaultStage(t, func(s *stage) {
			lx, ly, rwx, rwy := s.lock("lx"), s.lock("ly"), s.rwlock("rwx"), s.rwlock("rwy")
			x, y := s.actor(locking(lx)), s.actor(locking(ly))
			left := []*actor{s.actor(reading(rwx), locking(ly)), s.actor(reading(rwx), locking(ly))}
			right := []*actor{s.actor(reading(rwy), locking(lx)), s.actor(reading(rwy), locking(lx))}
			y.takes(writing(rwy))
			x.takes(writing(rwx))
			left[i/2].stop()
			right[i%2].stop()
			assert.Equal(s, []ids{cycleOf(left[1-i/2], y, right[1-i%2], x)}, members(inspect.Deadlocks()))
		})
	}
}

func TestAConditionWaiterJoinsACycleOnlyWhenItNeedsTheLock(t *testing.T) {
	for _, signalled := range []bool{true, false} {
		onStage(t, func(s *stage) {
			outer, inner := s.lock("outer"), s.lock("inner")
			c := inner.NewCondition()
			waiter := s.actor(locking(outer), locking(inner), hold{c.Wait, func() {}})
			holder := s.actor(locking(inner))
			assert.Equal(s, "wait on condition", s.waitOf(waiter).Op)
			assert.Empty(s, s.waitOf(waiter).Holders)

			if signalled {
				holder.takes(hold{func(context.Context) error { c.Signal(); return nil }, func() {}})
			}
			holder.takes(locking(outer))
			if !signalled {
				s.expect()
				waiter.stop()
			}
			s.expect(cycleOf(waiter, holder))
			w := s.waitOf(waiter)
			assert.Equal(s, []any{"lock again after condition wait", "inner", ids{holder.id}}, []any{w.Op, w.On, w.Holders})
		})
	}
}

// ownLock is a user's lock, with an owner but without re-entry.
type ownLock struct{ aqs.Synchronizer }

func (l *ownLock) TryAcquire(int64) bool {
	taken := l.CompareAndSwapState(0, 1)
	if taken {
		l.SetOwner(aqs.CurrentGoroutine())
	}
	return taken
}

func (l *ownLock) TryRelease(int64) bool {
	l.SetOwner(0)
	l.SetState(0)
	return true
}

func (l *ownLock) hold() hold {
	return hold{func(ctx context.Context) error { return l.Acquire(ctx, l, 1) }, func() { l.Release(l, 1) }}
}

func TestAUsersSynchronizerTakesPart(t *testing.T) {
	onStage(t, func(s *stage) {
		own, l := new(ownLock), s.lock("l")
		a, b := s.actor(own.hold()), s.actor(locking(l))
		a.takes(locking(l))
		b.takes(own.hold())
		s.expect(cycleOf(a, b))
	})
}

func TestWaitingForOnesOwnLockIsACycleOfOne(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		own := new(ownLock)
		a := s.actor(own.hold(), own.hold())
		s.expect(cycleOf(a))
		assert.Equal(s, ids{a.id}, s.waitOf(a).Holders)
	})
}

func TestWhatHasNoOwnerIsInNoCycle(t *testing.T) {
	onStage(t, func(s *stage) {
		m, l := aqs.NewMutex(s.mode.Option), s.lock("l")
		a, b := s.actor(hold{m.LockContext, m.Unlock}), s.actor(locking(l))
		a.takes(locking(l))
		b.takes(hold{m.LockContext, m.Unlock})
		s.expect()
	})
}

func TestACycleThroughAQueuesCallbackIsFound(t *testing.T) {
	onStage(t, func(s *stage) {
		l, q := s.lock("l"), queue.NewArrayBlockingQueue[int](2, aqs.Named("jobs"), s.mode.Option)
		require.NoError(s, q.TryPut(1))
		a := s.actor(locking(l))
		b := s.actor(hold{func(ctx context.Context) (err error) {
			q.RemoveFunc(func(int) bool { err = l.LockContext(ctx); return false })
			return err
		}, l.Unlock})
		a.takes(hold{func(ctx context.Context) error { return q.Put(ctx, 2) }, func() {}})
		s.expect(cycleOf(b, a))
		assert.Equal(s, "lock", s.waitOf(b).Op)
		assert.Equal(s, "put into queue", s.waitOf(a).Op)
		assert.Empty(s, s.waitOf(a).Holders, "a queue has no holders")
		assert.Equal(s, ids{b.id}, s.reported()[0].Cycle[1].Holders, "except in a cycle")
	})
}

func TestACycleWithDeadlinesCountsEachTimeItCloses(t *testing.T) {
	onStage(t, func(s *stage) {
		l, m := s.lock("l"), s.lock("m")
		a := s.actor(locking(l))
		s.actor(locking(m), locking(l))
		a.takes(hold{func(ctx context.Context) error {
			for range 2 {
				attempt, cancel := context.WithTimeout(ctx, time.Second)
				assert.ErrorIs(s, m.LockContext(attempt), context.DeadlineExceeded)
				cancel()
			}
			return nil
		}, func() {}})
		time.Sleep(time.Minute)
		assert.Len(s, s.reported(), 2)
		assert.Empty(s, inspect.Deadlocks())
	})
}

func TestOnDeadlockMayDumpAndBlock(t *testing.T) {
	onStage(t, func(s *stage) {
		dumps := make(chan string, 1)
		defer inspect.Enable(inspect.Config{OnDeadlock: func(inspect.Deadlock) {
			dumps <- dump(s)
			<-s.Context().Done()
		}})()
		actors := s.ring(2, "lock %d")
		assert.Contains(s, <-dumps, "1 deadlock, 2 goroutines waiting")
		actors[0].stop()
		assert.Empty(s, inspect.Waits(), "the goroutine that closed the cycle has got its lock")
	})
}

func TestAPanicInOnDeadlockIsLogged(t *testing.T) {
	var logged strings.Builder
	defer log.SetOutput(log.Writer())
	log.SetOutput(&logged)
	onDefaultStage(t, func(s *stage) {
		defer inspect.Enable(inspect.Config{OnDeadlock: func(inspect.Deadlock) { panic("boom") }})()
		actors := s.ring(2, "lock %d")
		s.expect(cycleOf(actors...))
		actors[0].stop()
		assert.Empty(s, inspect.Waits())
	})
	assert.Contains(t, logged.String(), "inspect: panic in OnDeadlock: boom")
}

func TestThePanicOfEachCallbackIsLoggedWithItsStackAndANilOneIsNotCalled(t *testing.T) {
	defer log.SetOutput(log.Writer())
	for want, cfg := range map[string]inspect.Config{
		`^$`: {TrackHolds: true},
		`inspect: panic in OnStall: boom\n(?s:.*)deadlock_test.go`:     {OnStall: func(inspect.Stall) { panic("boom") }},
		`inspect: panic in OnInversion: boom\n(?s:.*)deadlock_test.go`: {OnInversion: func(inspect.Inversion) { panic("boom") }},
	} {
		var logged strings.Builder
		log.SetOutput(&logged)
		onDefaultStage(t, func(s *stage) {
			defer inspect.Enable(cfg)()
			s.ring(2, "lock %d")
			time.Sleep(time.Minute)
		})
		assert.Regexp(t, want, logged.String())
	}
}
