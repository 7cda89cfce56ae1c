package inspect_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
)

// This file has the stalls of pools and executors.

func (s *tracked) pool(size int, create func(context.Context) (int, error)) *pool.Pool[int] {
	p, err := pool.New(pool.Config[int]{Name: "db", MaxSize: size, New: create})
	require.NoError(s, err)
	s.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		_ = p.Close(ctx) // some tests leak an object
	})
	return p
}

func atOnce(context.Context) (int, error) { return 0, nil }

func borrowing(p *pool.Pool[int]) hold {
	var lease pool.Lease[int]
	return hold{func(ctx context.Context) (err error) { lease, err = p.Acquire(ctx); return err }, func() { lease.Release() }}
}

func TestBorrowersThatEachWantAnotherAreCircular(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		p := s.pool(3, atOnce)
		s.actor(borrowing(p)).stop() // so that the first is lent by the fast path
		handlers := []*actor{s.actor(borrowing(p)), s.actor(borrowing(p)), s.actor(borrowing(p))}
		handlers[0].takes(borrowing(p))
		handlers[1].takes(borrowing(p))
		assert.False(s, s.theStall().Circular, "one borrower can still give its object back")

		handlers[2].takes(borrowing(p))
		stall := inspect.Stalls()[0]
		assert.True(s, stall.Circular)
		assert.Equal(s, "3 of 3 objects in use", stall.Waits[0].Detail)
		require.Len(s, stall.Waits[0].Holds, 3)
		for i, h := range stall.Waits[0].Holds {
			assert.Equal(s, handlers[i].id, h.Goroutine)
			assert.Contains(s, h.Stack, "borrowing")
		}
		assert.Contains(s, stall.Cause, "All objects of db are in use, and every borrower waits for another")
		s.leadsTheDump(stall)
	})
}

func TestALeakedObjectIsTheOneThatIsShown(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		p := s.pool(2, atOnce)
		forget(borrowing(p))
		detached, err := p.Acquire(s.Context())
		require.NoError(s, err)
		detached.Detach()
		s.actor(borrowing(p)).stop()
		_, ok := p.AcquireIdle()
		require.True(s, ok)
		s.actor(borrowing(p))

		stall := s.theStall()
		require.Len(s, stall.Waits[0].Holds, 2)
		assert.Equal(s, []bool{true, false}, []bool{stall.Waits[0].Holds[0].Exited, stall.Waits[0].Holds[1].Exited})
		assert.Regexp(s, `Goroutine \d+ borrowed an object 10s ago at \S+, and ended without releasing it`, stall.Cause)
	})
}

func TestAHungNewIsAStallButNotCircular(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		hang := false
		p := s.pool(2, func(ctx context.Context) (int, error) {
			if hang {
				<-ctx.Done()
			}
			return 0, ctx.Err()
		})
		a := s.actor(borrowing(p))
		hang = true
		a.takes(borrowing(p))
		stall := s.theStall()
		assert.False(s, stall.Circular)
		assert.Contains(s, stall.Cause, "its New has not returned: 1 of 2 objects in use, 1 being created")
	})
}

func (s *tracked) executor(workers, queueSize int) *future.Executor {
	e, err := future.NewExecutor(future.ExecutorConfig{Name: "jobs", Workers: workers, QueueSize: queueSize, IdleTimeout: 24 * time.Hour})
	require.NoError(s, err)
	s.Cleanup(func() {
		e.Stop()
		assert.NoError(s, e.Shutdown(context.Background()))
	})
	return e
}

func (s *tracked) submit(e *future.Executor, fn func(context.Context) (int, error)) *future.Future[int] {
	f, err := future.Submit(s.Context(), e, fn)
	assert.NoError(s, err)
	return f
}

func (s *tracked) await(f *future.Future[int]) {
	go func() { _, _ = f.Get(s.Context()) }()
	synctest.Wait()
}

func taking(d time.Duration) func(context.Context) (int, error) {
	return func(ctx context.Context) (int, error) {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
		return 0, nil
	}
}

