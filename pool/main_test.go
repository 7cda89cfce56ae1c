package pool_test

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/pool"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// The tests pool numbers, which a rig makes in order from 1.
type (
	config = pool.Config[int]
	lease  = pool.Lease[int]
)

var (
	background = context.Background()
	errBroken  = errors.New("broken")
)

// rig is a pool with a record of what its callbacks did.
type rig struct {
	*pool.Pool[int]
	t assert.TestingT

	mu         sync.Mutex
	made       int
	destroyed  []int
	detached   []int
	slots      int // objects from the start of New to the end of Destroy
	mostSlots  int
	errs       []error
	newAttempt int
}

// build makes a rig. cfg.New and cfg.Destroy are optional, and run inside the
// rig's own. The number that cfg.New returns is ignored.
func build(t assert.TestingT, cfg config) *rig {
	r := &rig{t: t}
	userNew, userDestroy := cfg.New, cfg.Destroy
	cfg.New = func(ctx context.Context) (n int, err error) {
		r.locked(func() { r.newAttempt++; r.slots++; r.mostSlots = max(r.mostSlots, r.slots) })
		defer r.locked(func() {
			if n == 0 {
				r.slots--
			}
		})
		if userNew != nil {
			if _, err := userNew(ctx); err != nil {
				return 0, err
			}
		}
		r.locked(func() { r.made++; n = r.made })
		return n, nil
	}
	cfg.Destroy = func(n int) {
		defer r.locked(func() { r.slots--; r.destroyed = append(r.destroyed, n) })
		if userDestroy != nil {
			userDestroy(n)
		}
	}
	if cfg.OnError == nil {
		cfg.OnError = func(err error) { r.locked(func() { r.errs = append(r.errs, err) }) }
	}
	var err error
	r.Pool, err = pool.New(cfg)
	assert.NoError(t, err)
	return r
}

// open is build, with a finish at the end of the test.
func open(t *testing.T, cfg config) *rig {
	r := build(t, cfg)
	t.Cleanup(r.finish)
	return r
}

// finish closes the pool, and checks that every object was destroyed exactly once
// or detached.
func (r *rig) finish() {
	assert.NoError(r.t, r.Close(background))
	assert.Empty(r.t, r.Leftovers())
	assert.Empty(r.t, r.Fault())
	stats := r.Stats()
	r.locked(func() {
		ends := make([]int, r.made+1)
		for _, n := range append(r.detached, r.destroyed...) {
			ends[n]++
		}
		for n := 1; n <= r.made; n++ {
			assert.Equal(r.t, 1, ends[n], "the times that object %d was destroyed or detached", n)
		}
		assert.Zero(r.t, stats.Idle+stats.InUse)
		assert.Equal(r.t, int64(r.made), stats.Created)
		assert.Equal(r.t, int64(len(r.destroyed)), stats.Destroyed)
	})
}

func (r *rig) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

func (r *rig) borrow() lease {
	l, err := r.Acquire(background)
	assert.NoError(r.t, err)
	return l
}

func (r *rig) borrowMany(n int) []lease {
	leases := make([]lease, n)
	for i := range leases {
		leases[i] = r.borrow()
	}
	return leases
}

// warm makes objects 1 to n idle. n came back last.
func (r *rig) warm(n int) { releaseAll(r.borrowMany(n)) }

func releaseAll(leases []lease) {
	for _, l := range leases {
		l.Release()
	}
}

// use borrows an object and gives it back at once.
func (r *rig) use(ctx context.Context) (n int, err error) {
	err = r.Do(ctx, func(l lease) error { n = l.Value(); return nil })
	return n, err
}

// useWithin is use with a deadline, for a borrower that cares only about the error.
func (r *rig) useWithin(d time.Duration) error {
	ctx, cancel := context.WithTimeout(background, d)
	defer cancel()
	_, err := r.use(ctx)
	return err
}

// next returns the object that a borrower gets now.
func (r *rig) next() int {
	n, err := r.use(background)
	assert.NoError(r.t, err)
	return n
}

func (r *rig) detach(l lease) (n int) {
	// The count falls first, because Detach lets the next New start.
	r.locked(func() { r.slots-- })
	n = l.Detach()
	r.locked(func() { r.detached = append(r.detached, n) })
	return n
}

