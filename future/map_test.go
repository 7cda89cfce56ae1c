package future_test

import (
	"context"
	"math"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func upTo(n int) []int {
	numbers := make([]int, n)
	for i := range numbers {
		numbers[i] = i
	}
	return numbers
}

func identity(_ context.Context, v int) (int, error) { return v, nil }

func TestMapKeepsTheOrderAndTheLimit(t *testing.T) {
	for limit, most := range map[int]int{1: 1, 4: 4, math.MaxInt: 50} {
		synctest.Test(t, func(t *testing.T) {
			var running peak
			out, err := future.Map(background, limit, upTo(50), func(_ context.Context, v int) (int, error) {
				defer running.enter()()
				time.Sleep(time.Duration(50-v) * time.Second)
				return v, nil
			})
			require.NoError(t, err)
			assert.Equal(t, upTo(50), out)
			assert.Equal(t, most, running.most)
		})
	}
	out, err := future.Map(background, 1, nil, identity)
	assert.NoError(t, err)
	assert.Empty(t, out)
}

func TestMapStopsAtAFailureAndLeavesNothingRunning(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		var started atomic.Int64
		var running peak
		out, err := future.Map(background, 4, upTo(5000), func(ctx context.Context, v int) (int, error) {
			defer running.enter()()
			started.Add(1)
			if time.Sleep(time.Second); v == 1 {
				return fail(ctx)
			}
			time.Sleep(time.Hour)
			assert.ErrorIs(t, context.Cause(ctx), want)
			return v, nil
		})
		assert.Equal(t, []int{0, 0, 2, 3, 0}, out[:5], "the results that it has are not lost")
		assert.ErrorIs(t, err, want)
		assert.EqualValues(t, 4, started.Load())
		assert.Zero(t, running.now)
	})
}

func TestMapCutShortByItsContextReturnsTheCause(t *testing.T) {
	ctx, cancel := context.WithCancelCause(background)
	defer cancel(nil)
	for range 2 { // the second time, it has ended already
		out, err := future.Map(ctx, 1, upTo(2), func(context.Context, int) (int, error) { cancel(errBang); return 0, nil })
		assert.Len(t, out, 2)
		assert.Equal(t, errBang, err)
	}
}

func TestMisuseOfMapAndStreamPanics(t *testing.T) {
	for cause, calls := range map[string][]func(){
		"limit must be positive": {
			func() { _, _ = future.Map(background, 0, nil, identity) },
			func() { future.Stream(background, 0, counting(1), identity) },
		},
		"nil context": {
			func() { _, _ = future.Map(testkit.NilContext, 1, nil, identity) },
			func() { future.Stream(testkit.NilContext, 1, counting(1), identity) },
		},
		"nil function": {
			func() { _, _ = future.Map[int, int](background, 1, nil, nil) },
			func() { future.Stream(background, 1, nil, identity) },
			func() { future.Stream[int, int](background, 1, counting(1), nil) },
		},
	} {
		for _, call := range calls {
			assertMisuse(t, cause, call)
		}
	}
}
