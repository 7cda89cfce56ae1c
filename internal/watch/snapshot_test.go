package watch

import (
	"bytes"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAResourceIsIdleSinceItsFirstWaiterOrItsLastService(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := heldBy(9)
		idleASecondLater := func() time.Duration {
			time.Sleep(time.Second)
			return w.Snapshot().blockages[0].Idle
		}
		onCondition := l.subject(1)
		onCondition.Signal = NewSignal(onCondition)
		w.sleep(onCondition)
		time.Sleep(time.Minute)
		first := w.sleep(l.subject(2))
		assert.Equal(t, time.Second, idleASecondLater())

		onCondition.Signal.Send()
		second := w.sleep(l.subject(3))
		giveUp(first)
		assert.Equal(t, 2*time.Second, idleASecondLater())

		second.SetGaveUp(true)
		w.wakeInVain(second)
		second.End()
		assert.Equal(t, time.Second, idleASecondLater(), "it went on waiting, and was served")
	})
}

func TestAWaiterThatIsAwakeIsListedUnlessItHasGotItsLock(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		w.sleep(heldBy(9).subject(1)).Try()
		w.sleep((&fakeRW{readers: []int64{2, 9}, upgrader: 2}).writing(2)).Try()
		w.sleep(heldBy(3).subject(3))
		w.sleep(heldBy(4).subject(4)).Try()
		assert.Equal(t, []int64{1, 2, 3}, goroutinesOf(w.Snapshot().Waits))
	})
}

func TestHoldersAreInAscendingOrderAndAnUpgraderIsNotInItsOwnWay(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := &fakeRW{readers: []int64{1, 3}, upgrader: 1}
		holds := []*Hold{l.hold(3, Shared, 1), l.hold(1, Shared, 1), l.hold(2, Shared, 1)}
		w.sleep(l.writing(1))
		w.sleep(l.writing(4))
		waits := w.Snapshot().Waits
		assert.Equal(t, []int64{1, 2, 3}, waits[0].Blockage.Holders)
		assert.Equal(t, []int64{3}, waits[0].Holders)
		assert.Equal(t, []*Hold{holds[0], holds[2]}, waits[0].Holds)
		assert.Equal(t, []int64{1, 3}, waits[1].Holders)
		assert.Equal(t, holds, waits[1].Holds)
	})
}

func TestTimesFromUnrelatedClocksAreNotCompared(t *testing.T) {
	now := time.Now()
	soon, inBubble := now.Add(time.Second), now.Add(time.Hour).Round(0)
	assert.Equal(t, soon, later(soon, now))
	assert.Equal(t, soon, later(now, soon))
	assert.Equal(t, now, later(inBubble, now))
	assert.Equal(t, time.Second, elapsed(now, soon))
	assert.Zero(t, elapsed(soon, now))
	assert.Zero(t, elapsed(now, inBubble))
}

// nobody is the id of no goroutine.
const nobody = math.MaxInt64

func TestTheProgramIsStoppedOnlyForAHoldThatMayHaveOutlivedItsGoroutine(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		l := new(fakeLock)
		w.sleep(l.subject(nobody - 1))
		s, released := w.Snapshot(), l.hold(nobody, Shared, 1)
		released.End()
		for _, h := range []*Hold{released, l.hold(nobody-1, Shared, 1), l.take(Shared)} {
			assert.False(t, s.HasEnded(h))
			assert.Nil(t, s.live)
		}
		assert.True(t, s.HasEnded(l.hold(nobody, Shared, 1)))
		s.live[nobody] = true
		assert.False(t, s.HasEnded(l.hold(nobody, Shared, 1)), "the list of goroutines is made once")
	})
}

// isAtAGuardIn reports whether a goroutine is blocked on a mutex with a function on its stack.
func isAtAGuardIn(function string) bool {
	dump := make([]byte, 1<<16)
	for stack := range bytes.SplitSeq(dump[:runtime.Stack(dump, true)], []byte("\n\n")) {
		if bytes.Contains(stack, []byte("[sync.Mutex.Lock")) && bytes.Contains(stack, []byte(function)) {
			return true
		}
	}
	return false
}

// A wait for a mutex does not let a bubble settle, so this test looks at the stacks.
func TestAHoldThatIsReleasedWhileGoroutinesAreListedHasNotOutlivedItsOwn(t *testing.T) {
	defer Subscribe(Options{TrackHolds: true})()
	s, h, ended := Active().Snapshot(), new(fakeLock).hold(nobody, Shared, 1), make(chan bool, 1)
	s.liveGuard.Lock()
	go func() { ended <- s.HasEnded(h) }()
	for len(ended) == 0 && !isAtAGuardIn(".HasEnded(") {
		runtime.Gosched()
	}
	h.End()
	s.liveGuard.Unlock()
	assert.False(t, <-ended)
}
