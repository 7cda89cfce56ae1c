package watch

import (
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/testkit"
)

func TestHoldListsAgreeWithAModelAndKeepNothingThatHasEnded(t *testing.T) {
	var m holdsByGoroutine
	rnd, model := testkit.Rand(t), map[int64][]*Hold{}
	for range 2000 {
		g := 1 + rnd.Int64N(3)
		if holds := model[g]; rnd.IntN(6) >= 1+len(holds) || len(holds) == 0 {
			model[g] = append(holds, new(Hold))
			m.of(g).add(model[g][len(holds)])
		} else {
			for range 1 + rnd.IntN(len(holds)) {
				i, slots := rnd.IntN(len(model[g])), *m.of(g)
				m.of(g).remove(model[g][i])
				require.False(t, slices.Contains(slots, model[g][i]))
				model[g] = slices.Delete(model[g], i, i+1)
			}
		}
		require.True(t, slices.Equal(model[g], *m.of(g)))
		require.NotContains(t, m.others, g)
		for _, holds := range m.others {
			require.NotEmpty(t, holds)
		}
	}
}

func TestOneGoroutineThatLocksAgainAndAgainNeitherAllocatesNorHashes(t *testing.T) {
	var m holdsByGoroutine
	h := new(Hold)
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		m.of(1).add(h)
		m.of(1).remove(h)
	}))
	assert.Nil(t, m.others)
}

func TestPermitsComeBackFromTheCallersLatestHoldsAndThenTheOldest(t *testing.T) {
	for name, c := range map[string]struct {
		release func(*Tracker)
		left    []int64
	}{
		"one of its own":      {(*Tracker).ReleaseOwn, []int64{2, 3, 4, 4}},
		"its latest and more": {func(tr *Tracker) { tr.ReleaseAny(6) }, []int64{2, 2, 4}},
		"more than it has":    {func(tr *Tracker) { tr.ReleaseAny(11) }, []int64{3}},
		"more than there are": {func(tr *Tracker) { tr.ReleaseAny(99) }, nil},
	} {
		runInWorld(t, name, func(t *testing.T, _ *world) {
			l, me := new(fakeLock), seam.GoroutineID()
			for i, g := range []int64{me + 1, me, me + 2, me} {
				l.hold(g, Borrowed, int64(2+i))
			}
			c.release(&l.tracker)
			var left []int64
			for _, h := range l.tracker.current().currentHolds() {
				left = append(left, h.count)
			}
			assert.Equal(t, c.left, left)
			assert.Equal(t, left != nil, l.tracker.current().held.Load())
		})
	}
}

func TestASharedReleaseLeavesHoldsThatCannotBeItsOwn(t *testing.T) {
	inWorld(t, func(t *testing.T, _ *world) {
		read, written, other := new(fakeLock), new(fakeLock), seam.GoroutineID()+1
		reader, writer := read.hold(other, Shared, 1), written.hold(other, Exclusive, 1)
		read.tracker.ReleaseOwn()
		written.tracker.ReleaseAny(1)
		assert.True(t, reader.Stands())
		assert.True(t, writer.Stands())
	})
}

func TestALockHasOneExclusiveHold(t *testing.T) {
	inWorld(t, func(t *testing.T, _ *world) {
		l := new(fakeLock)
		stale, h := l.hold(1, Exclusive, 1), l.hold(2, Exclusive, 1)
		assert.False(t, stale.Stands())
		stale.End()
		assert.Empty(t, h.record.holdsOf(1))
		assert.Equal(t, []*Hold{h}, h.record.holdsOf(2))
		l.tracker.Release()
		assert.Empty(t, h.record.holdsOf(2))
		assert.False(t, h.record.held.Load())
	})
}

func TestTheOldestHoldOfPermitsIsDroppedPastTheBound(t *testing.T) {
	inWorld(t, func(t *testing.T, _ *world) {
		l := new(fakeLock)
		oldest := l.hold(1, Borrowed, 1)
		for range maxPermitHolds - 1 {
			l.hold(1, Borrowed, 1)
		}
		assert.True(t, oldest.Stands())
		l.hold(1, Borrowed, 1)
		assert.False(t, oldest.Stands())
		assert.Equal(t, maxPermitHolds, oldest.record.holds.Len())
	})
}

func TestHoldsFromOnePlaceShareACopyOfTheirStack(t *testing.T) {
	rec, stack := new(record), Stack{1, 2}
	kept := rec.keep(stack)
	assert.Same(t, &kept[0], &rec.keep(stack)[0])
	stack[1] = 3
	assert.Equal(t, stack, rec.keep(stack))
	assert.Equal(t, Stack{1, 2}, kept)
}

func TestHoldsAreNeitherRecordedNorShownUnlessSomebodyTracksThem(t *testing.T) {
	l := new(fakeLock)
	assert.Nil(t, l.tracker.Trying(l.identity, Shared))
	defer Subscribe(Options{})()
	stopTracking := Subscribe(Options{TrackHolds: true})
	rec := l.hold(1, Shared, 1).record
	assert.Empty(t, (*record)(nil).holdsOf(1))
	stopTracking()
	assert.Empty(t, rec.currentHolds())
	assert.Empty(t, rec.holdsOf(1))

	h := l.tracker.Acquiring(l.identity, Shared)
	require.Nil(t, h)
	h.Acquired()
	h.AcquiredPermits(2)
	h.End()
}

func TestARecordDoesNotOutlastItsRecorder(t *testing.T) {
	released, reused := new(fakeLock), new(fakeLock)
	cancel := Subscribe(Options{TrackHolds: true})
	released.hold(1, Exclusive, 1)
	reused.hold(1, Shared, 1)
	cancel()
	released.tracker.Release()
	assert.False(t, released.tracker.InUse())

	defer Subscribe(Options{TrackHolds: true})()
	h := reused.hold(2, Shared, 1)
	assert.Equal(t, []*Hold{h}, h.record.currentHolds())
}

// A goroutine can be held up for any time between finding the recorder and using it.
// If it then displaced the next recorder's record, a release would miss the holds in
// that, and locks that their goroutine took later would seem to be taken under them.
func TestALatecomerFromAStoppedRecorderLeavesTheNextOnesRecordAlone(t *testing.T) {
	for name, comeLate := range map[string]func(l *fakeLock, meanwhile func()){
		"to take a hold": func(l *fakeLock, meanwhile func()) {
			l.tracker.Acquiring(func() Identity { meanwhile(); return l.identity() }, Exclusive)
		},
		"to sleep": func(l *fakeLock, meanwhile func()) {
			r := Active()
			meanwhile()
			r.Sleep(nil, l.subject(2)).End()
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := new(fakeLock)
			cancel := Subscribe(Options{TrackHolds: true})
			defer func() { cancel() }()
			var h *Hold
			comeLate(l, sync.OnceFunc(func() {
				cancel()
				cancel = Subscribe(Options{TrackHolds: true})
				h = l.hold(1, Exclusive, 1)
			}))
			require.True(t, h.Stands())
			l.tracker.Release()
			assert.False(t, h.Stands())
		})
	}
}

func TestTwoThatMakeTheFirstRecordAtOnceShareIt(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := new(fakeLock)
		var winner *anchor
		loser := l.tracker.recordIn(w.Recorder, func() Identity {
			winner = l.tracker.recordIn(w.Recorder, l.identity)
			return l.identity()
		})
		assert.Same(t, winner, loser)
	})
}
