//go:build explore

package future_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/explore"
)

func TestExploreBatchesAgainstTheirLingerAndTheContext(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		q := closedQueue(upTo(3)...)
		got, err := allBatches(s, future.Batches(s.Context(), batchConfig{Size: 2, Linger: time.Second}, q.TakeEach))
		assert.True(s, slices.Equal(upTo(3), slices.Concat(slices.Concat(got...), q.Snapshot())), "no element is lost")
		assert.True(s, err != nil || q.Len() == 0)
	})
}

func TestExploreABatchersCallerAgainstOneWhoLeaves(t *testing.T) {
	for _, linger := range []time.Duration{0, time.Second} {
		for _, other := range []int{1, 2} {
			explore.Check(t, func(s *explore.Scenario) {
				b := future.NewBatcher(future.BatcherConfig{Linger: linger}, func(ctx context.Context, keys []int) (map[int]int, error) {
					if s.Step(); ctx.Err() != nil {
						return nil, ctx.Err()
					}
					return negate(ctx, keys)
				})
				ctx := s.Context()
				s.Go(func() { _, _ = b.Do(ctx, other) })
				v, err := b.Do(background, 1)
				assert.NoError(s, err)
				assert.Equal(s, -1, v)
				s.Wait()
			})
		}
	}
}

func TestExploreTwoCallersOfOneKeyLeaveACallThatAThirdWants(t *testing.T) {
	explore.Check(t, func(s *explore.Scenario) {
		ctx, cancel := context.WithCancel(background)
		defer cancel()
		var left [2]intPromise
		b := future.NewBatcher(future.BatcherConfig{Size: 2, Linger: alarm.Never}, func(call context.Context, keys []int) (map[int]int, error) {
			s.Step()
			cancel()
			for i := range left {
				must(left[i].Get(background))
			}
			if s.Step(); call.Err() != nil {
				return nil, call.Err()
			}
			return negate(call, keys)
		})
		for i := range left {
			s.Go(func() {
				_, _ = b.Do(ctx, 2)
				left[i].Complete(0)
			})
		}
		assert.NoError(s, errorOf(b.Do(background, 1)))
		s.Wait()
	})
}
