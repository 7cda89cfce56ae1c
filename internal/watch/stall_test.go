package watch

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// workedBy is a resource whose holders are the given goroutines.
func workedBy(workers ...int64) *fakeLock {
	return &fakeLock{status: Status{Need: NeedWorker, Workers: workers}}
}

// awaited is the subject of a wait that takes its status from l.
func (l *fakeLock) awaited(goroutine int64) Subject {
	s := l.subject(goroutine)
	s.Resource = l
	return s
}

func TestStallsAreGroupedAndOrdered(t *testing.T) {
	type ids = []int64
	for name, c := range map[string]struct {
		holders []ids // of each resource
		awaits  []int // the resources that goroutines 1, 2 and so on wait for, a second apart
		after   time.Duration
		stalls  []ids
		cycle   ids // of the first
	}{
		"one that follows from another is last": {
			holders: []ids{{2}, {9}, {9}}, awaits: []int{0, 1, 2}, stalls: []ids{{2}, {3}, {1, 2}},
		},
		"a holder's short wait is no cause": {
			holders: []ids{{3}, {9}, {9}}, awaits: []int{0, 1, 2}, after: 2 * time.Second, stalls: []ids{{1, 3}, {2}},
		},
		"one stalled holder is cause enough": {
			holders: []ids{{2, 3}, {9}, {9}}, awaits: []int{0, 1, 2}, after: 2 * time.Second, stalls: []ids{{2}, {1, 2, 3}},
		},
		"a chain is no group": {
			holders: []ids{{9}, {3}, {1}}, awaits: []int{0, 1, 2}, stalls: []ids{{1}, {2, 3}, {3, 1}},
		},
		"a group that can still move omits what has not stalled": {
			holders: []ids{{2, 9}, {1}}, awaits: []int{0, 1, 1}, after: 3 * time.Second, stalls: []ids{{1, 2}},
		},
		"a circular group is whole": {
			holders: []ids{{2}, {1}}, awaits: []int{0, 1, 1}, after: 3 * time.Second, stalls: []ids{{1, 2, 3}}, cycle: ids{1, 2},
		},
		"a holder of two resources is shown once": {
			holders: []ids{{2, 3}, {1, 3}, {9}}, awaits: []int{0, 1, 2}, stalls: []ids{{3}, {1, 2, 3}},
		},
		"the longest of a group is first": {
			holders: []ids{{3}, {1}, {2}}, awaits: []int{0, 1, 2}, stalls: []ids{{1, 2, 3}}, cycle: ids{1, 3, 2},
		},
		"holders hold up each other rather than themselves": {
			holders: []ids{{3, 2}}, awaits: []int{0, 0, 0}, stalls: []ids{{1, 2, 3}}, cycle: ids{2, 3},
		},
		"a sole holder holds up itself": {holders: []ids{{1}}, awaits: []int{0}, stalls: []ids{{1}}, cycle: ids{1}},
	} {
		runInWorld(t, name, func(t *testing.T, w *world) {
			var resources []*fakeLock
			for _, holders := range c.holders {
				resources = append(resources, workedBy(holders...))
			}
			for i, resource := range c.awaits {
				w.sleep(resources[resource].awaited(int64(i + 1)))
				time.Sleep(time.Second)
			}
			stalls := w.Snapshot().Stalls(c.after)
			var got []ids
			for _, s := range stalls {
				got = append(got, goroutinesOf(s.Waits))
			}
			require.Equal(t, c.stalls, got)
			assert.Equal(t, c.cycle, goroutinesOf(stalls[0].Cycle))
		})
	}
}