func TestTasksThatWaitForALockWhoseHolderWaitsForThemAreCircular(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		e, m := s.executor(4, 10), aqs.NewMutex(aqs.Named("cache"))
		go func() {
			m.Lock()
			defer m.Unlock()
			for range 4 {
				s.submit(e, func(ctx context.Context) (int, error) { return 0, m.LockContext(ctx) })
			}
			_, _ = s.submit(e, atOnce).Get(s.Context())
		}()
		stall := s.theStall()
		assert.True(s, stall.Circular)
		require.Len(s, stall.Waits, 5)
		assert.Contains(s, stall.Cause, "A cycle of waits")
		s.leadsTheDump(stall)
	})
}

func TestAWaitForACombinatorIsFollowedToItsQueuedTask(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		e := s.executor(1, 10)
		running, queued := s.submit(e, taking(time.Hour)), s.submit(e, atOnce)
		s.await(future.Then(s.Context(), future.All(running, queued), func(context.Context, []int) (int, error) { return 0, nil }))
		go func() {
			for range future.AsCompleted(s.Context(), running, queued) { // it only waits
			}
		}()
		stall := s.theStall()
		assert.Len(s, stall.Waits, 2)
		assert.Contains(s, stall.Cause, "The awaited task is queued in jobs")
	})
}

func TestAWaitForAPlaceInAGroupIsFollowedToItsFunctions(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		g, _ := future.NewGroup(s.Context(), future.GroupConfig{Name: "uploads", Limit: 2})
		s.Cleanup(func() { _ = g.Wait() })
		go func() {
			var started atomic.Int32
			for g.Go(func(ctx context.Context) error {
				if started.Add(1) <= 20 {
					_, _ = taking(stallAfter / 2)(ctx)
					return nil
				}
				_, err := new(future.Promise[int]).Get(ctx)
				return err
			}) { // it adds functions until the test ends
			}
		}()
		time.Sleep(4 * stallAfter)
		s.expectNoStall()
		time.Sleep(stallAfter)
		stall := s.theStall()
		assert.Equal(s, "group is at its limit; 2 of 2 functions are waiting", stall.Waits[0].Detail)
		assert.Len(s, stall.Waits, 3)
		assert.Contains(s, stall.Cause, "uploads is at its limit, and no function has returned for")
	})
}

func TestAStallShowsAWaitForAQueuedTaskAsOneOnItsExecutor(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		e, err := future.NewExecutor(future.ExecutorConfig{Workers: 1, QueueSize: 1})
		require.NoError(s, err)
		defer func() {
			e.Stop()
			assert.NoError(s, e.Shutdown(context.Background()))
		}()
		s.submit(e, taking(time.Hour))
		s.await(s.submit(e, atOnce))
		go func() { _ = e.Execute(s.Context(), func(context.Context) {}) }()

		stall, waits := s.theStall(), inspect.Waits()
		require.Len(s, waits, 2)
		assert.NotEqual(s, waits[1].On, waits[0].On)
		waits[0].On = waits[1].On
		assert.Equal(s, waits, stall.Waits)
	})
}

func TestABacklogThatMovesIsNoStall(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		e := s.executor(1, 100)
		for range 20 {
			s.submit(e, taking(stallAfter-time.Second))
		}
		s.await(s.submit(e, taking(time.Hour)))
		s.await(&new(future.Promise[int]).Future)
		for range 400 { // until the last has run for long
			time.Sleep(time.Second)
			s.expectNoStall()
		}
		time.Sleep(2 * time.Hour) // the worker is idle
		s.expectNoStall()
	})
}

func TestAScheduledTaskStallsOnlyOnceItIsDue(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		e := s.executor(1, 10)
		s.submit(e, taking(24*time.Hour))
		f, err := future.Schedule(s.Context(), e, time.Hour, atOnce)
		require.NoError(s, err)
		s.await(f)
		time.Sleep(time.Hour)
		s.expectNoStall()
		stall := s.theStall()
		assert.False(s, stall.Circular)
		assert.Equal(s, "task is queued; 0 of 1 workers are waiting", stall.Waits[0].Detail)
	})
}

func TestAWaitForRoomInAnExecutorIsAStall(t *testing.T) {
	onTrackedStage(t, func(s *tracked) {
		e := s.executor(1, 1)
		s.submit(e, taking(time.Hour))
		s.submit(e, atOnce)
		go func() { _ = e.Execute(s.Context(), func(context.Context) {}) }()
		assert.Equal(s, "queue is full; 0 of 1 workers are waiting", s.theStall().Waits[0].Detail)
	})
}
