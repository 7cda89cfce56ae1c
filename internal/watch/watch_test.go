package watch

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestEachTopicIsRecordedForAsLongAsItHasSubscribers(t *testing.T) {
	expect := func(subscribers int, trackers int64) {
		t.Helper()
		assert.Len(t, Subscribers(), subscribers)
		assert.Equal(t, subscribers > 0, Recording(Waits))
		assert.Equal(t, subscribers > 0, Active() != nil)
		assert.Equal(t, trackers > 0, Recording(Holds))
	}
	expect(0, 0)
	plain := Subscribe(Options{})
	r := Active()
	expect(1, 0)
	tracking := Subscribe(Options{TrackHolds: true})
	expect(2, 1)
	before := Subscribers()
	for range 2 {
		tracking()
		expect(1, 0)
	}
	assert.NotContains(t, before, (*Options)(nil), "a list that was handed out does not change")
	assert.Same(t, r, Active())
	assert.False(t, r.stopped.Load())
	plain()
	expect(0, 0)
	assert.True(t, r.stopped.Load())
}

func TestAStoppedRecorderTellsNobodyAndHandsOverItsWaits(t *testing.T) {
	old, s := newRecorder(), heldBy(1).subject(1)
	wait := old.Sleep(nil, s)
	inWorld(t, func(t *testing.T, w *world) {
		old.Sleep(nil, heldBy(2).subject(2)).End()
		assert.Empty(t, w.announced())
		wait = w.Sleep(wait, s)
		assert.Equal(t, [][]int64{{1}}, w.announced())
		assert.Empty(t, old.waits)
		wait.End()
	})
}

func TestAWaitInAHookHidesTheOuterOneUntilItEnds(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		outer := w.sleep(heldBy(9).subject(1))
		outer.Try()
		inner := w.sleep(heldBy(9).subject(1))
		assert.Same(t, inner, w.waitOf(1))
		inner.End()
		assert.Same(t, outer, w.waitOf(1))
	})
}

func TestAContextCarriesAnOuterOpOnlyWhileRecording(t *testing.T) {
	op := Op{"put into queue", "ArrayQueue"}
	assert.Same(t, t.Context(), Within(t.Context(), op))
	defer Subscribe(Options{})()
	got, ok := OuterOp(Within(t.Context(), op))
	assert.True(t, ok)
	assert.Equal(t, op, got)
}

// Each step runs against each other one, so that the race detector sees a missing guard.
func TestEverythingMayRunAtOnce(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		opts := Options{TrackHolds: true, OnInversion: func(Inversion) {}}
		defer Subscribe(opts)()
		var locks [2]fakeLock
		defer runtime.KeepAlive(&locks)
		a, b, shared := &locks[0], &locks[1], w.Snapshot()
		a.writer, b.writer = 2, 1
		orphan := a.hold(nobody, Shared, 1)
		nest := func(outer, inner *fakeLock) {
			defer outer.take(Shared).End()
			inner.take(Exclusive)
			inner.tracker.Release().Record()
		}
		wait := func(s Subject) {
			wait := w.Sleep(nil, s)
			w.wakeInVain(wait)
			giveUp(wait)
		}
		var group sync.WaitGroup
		for _, step := range []func(){
			func() { nest(a, b) },
			func() { nest(b, a) },
			func() { wait(a.subject(1)) },
			func() { wait(b.subject(2)) },
			func() { wait(readBy(1, 2).writing(3)) },
			func() { a.take(Borrowed); a.tracker.ReleaseOwn() },
			func() { defer a.take(Shared).End(); new(fakeLock).take(Shared).record.forget() },
			func() { Subscribe(opts)() },
			func() { Subscribe(opts)() },
			func() { w.Snapshot().Stalls(0) },
			func() { w.Cycles() },
			func() { w.Inversions() },
			func() { Profile() },
			func() { orphan.record.holdsOf(1) },
			func() { assert.True(t, shared.HasEnded(orphan)) },
			func() { assert.True(t, shared.HasEnded(orphan)) },
		} {
			group.Go(func() {
				for range 40 {
					step()
					runtime.Gosched()
				}
			})
		}
		group.Wait()
		assert.Len(t, w.currentOrders(), 1)
		assert.Equal(t, []*Hold{orphan}, orphan.record.currentHolds())
	})
}
