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
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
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

// Ended returns a context that has been cancelled.
func Ended() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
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
	select {
	case <-c.done:
		return false
	default:
		return true
	}
}

// Result waits for the call to return.
func (c *Call[T]) Result() T {
	<-c.done
	return c.result
}

// LiveHeap collects garbage, and returns the number of bytes that are left.
func LiveHeap() int64 {
	runtime.GC()
	runtime.GC() // the second empties each sync.Pool
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
