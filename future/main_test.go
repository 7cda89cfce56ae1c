package future_test

import (
	"context"
	"errors"
	"io"
	"log"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func TestMain(m *testing.M) {
	log.SetOutput(io.Discard) // many tests leave a panic unread
	goleak.VerifyTestMain(m)
}

// logBuffer collects the standard logger's output, which can come from any goroutine.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

func captureLog(t *testing.T) *logBuffer {
	b, previous := new(logBuffer), log.Writer()
	log.SetOutput(b)
	t.Cleanup(func() { log.SetOutput(previous) })
	return b
}

// peak tracks the most calls that were in progress at once.
type peak struct {
	mu        sync.Mutex
	now, most int
}

func (p *peak) enter() (leave func()) {
	p.add(1)
	return func() { p.add(-1) }
}

func (p *peak) add(n int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.now += n
	p.most = max(p.most, p.now)
}

// job makes fn fit Group.Go and Every.
func job(fn intFunc) func(context.Context) error {
	return func(ctx context.Context) error { return errorOf(fn(ctx)) }
}

// failures are the ways in which a function can fail, each with what its error matches.
var failures = map[string]struct {
	fn   intFunc
	want error
}{"error": {fails, errBoom}, "panic": {panics, errBoom}, "Goexit": {exits, future.ErrGoexit}}

func eachFailure(t *testing.T, test func(t *testing.T, fail intFunc, want error)) {
	for name, f := range failures {
		inBubble(t, name, func(t *testing.T) { test(t, f.fn, f.want) })
	}
}

// within returns a context that ends after d, and when the test does.
func within(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(background, d)
	t.Cleanup(cancel)
	return ctx
}

var (
	background = context.Background()
	errBoom    = errors.New("boom")
	errBang    = errors.New("bang")
)

type (
	intFuture  = future.Future[int]
	intPromise = future.Promise[int]
	intFunc    = func(context.Context) (int, error)
	contextKey struct{}
)

// many is the number of repeats that shows up a leak or a recursion.
func many() int {
	switch {
	case testing.Short():
		return 5_000
	case testkit.RaceDetector: // a million would take gigabytes
		return 50_000
	}
	return 1_000_000
}

// inBubble runs f as a subtest in a synctest bubble.
func inBubble(t *testing.T, name string, f func(t *testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { synctest.Test(t, f) })
}

func returns(v int) intFunc { return func(context.Context) (int, error) { return v, nil } }

func fails(context.Context) (int, error)  { return 0, errBoom }
func panics(context.Context) (int, error) { panic(errBoom) }

func exits(context.Context) (int, error) {
	runtime.Goexit()
	return 0, nil
}

func untilCanceled(ctx context.Context) (int, error) {
	<-ctx.Done()
	return 0, ctx.Err()
}

func neverRuns(t assert.TestingT) intFunc {
	return func(context.Context) (int, error) {
		assert.Fail(t, "the function must not run")
		return 0, nil
	}
}

// action makes fn fit Execute.
func action(fn intFunc) func(context.Context) {
	return func(ctx context.Context) { _, _ = fn(ctx) }
}

// gate holds tasks, whatever happens to their contexts, until it is closed.
type gate chan struct{}

func (g gate) task(context.Context) (int, error) {
	<-g
	return 1, nil
}

func pending() *intFuture { return &new(intPromise).Future }

func completed(v int) *intFuture {
	var p intPromise
	p.Complete(v)
	return &p.Future
}

func failedWith(err error) *intFuture {
	var p intPromise
	p.Fail(err)
	return &p.Future
}

func canceled() *intFuture {
	f := pending()
	f.Cancel()
	return f
}

func value[T any](t require.TestingT, f *future.Future[T]) T {
	v, err := f.Get(background)
	require.NoError(t, err)
	assert.Equal(t, future.Succeeded, f.State())
	return v
}

// assertError waits for f, and asserts its state and what its error matches.
func assertError[T any](t assert.TestingT, f *future.Future[T], state future.State, matches ...error) {
	v, err := f.Get(background)
	assert.Zero(t, v)
	assert.Equal(t, state, f.State())
	for _, target := range matches {
		assert.ErrorIs(t, err, target)
	}
}

func assertCanceled[T any](t assert.TestingT, f *future.Future[T], causes ...error) {
	assertError(t, f, future.Canceled, append(causes, future.ErrCanceled, context.Canceled)...)
}

func assertMisuse(t *testing.T, cause string, f func()) {
	t.Helper()
	_ = testkit.Misuse(t, "future", cause, f)
}

func errorOf[T any](_ T, err error) error { return err }

func isDone[T any](f *future.Future[T]) bool { return testkit.IsClosed(f.Done()) }

// tracked returns a function that keeps an object alive, and a way to ask whether
// that has been collected.
func tracked() (fn intFunc, collected func() bool) {
	object := new([1024]byte)
	w := weak.Make(object)
	return func(context.Context) (int, error) { return int(object[0]), nil },
		func() bool {
			runtime.GC()
			return w.Value() == nil
		}
}

// assertNoGrowth asserts that repeating step leaves less than 16 bytes each time.
func assertNoGrowth(t *testing.T, step func()) {
	t.Helper()
	repeats := max(many()/100, 3000)
	before := testkit.LiveHeap()
	for range repeats {
		step()
	}
	assert.Less(t, testkit.LiveHeap()-before, int64(16*repeats))
	runtime.KeepAlive(step)
}

// newExecutor stops the executor, and waits for it, when the test ends.
func newExecutor(t *testing.T, cfg future.ExecutorConfig) *future.Executor {
	t.Helper()
	e, err := future.NewExecutor(cfg)
	require.NoError(t, err)
	t.Cleanup(func() {
		e.Stop()
		assert.NoError(t, e.Shutdown(background))
		assert.Empty(t, e.Leftovers())
	})
	return e
}

func submit(t require.TestingT, e *future.Executor, fn intFunc) *intFuture {
	f, err := future.Submit(background, e, fn)
	require.NoError(t, err)
	return f
}

// settledStats lets the bubble settle first.
func settledStats(e *future.Executor) future.ExecutorStats {
	synctest.Wait()
	return e.Stats()
}
