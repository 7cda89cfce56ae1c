package main

import (
	"context"
	"errors"
	"io"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestAShortSoakIsClean(t *testing.T) {
	var out strings.Builder
	s := soak{workloads: workloads, duration: time.Second, stall: time.Minute, seed: testkit.Seed(t), out: &out}
	if testing.Short() {
		s.duration = 0
	}
	require.NoError(t, s.run())
	assert.Regexp(t, `[1-9]\d* passes, [1-9]\d* checks.*\nok\n$`, out.String())
}

func TestWorkloadsAreChosenByName(t *testing.T) {
	chosen, err := matching("^queue/ri")
	require.NoError(t, err)
	require.Len(t, chosen, 1)
	assert.Equal(t, "queue/ring", chosen[0].name)

	_, err = matching("no such")
	assert.ErrorContains(t, err, "queue/ring")
	_, err = matching("(")
	assert.ErrorContains(t, err, "-run")
}

// soakUntilItFails returns the failure of a workload that is bound to have one.
func soakUntilItFails(t *testing.T, play func(*actor)) error {
	t.Helper()
	return soak{
		workloads: []workload{{"faulty", play}},
		duration:  time.Minute, stall: time.Minute, seed: testkit.Seed(t), out: io.Discard,
	}.run()
}

// openDoor is a lock that lets everybody in.
type openDoor struct{ aqs.Mutex }

func (*openDoor) Lock()                                 {}
func (*openDoor) LockContext(ctx context.Context) error { return ctx.Err() }
func (*openDoor) TryLock() bool                         { return true }
func (*openDoor) Unlock()                               {}

// deafMutex ignores its context.
type deafMutex struct{ aqs.Mutex }

func (m *deafMutex) LockContext(context.Context) error { m.Lock(); return nil }

// lenientSemaphore gives back permits that a cancelled call never took.
type lenientSemaphore struct{ *aqs.Semaphore }

func (s lenientSemaphore) Acquire(ctx context.Context, n int64) error {
	err := s.Semaphore.Acquire(ctx, n)
	if err != nil {
		s.Release(n)
	}
	return err
}

// lyingQueue reports that it is full after taking an element.
type lyingQueue struct{ queue.Selectable[element] }

func (q lyingQueue) TryPut(e element) error {
	if err := q.Selectable.TryPut(e); err != nil {
		return err
	}
	return queue.ErrFull
}

// lossyQueue accepts elements after Close, and drops them.
type lossyQueue struct{ queue.Selectable[element] }

func (q lossyQueue) Put(ctx context.Context, e element) error {
	if err := q.Selectable.Put(ctx, e); !errors.Is(err, queue.ErrClosed) {
		return err
	}
	return nil
}

func TestEachKindOfFaultIsReported(t *testing.T) {
	array := func() queue.Selectable[element] { return queue.NewArrayBlockingQueue[element](1) }
	for name, c := range map[string]struct {
		play func(*actor)
		want string
	}{
		"no exclusion":       {func(a *actor) { exclusion(a, new(openDoor), 1) }, "not alone"},
		"an ignored context": {func(a *actor) { exclusion(a, new(deafMutex), 1) }, "ended context"},
		"extra permits":      {func(a *actor) { permitsAddUp(a, lenientSemaphore{aqs.NewSemaphore(2)}) }, "permits"},
		"a doubled element":  {func(a *actor) { exactlyOnce(a, lyingQueue{array()}) }, "element"},
		"a lost element":     {func(a *actor) { exactlyOnce(a, lossyQueue{array()}) }, "arrived 0 times"},
		"a slot too many": {func(a *actor) {
			d := newDepot(a, false, false)
			d.Resize(d.config.MaxSize + 1)
			d.play(a)
		}, "the pool owns more"},
		"a worker too many": {func(a *actor) {
			o := newOffice(a)
			o.Resize(o.config.Workers + 1)
			o.play(a, afterTheWork)
		}, "tasks run at once"},
	} {
		t.Run(name, func(t *testing.T) {
			assert.ErrorContains(t, soakUntilItFails(t, c.play), c.want)
		})
	}
}

// closedDoor is a synchronizer that lets nobody in, not even its owner.
type closedDoor struct{ aqs.Synchronizer }

func (*closedDoor) TryAcquire(int64) bool { return false }
func (*closedDoor) TryRelease(int64) bool { return false }

// The soak keeps only the first report. A deadlock of two locks is an inversion
// too and could be reported as either, so this one is a cycle of one goroutine.
func TestAReportOfADeadlockFailsTheSoak(t *testing.T) {
	err := soakUntilItFails(t, func(a *actor) {
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Millisecond)
		defer cancel()
		a.linger()
		var door closedDoor
		door.SetOwner(aqs.CurrentGoroutine())
		_ = door.Acquire(ctx, &door, 1)
	})
	assert.ErrorContains(t, err, "a deadlock was reported")
}

func TestAReportOfAnInversionFailsTheSoak(t *testing.T) {
	err := soakUntilItFails(t, func(a *actor) {
		a.linger()
		var locks [2]aqs.ReentrantLock
		for i := range locks {
			locks[i].Lock()
			locks[1-i].Lock()
			locks[1-i].Unlock()
			locks[i].Unlock()
		}
	})
	assert.ErrorContains(t, err, "an inversion was reported")
}

func TestTheWatchdogPrintsTheStacksOfAStuckRound(t *testing.T) {
	permits, ended := aqs.NewSemaphore(0), make(chan error)
	r := &round{workload: workload{"stuck", func(*actor) { ended <- permits.Acquire(context.Background(), 1) }}}
	done := r.start()
	for permits.QueueLength() == 0 {
		runtime.Gosched()
	}
	soak{stall: time.Millisecond}.watch(r, done)
	assert.Regexp(t, `(?s)^stuck: not finished.*"round":"stuck".*Semaphore\)\.Acquire`, r.err())
	permits.Release(1)
	assert.NoError(t, <-ended)
}

func TestLeftOverGoroutinesAreReported(t *testing.T) {
	before := testkit.Goroutines()
	for range before { // more than can end meanwhile
		go func() { <-t.Context().Done() }()
	}
	assert.ErrorContains(t, soak{stall: time.Millisecond}.awaitGoroutines(before), "left over")
}

func TestAGrowingHeapIsReported(t *testing.T) {
	type link struct {
		next *link
		_    [1 << 20]byte
	}
	var kept atomic.Pointer[link]
	err := soakUntilItFails(t, func(*actor) { kept.Store(&link{next: kept.Load()}) })
	assert.ErrorContains(t, err, "the heap has grown")
}
