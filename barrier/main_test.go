package barrier_test

import (
	"context"
	"testing"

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
	if testing.Short() || testkit.RaceDetector {
		return 1000
	}
	return full
}
