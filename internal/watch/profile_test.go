package watch

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func contended(delay time.Duration) Contention { return Contention{releases: 1, delay: delay} }

func TestAnExclusiveReleaseIsChargedOnlyIfAWaiterHasMovedSinceTheLast(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := heldBy(9)
		wait := w.sleep(l.subject(1))
		assert.Equal(t, contended(0), l.tracker.Release())
		time.Sleep(time.Second)
		assert.Zero(t, l.tracker.Release())
		w.wakeInVain(wait)
		assert.Equal(t, contended(time.Second), l.tracker.Release())

		time.Sleep(time.Second)
		wait.End()
		assert.False(t, wait.record.sampleDue.Load())
		wait.record.sampleDue.Store(true) // as a release may have seen it just before
		assert.Zero(t, l.tracker.Release())
	})
}

func TestASharedReleaseIsChargedWheneverSomebodySleeps(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		wait := w.sleep(readBy(9).writing(1))
		for range 2 {
			time.Sleep(time.Second)
			assert.Equal(t, contended(time.Second), wait.record.collect(Shared))
		}
		time.Sleep(time.Second)
		giveUp(wait)
		assert.Equal(t, contended(time.Second), wait.record.collect(Shared), "the time of one that gave up counts")
		assert.False(t, wait.record.sampleDue.Load())
	})
}

func TestNoHolderAnswersForTheTimeThatAServedWaiterTakesToRun(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := heldBy(9)
		first := w.sleep(l.subject(1))
		w.sleep(l.subject(2))
		time.Sleep(2 * time.Second)
		assert.Equal(t, contended(4*time.Second), l.tracker.Release())
		time.Sleep(time.Second)
		first.End()
		assert.Equal(t, contended(time.Second), l.tracker.Release())

		time.Sleep(time.Second)
		late := w.sleep(l.subject(3))
		time.Sleep(time.Second)
		late.End()
		assert.Equal(t, contended(2*time.Second), l.tracker.Release())
	})
}

func TestOnlyWaitsForALockAreCharged(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := heldBy(9)
		forPermits, unsignalled := l.subject(1), l.subject(2)
		forPermits.Resource, unsignalled.Signal = NeedPermits, NewSignal(unsignalled)
		w.wakeInVain(w.sleep(forPermits))
		w.sleep(unsignalled)
		time.Sleep(time.Second)
		assert.Zero(t, l.tracker.Release())
	})
}

func TestAWaitOnAConditionIsChargedFromItsSignal(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := heldBy(9)
		s := l.subject(1)
		s.Signal = NewSignal(s)
		wait := w.sleep(s)
		w.sleep(l.subject(2))
		time.Sleep(time.Second)
		s.Signal.Send()
		time.Sleep(time.Second)
		wait.End()
		assert.Equal(t, contended(2*time.Second), l.tracker.Release())
	})
}

func TestASignalFromBeforeRecordingChargesNothing(t *testing.T) {
	l := heldBy(9)
	s := l.subject(1)
	s.Signal = NewSignal(s)
	assert.False(t, l.tracker.InUse())
	inWorld(t, func(t *testing.T, w *world) {
		wait := w.sleep(s)
		s.Signal.Send()
		time.Sleep(time.Second)
		giveUp(wait)
		assert.Zero(t, l.tracker.Release())
	})
}

func TestSleepTimeSaturatesAndNeverRunsBackwards(t *testing.T) {
	start := time.Unix(0, 0)
	s := sleepTime{sleepers: 3, updated: start}
	for _, at := range []time.Duration{2, 1, 3} {
		s.advance(start.Add(at))
	}
	assert.EqualValues(t, 9, s.pending)
	s.advance(start.Add(math.MaxInt64 / 2))
	assert.Equal(t, time.Duration(math.MaxInt64), s.pending)
}

func TestChargesFromOneStackAddUp(t *testing.T) {
	total := func() (sum Sample) {
		for _, s := range Profile() {
			sum.Releases, sum.Delay = sum.Releases+s.Releases, sum.Delay+s.Delay
		}
		return sum
	}
	before := total()
	for _, d := range []Contention{contended(1), {}, {releases: sampleRate, delay: 2}} {
		d.Record()
	}
	assert.Equal(t, Sample{Releases: before.Releases + 1 + sampleRate, Delay: before.Delay + 3}, total())
}

// The bounds are more than ten standard deviations wide.
func TestFrequentReleasesAreSampledAndKeepTheirTotals(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		const releases, gap = 2000 * sampleRate, sampleWithin - 1
		wait := w.sleep(readBy(9).writing(1))
		var traces, counted int64
		var delay time.Duration
		for range releases {
			time.Sleep(gap)
			if d := wait.record.collect(Shared); d != (Contention{}) {
				traces, counted, delay = traces+1, counted+d.releases, delay+d.delay
			}
		}
		assert.InEpsilon(t, releases/sampleRate, traces, 0.25)
		assert.InEpsilon(t, releases, counted, 0.25)
		assert.InEpsilon(t, releases*gap, delay, 0.25)

		time.Sleep(sampleWithin)
		assert.Equal(t, contended(sampleWithin), wait.record.collect(Shared))
	})
}
