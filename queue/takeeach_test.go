package queue_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

var errProducer = errors.New("the producer has failed")

// yielded returns all that seq yields to a loop that does not stop at the first error.
func yielded(seq iter.Seq2[int, error]) (got []outcome) {
	failures := 0
	for v, err := range seq {
		got = append(got, outcome{v, err})
		if err != nil {
			if failures++; failures > 1 {
				break
			}
		}
	}
	return got
}

// produce puts vs on another goroutine, and then closes q with cause.
func produce(q queue.Blocking[int], cause error, vs ...int) {
	go func() {
		_, _ = q.PutAll(background, vs)
		q.CloseWithError(cause)
	}()
}

func TestTakeEachEndsWithoutAnErrorAfterAPlainClose(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		produce(q, nil, 0, 1, 2)
		assert.Equal(t, []outcome{{v: 0}, {v: 1}, {v: 2}}, yielded(q.TakeEach(background)))
		assert.Empty(t, yielded(q.TakeEach(background)))
	})
}

func TestTakeEachYieldsTheElementsAndThenTheProducersErrorOnce(t *testing.T) {
	for _, cause := range []error{errProducer, queue.ErrClosed, fmt.Errorf("upstream: %w", queue.ErrClosed), context.Canceled} {
		conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
			produce(q, cause, 1, 2)
			got := yielded(q.TakeEach(background))
			assert.Equal(t, []outcome{{v: 1}, {v: 2}, {err: q.Err()}}, got)
			assert.ErrorIs(t, q.Err(), cause)
		})
	}
}

func TestTakeEachYieldsTheErrorOfItsContextOnceAndTakesNothing(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		assert.Equal(t, []outcome{{err: context.DeadlineExceeded}}, yielded(q.TakeEach(timeout(t, time.Second))))
		fill(t, q)
		q.Close()
		assert.Equal(t, []outcome{{err: context.Canceled}}, yielded(q.TakeEach(testkit.Ended())))
		assert.Equal(t, q.Cap(), q.Len())
	})
}

func TestBreakingOutOfTakeEachLosesNothing(t *testing.T) {
	conformSelectable(t, anySize, func(t *testing.T, q queue.Selectable[int]) {
		produce(q, nil, 1, 2, 3)
		seq := q.TakeEach(background)
		for v, err := range seq {
			assert.Equal(t, outcome{v: 1}, outcome{v, err})
			break
		}
		assert.Equal(t, []outcome{{v: 2}, {v: 3}}, yielded(seq))
	})
}

func TestTakeEachIsAnInputForAStream(t *testing.T) {
	conformSelectable(t, smallest, func(t *testing.T, q queue.Selectable[int]) {
		produce(q, errProducer, 1, 2)
		got := yielded(future.Stream(background, 2, q.TakeEach, func(_ context.Context, v int) (int, error) { return 10 * v, nil }))
		if assert.Len(t, got, 3) {
			assert.Equal(t, []outcome{{v: 10}, {v: 20}}, got[:2])
			assert.ErrorIs(t, got[2].err, errProducer)
		}
	})
}