func TestAReaderIsHeldUpByAWaitingWriterOnlyIfReadersHoldTheLock(t *testing.T) {
	for name, c := range map[string]struct {
		need  Need
		holds []Mode
		cycle []int64
	}{
		"read":        {NeedLock, []Mode{Shared}, []int64{1, 2, 3}},
		"written too": {NeedLock, []Mode{Shared, Exclusive}, []int64{1, 2}},
		"not known":   {NeedLock, nil, []int64{1, 2}},
		"permits":     {NeedPermits, []Mode{Borrowed}, []int64{1, 2}},
	} {
		runInWorld(t, name, func(t *testing.T, w *world) {
			l := &fakeLock{writer: 1, status: Status{Need: c.need}}
			for _, mode := range c.holds {
				l.hold(1, mode, 1)
			}
			reader := l.awaited(2)
			reader.Shared = true
			w.sleep(workedBy(2).awaited(1))
			w.sleep(l.awaited(3))
			w.sleep(reader)
			assert.Equal(t, c.cycle, goroutinesOf(w.Snapshot().Stalls(0)[0].Cycle))
		})
	}
}

func TestAWatcherLooksOnlyWhenSomethingCanHaveStalled(t *testing.T) {
	const period = maxScans * time.Second
	inWorld(t, func(t *testing.T, w *world) {
		l, stalls, looks, start := heldBy(9), newInbox[Stall](), newInbox[time.Duration](), time.Now()
		w.sleep(l.subject(1))
		l.asked = func() { looks.put(time.Since(start)) }
		stop := w.watchStalls(period, stalls.put)
		time.Sleep(period + time.Millisecond)
		assert.Len(t, stalls.take(), 1)

		w.sleep(heldBy(9).subject(2))
		time.Sleep(3 * time.Second)
		w.sleep(heldBy(9).subject(3))
		time.Sleep(period + time.Second)
		stop()
		assert.Len(t, stalls.take(), 2)
		last := 2*period + 3*time.Second + time.Millisecond
		assert.Equal(t, []time.Duration{period, 2 * period, 2*period + time.Second, last}, looks.take())
	})
}

func TestAStoppedWatcherNeitherLooksNorReports(t *testing.T) {
	for name, wantLooks := range map[string]int{"before a look": 0, "during a look": 1} {
		runInWorld(t, name, func(t *testing.T, w *world) {
			l, stalls, looks := heldBy(9), newInbox[Stall](), newInbox[bool]()
			w.sleep(l.subject(1))
			stop := w.watchStalls(time.Second, stalls.put)
			l.asked = func() { looks.put(true); stop() }
			w.sleep(heldBy(9).subject(2)) // the recorder's guard publishes asked to the timer
			if wantLooks == 0 {
				stop()
			}
			time.Sleep(time.Minute)
			assert.Len(t, looks.take(), wantLooks)
			assert.Empty(t, stalls.take())
		})
	}
}

// Waiters that are served after the last subscriber has left are not noted as progress.
func TestAStoppedRecorderHasNoStalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cancel := Subscribe(Options{})
		r := Active()
		defer r.Sleep(nil, heldBy(9).subject(1)).End()
		cancel()
		time.Sleep(time.Second)
		assert.Empty(t, r.Snapshot().Stalls(time.Second))
	})
}

func TestAWaiterThatIsServedDuringASnapshotDoesNotWaitForItsOwnHold(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := new(fakeLock)
		wait := w.sleep(l.subject(1))
		time.Sleep(time.Second)
		l.asked = sync.OnceFunc(func() {
			wait.End()
			l.hold(1, Exclusive, 1)
		})
		s := w.Snapshot()
		assert.False(t, s.IsWaiting(1))
		stalls := s.Stalls(time.Second)
		require.Len(t, stalls, 1)
		assert.False(t, stalls[0].Circular)
		assert.True(t, stalls[0].Waits[0].Ended)
	})
}

func TestAnUpgraderThatIsTheLastHolderDoesNotWaitForItself(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := &fakeRW{readers: []int64{1, 2}, upgrader: 1}
		wait := w.sleep(l.writing(1))
		time.Sleep(time.Second)
		l.readers = []int64{1}
		assert.Empty(t, w.Snapshot().Stalls(time.Second), "it has yet to wake")
		wait.Try()
		l.writer = 1
		assert.Empty(t, w.Snapshot().Stalls(time.Second), "it has yet to end its wait")
	})
}
