package barrier_test

import (
	"context"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var background = context.Background()

// result is an index or a phase, and an error.
type result struct {
	n   int
	err error
}

func resultOf(n int, err error) result { return result{n, err} }

// start calls wait on a new goroutine, and lets the bubble settle.
func start(ctx context.Context, wait func(context.Context) (int, error)) *testkit.Call[result] {
	return testkit.Start(func() result { return resultOf(wait(ctx)) })
}

// crowd returns a number of goroutines: full, unless the tests are short or the
// race detector, which needs hundreds of kilobytes for each, is on.
func crowd(full int) int {
	info, ok := debug.ReadBuildInfo()
	if testing.Short() || ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 1000
	}
	return full
}

// assertShortWaitsLeaveNothing lets wait time out thousands of times, in a bubble.
func assertShortWaitsLeaveNothing(t *testing.T, wait func(context.Context) error) {
	before := testkit.LiveHeap()
	for range 3000 {
		ctx, cancel := context.WithTimeout(background, time.Microsecond)
		require.Equal(t, context.DeadlineExceeded, wait(ctx))
		cancel()
	}
	assert.Less(t, testkit.LiveHeap()-before, int64(64<<10))
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
