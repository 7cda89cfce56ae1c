// Package testkit holds the helpers that the tests of several packages share.
// It imports none of those packages.
package testkit

import (
	"context"
	"math/rand/v2"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/goroutine"
)

// Seed returns the number in the variable TEST_SEED, or else a random one, and logs it.
func Seed(t testing.TB) uint64 {
	t.Helper()
	seed := rand.Uint64()
	if text := os.Getenv("TEST_SEED"); text != "" {
		var err error
		seed, err = strconv.ParseUint(text, 10, 64)
		require.NoError(t, err, "TEST_SEED")
	}
	t.Logf("TEST_SEED=%d", seed)
	return seed
}

// Rand returns a generator seeded by Seed.
func Rand(t testing.TB) *rand.Rand {
	t.Helper()
	return rand.New(rand.NewPCG(Seed(t), 0))
}

// Size returns full, or short with -short.
func Size(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// Elsewhere returns the result of f on a new goroutine.
func Elsewhere[T any](f func() T) T {
	result := make(chan T)
	go func() { result <- f() }()
	return <-result
}

// IsClosed reports whether c, on which nothing is ever sent, is closed.
func IsClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// Ended returns a context that has been cancelled.
func Ended() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

// DoneCounter is a context that counts the calls of its Done method. A goroutine
// makes some each time it goes to sleep with that context.
type DoneCounter struct {
	context.Context
	Calls atomic.Int32
}

// Done counts the call and passes it on.
func (c *DoneCounter) Done() <-chan struct{} {
	c.Calls.Add(1)
	return c.Context.Done()
}

// NilContext is a nil context that linters let a test pass on.
var NilContext context.Context

// Misuse asserts that f panics with an error whose text begins with "pkg: " and
// contains cause. It returns that error.
func Misuse(t testing.TB, pkg, cause string, f func()) (err error) {
	t.Helper()
	defer func() {
		t.Helper()
		v := recover()
		var isError bool
		if err, isError = v.(error); assert.True(t, isError, "want a panic with an error, got %#v", v) {
			assert.True(t, strings.HasPrefix(err.Error(), pkg+": "), "%q does not begin with the package's name", err)
			assert.ErrorContains(t, err, cause)
		}
	}()
	f()
	return nil
}

// Call is a function running on a goroutine of its own, in a synctest bubble.
type Call[T any] struct {
	done   chan struct{}
	result T
}

// Start runs f on a new goroutine, and returns once the bubble has settled: f
// has then returned or is blocked.
func Start[T any](f func() T) *Call[T] {
	c := &Call[T]{done: make(chan struct{})}
	go func() {
		defer close(c.done)
		c.result = f()
	}()
	synctest.Wait()
	return c
}

// Blocked lets the bubble settle, and reports whether the call has yet to return.
func (c *Call[T]) Blocked() bool {
	synctest.Wait()
	return !IsClosed(c.done)
}

// Result waits for the call to return.
func (c *Call[T]) Result() T {
	<-c.done
	return c.result
}

// Goroutines returns the number of goroutines. runtime.NumGoroutine will not do, because
// for a moment in each garbage collection it also counts those that have ended.
func Goroutines() int { return len(goroutine.Live()) }

// LiveHeap collects garbage, and returns the number of bytes that are left.
func LiveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties each sync.Pool
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// AssertTimeoutsLeaveNothing lets wait time out thousands of times, in a synctest
// bubble, and asserts that the heap has not grown by a fraction of a waiter for each.
func AssertTimeoutsLeaveNothing(t testing.TB, wait func(context.Context) error) {
	t.Helper()
	before := LiveHeap()
	for range Size(5000, 3000) {
		ctx, cancel := context.WithTimeout(context.Background(), time.Microsecond)
		require.Equal(t, context.DeadlineExceeded, wait(ctx))
		cancel()
	}
	assert.Less(t, LiveHeap()-before, int64(64<<10))
	runtime.KeepAlive(wait) // or what it waits on would be collected, with any leak
}
