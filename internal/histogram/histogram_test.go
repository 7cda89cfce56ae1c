package histogram_test

import (
	"math"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"github.com/collections/collections/internal/histogram"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestEachBoundBelongsToItsBucket(t *testing.T) {
	var bounds []time.Duration
	for d := time.Microsecond; d <= time.Second; d *= 10 {
		bounds = append(bounds, d, d*5/2, d*5)
	}
	bounds = append(bounds, 10*time.Second, 30*time.Second, time.Minute, math.MaxInt64)

	var c histogram.Counts
	lowest := time.Duration(0)
	for _, bound := range bounds {
		c.Add(lowest)
		c.Add(bound)
		lowest = bound + 1
	}
	var got []time.Duration
	for bound, count := range c.Cumulative() {
		got = append(got, bound)
		assert.EqualValues(t, 2*len(got), count, "up to %v", bound)
	}
	assert.Equal(t, bounds, got)
}

func TestALoopOverTheBucketsCanStopEarly(t *testing.T) {
	calls := 0
	histogram.Counts{}.Cumulative()(func(time.Duration, int64) bool { calls++; return false })
	assert.Equal(t, 1, calls)
}

func TestSharedCountsCanBeReadWhileOthersAdd(t *testing.T) {
	assert.Zero(t, (*histogram.Shared)(nil).Load())

	var s histogram.Shared
	var wg sync.WaitGroup
	for range 2 {
		wg.Go(func() { s.Add(time.Second) })
		wg.Go(func() { assert.LessOrEqual(t, s.Load().Sum().Duration(), 2*time.Second) })
	}
	wg.Wait()
	assert.Equal(t, 2*time.Second, s.Load().Sum().Duration())
}