// assertCapacity checks that exactly n objects can be borrowed without queueing.
func (r *rig) assertCapacity(n int) {
	for range n {
		l, err := r.TryAcquire(background)
		assert.NoError(r.t, err, "a slot is lost")
		defer l.Release()
	}
	extra, err := r.TryAcquire(background)
	extra.Release()
	assert.ErrorIs(r.t, err, pool.ErrExhausted)
}

// settle lets the bubble settle, and checks the pool's state. The methods below do that first.
func (r *rig) settle() {
	synctest.Wait()
	assert.Empty(r.t, r.FaultAtRest())
}

func (r *rig) gone() []int      { return settled(r, &r.destroyed) }
func (r *rig) reports() []error { return settled(r, &r.errs) }
func (r *rig) attempts() int    { return settled(r, &r.newAttempt) }

func (r *rig) stats() pool.Stats {
	r.settle()
	return r.Stats()
}

func settled[T any](r *rig, field *T) (v T) {
	r.settle()
	r.locked(func() { v = *field })
	return v
}

type outcome struct {
	lease
	err error
}

func (r *rig) startAcquire(ctx context.Context) *testkit.Call[outcome] {
	return start(ctx, r.Acquire)
}

func start(ctx context.Context, acquire func(context.Context) (lease, error)) *testkit.Call[outcome] {
	return testkit.Start(func() outcome {
		l, err := acquire(ctx)
		return outcome{l, err}
	})
}

func (r *rig) startClose() *testkit.Call[error] {
	return testkit.Start(func() error { return r.Close(background) })
}

// valve holds up callbacks. Each send lets one go on, with that error, and
// closing it lets all go on.
type valve chan error

func (v valve) New(context.Context) (int, error) { return 0, <-v }
func (v valve) Destroy(int)                      { v.wait() }
func (v valve) wait()                            { _, _ = v.New(background) }

// hang is a New that waits for its context to end.
func hang(ctx context.Context) (int, error) {
	<-ctx.Done()
	return 0, ctx.Err()
}

// taking returns a New that needs d, unless its context ends first.
func taking(d time.Duration) func(context.Context) (int, error) {
	return func(ctx context.Context) (int, error) {
		select {
		case <-time.After(d):
			return 0, nil
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}

// hangingWhile returns a New that hangs if it is called while down is set, as it is at first.
func hangingWhile(down *atomic.Bool) func(context.Context) (int, error) {
	down.Store(true)
	return func(ctx context.Context) (int, error) {
		if down.Load() {
			return hang(ctx)
		}
		return 0, nil
	}
}

// afterFirst returns a New that succeeds at once n times, and is slow after that.
func afterFirst(n int, slow func(context.Context) (int, error)) func(context.Context) (int, error) {
	var mu sync.Mutex
	return func(ctx context.Context) (int, error) {
		mu.Lock()
		n--
		quick := n >= 0
		mu.Unlock()
		if quick {
			return 0, nil
		}
		return slow(ctx)
	}
}

// rejecting returns a Validate that fails for objects up to last.
func rejecting(last int) func(context.Context, int) error {
	return func(_ context.Context, n int) error {
		if n <= last {
			return errBroken
		}
		return nil
	}
}

// crash is a way for a callback not to return.
type crash struct {
	do    func()
	text  string // in the error that describes it
	value any    // what recover sees
}

func eachCrash(t *testing.T, f func(t *testing.T, c crash)) {
	for name, c := range map[string]crash{
		"panic":       {func() { panic(errBroken) }, "panicked: broken", errBroken},
		"panic value": {func() { panic(42) }, "panicked: 42", 42},
		"Goexit":      {runtime.Goexit, "called runtime.Goexit", nil},
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { f(t, c) }) })
	}
}

// assertReaches checks that the crash ends f, which runs on a goroutine of its own.
func (c crash) assertReaches(t *testing.T, f func()) {
	t.Helper()
	returned, recovered := isolate(f)
	assert.False(t, returned)
	assert.Equal(t, c.value, recovered)
}

func isolate(f func()) (returned bool, recovered any) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() { recovered = recover() }()
		f()
		returned = true
	}()
	<-done
	return returned, recovered
}
