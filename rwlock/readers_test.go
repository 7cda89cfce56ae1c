package rwlock_test

import (
	"context"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

func TestReadHoldsBeyondTheWordAreCountedBesideIt(t *testing.T) {
	l := rwlock.New()
	for range math.MaxUint16 - 1 {
		l.RLock()
	}
	for _, step := range []struct {
		call         func()
		holds, shown int
	}{
		{l.RLock, 65_535, 65_535},
		{l.RLock, 65_536, 65_535},
		{l.RLock, 65_537, 65_535},
		{l.RUnlock, 65_536, 65_535},
		{l.RUnlock, 65_535, 65_535},
		{l.RUnlock, 65_534, 65_534},
	} {
		step.call()
		assert.Equal(t, step.holds, l.Readers())
		assert.Equal(t, step.holds, l.ReadHoldCount())
		assert.Equal(t, uint32(step.shown)<<16, l.State())
		assert.False(t, canWrite(l))
	}
}

func TestWriterGetsInAfterTheLastOfACrowd(t *testing.T) {
	crowd := testkit.Size(200_000, 2_000)
	if testkit.RaceDetector {
		crowd = 2_000 // it needs hundreds of kilobytes for each goroutine
	}
	l := rwlock.New()
	synctest.Test(t, func(t *testing.T) {
		leave := make(chan struct{})
		for range crowd - 1 {
			go func() {
				l.RLock()
				<-leave
				l.RUnlock()
			}()
		}
		last := holder(t, l.RLock)
		assert.Equal(t, crowd, l.Readers())
		assert.Equal(t, uint32(min(crowd, math.MaxUint16))<<16, l.State())

		writer := holder(t, l.Lock)
		close(leave)
		assert.True(t, writer.blocked())
		assert.Equal(t, 1, l.Readers())
		last.do(l.RUnlock)
		writer.do(l.Unlock)
	})
	assertIdle(t, l)
}

func TestEveryReaderIsKnownWhereverItsRecordIs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := rwlock.New()
		rnd := testkit.Rand(t)
		type reader struct {
			*actor
			id    aqs.GoroutineID
			holds int
		}
		readers := make([]reader, 2*rwlock.SlotCount)
		for i := range readers {
			readers[i].actor = holder(t, func() { readers[i].id = aqs.CurrentGoroutine() })
		}
		for range testkit.Size(3000, 500) {
			r := &readers[rnd.IntN(len(readers))]
			if r.holds == 0 || r.holds < 3 && rnd.IntN(3) == 0 {
				r.holds++
				r.do(l.RLock)
			} else {
				r.holds--
				r.do(l.RUnlock)
			}
			r.do(func() { assert.Equal(t, r.holds, l.ReadHoldCount()) })

			var present []aqs.GoroutineID
			for _, r := range readers {
				if r.holds > 0 {
					present = append(present, r.id)
				}
			}
			slices.Sort(present)
			require.True(t, slices.Equal(present, l.ReaderIDs()), "want %v, got %v", present, l.ReaderIDs())
		}
		for _, r := range readers {
			for range r.holds {
				r.do(l.RUnlock)
			}
		}
		assertIdle(t, l)
	})
}

func TestShortLivedReadersLeaveNoRecord(t *testing.T) {
	l := rwlock.New()
	for range testkit.Size(200, 20) {
		var inside, done sync.WaitGroup
		inside.Add(3 * rwlock.SlotCount)
		for range 3 * rwlock.SlotCount {
			done.Go(func() {
				l.RLock()
				defer l.RUnlock()
				inside.Done()
				inside.Wait()
			})
		}
		done.Wait()
		assertIdle(t, l)
	}
}

func TestShortWaitsLeaveNothingBehind(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		l := rwlock.New(m.Option)
		waitBriefly := func(calls ...func(context.Context) error) {
			for range testkit.Size(5000, 1000) {
				for _, call := range calls {
					ctx, cancel := context.WithTimeout(background, time.Microsecond)
					require.Equal(t, context.DeadlineExceeded, call(ctx))
					cancel()
				}
			}
		}
		other := holder(t, func() { l.Lock(); l.RLock() })
		before := testkit.LiveHeap()
		waitBriefly(l.LockContext, l.RLockContext)
		other.do(l.Unlock)
		l.RLock()
		waitBriefly(l.Upgrade)
		assert.Less(t, testkit.LiveHeap()-before, int64(64<<10))
		l.RUnlock()
		other.do(l.RUnlock)
		assertIdle(t, l)
	})
}

func TestCallsThatNeedNotWaitDoNotAllocate(t *testing.T) {
	l := rwlock.New()
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		l.RLock()
		_ = l.Upgrade(ctx)
		l.Unlock()
		l.RUnlock()
		l.Lock()
		l.Unlock()
	}))

	synctest.Test(t, func(t *testing.T) {
		for range rwlock.SlotCount - 1 { // whichever slots their ids pick
			defer holder(t, l.RLock).do(l.RUnlock)
		}
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			l.RLock()
			_ = l.RLockContext(ctx)
			l.RUnlock()
			l.RUnlock()
		}))
	})
}
