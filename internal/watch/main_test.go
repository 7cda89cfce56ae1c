package watch

import (
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"
)

// These tests play every goroutine's part themselves, on locks that only say what they
// are told to. Package aqs/inspect tests the same code with the library's own types.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fakeLock is a Lock and its Resource.
type fakeLock struct {
	writer  int64
	status  Status
	tracker Tracker
	asked   func() // if set, it runs before each answer about the writer
}

func (l *fakeLock) Writer() int64 {
	if l.asked != nil {
		l.asked()
	}
	return l.writer
}

func (l *fakeLock) Status() Status     { return l.status }
func (l *fakeLock) identity() Identity { return Identity{Kind: "fake", Lock: l} }

func (l *fakeLock) subject(goroutine int64) Subject {
	return Subject{Goroutine: goroutine, Lock: l, Resource: NeedLock, Tracker: &l.tracker, Owned: true}
}

// hold records n permits, or one hold, in the name of a goroutine.
func (l *fakeLock) hold(goroutine int64, mode Mode, n int64) *Hold {
	h := l.tracker.Trying(l.identity, mode)
	h.Goroutine = goroutine
	h.AcquiredPermits(n)
	return h
}

// fakeRW is a ReadWriteLock and its Queue.
type fakeRW struct {
	fakeLock
	readers               []int64
	upgrader, firstWriter int64
	visits                atomic.Int64 // calls of Readers
}

func (l *fakeRW) Readers() []int64       { l.visits.Add(1); return l.readers }
func (l *fakeRW) HasReader(g int64) bool { return slices.Contains(l.readers, g) }
func (l *fakeRW) ReadHolds() int         { return len(l.readers) }
func (l *fakeRW) Upgrader() int64        { return l.upgrader }
func (l *fakeRW) FirstWriter() int64     { return l.firstWriter }

func (l *fakeRW) writing(goroutine int64) Subject {
	s := l.subject(goroutine)
	s.Lock, s.Queue = l, l
	return s
}

func (l *fakeRW) reading(goroutine int64) Subject {
	s := l.writing(goroutine)
	s.Shared = true
	return s
}

func readBy(readers ...int64) *fakeRW { return &fakeRW{readers: readers} }
func heldBy(writer int64) *fakeLock   { return &fakeLock{writer: writer} }

// inbox collects what a subscriber is told, in a bubble.
type inbox[T any] chan T

func newInbox[T any]() inbox[T] { return make(inbox[T], 100) }
func (in inbox[T]) put(v T)     { in <- v }

func (in inbox[T]) take() (all []T) {
	for synctest.Wait(); len(in) > 0; {
		all = append(all, <-in)
	}
	return all
}

// world is a recorder that tracks holds.
type world struct {
	*Recorder
	cycleReports inbox[[]View]
	begun        []*Wait
}

// inWorld runs body in a bubble. It then ends the waits that are left, the oldest first,
// and checks that the recorder keeps nothing of them.
func inWorld(t *testing.T, body func(t *testing.T, w *world)) {
	synctest.Test(t, func(t *testing.T) {
		w := &world{cycleReports: newInbox[[]View]()}
		defer Subscribe(Options{TrackHolds: true, OnCycle: w.cycleReports.put})()
		w.Recorder = Active()
		body(t, w)
		for _, wait := range w.begun {
			w.checkCounts(t)
			if !wait.ended {
				wait.End()
			}
			assert.Zero(t, wait.sleep.Load())
			assert.Empty(t, wait.cycles)
		}
		for _, wait := range w.begun {
			if wait.record != nil {
				assert.Zero(t, wait.record.slept.sleepers)
			}
		}
		assert.Empty(t, w.waits)
		assert.Empty(t, w.byLock)
		assert.Zero(t, w.owned.Len())
		assert.Zero(t, w.frontier.Len())
		assert.Empty(t, w.cycles)
	})
}

// runInWorld is inWorld as a subtest.
func runInWorld(t *testing.T, name string, body func(t *testing.T, w *world)) {
	t.Run(name, func(t *testing.T) { inWorld(t, body) })
}

func (w *world) sleep(s Subject) *Wait {
	wait := w.Sleep(nil, s)
	w.begun = append(w.begun, wait)
	return wait
}

// wakeInVain lets a waiter run its hook and go back to sleep.
func (w *world) wakeInVain(wait *Wait) {
	wait.Try()
	w.Sleep(wait, wait.Subject)
}

// checkCounts compares the counts of each lock with the waits that are under way.
func (w *world) checkCounts(t *testing.T) {
	type counts struct{ all, shared, direct int }
	want, got := map[Lock]counts{}, map[Lock]counts{}
	for _, wait := range w.waits {
		c := want[wait.Lock]
		c.all++
		if wait.Shared {
			c.shared++
		}
		if wait.Signal == nil {
			c.direct++
		}
		want[wait.Lock] = c
	}
	for lock, c := range w.byLock {
		got[lock] = counts{c.all, c.shared, c.direct}
	}
	require.Equal(t, want, got)
}

func goroutinesOf(views []View) (ids []int64) {
	for _, v := range views {
		ids = append(ids, v.Goroutine)
	}
	return ids
}

func membersOf(cycles [][]View) (members [][]int64) {
	for _, c := range cycles {
		members = append(members, goroutinesOf(c))
	}
	return members
}

// announced returns the members of the cycles that were reported since the last call.
func (w *world) announced() [][]int64 { return membersOf(w.cycleReports.take()) }

func giveUp(w *Wait) {
	w.SetGaveUp(true)
	w.End()
}
