package future_test

import (
	"context"
	"iter"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

type batchConfig = future.BatchConfig[int]

func ownWeight(v int) int64 { return int64(v) }

// closedQueue returns a closed queue that holds vs.
func closedQueue(vs ...int) *queue.LinkedBlockingQueue[int] {
	q := queue.NewLinkedBlockingQueue[int](queue.Unbounded)
	must(q.PutAll(background, vs))
	q.Close()
	return q
}

func allBatches(t assert.TestingT, seq iter.Seq2[[]int, error]) (all [][]int, last error) {
	for batch, err := range seq {
		assert.NoError(t, last, "nothing follows an error")
		assert.Equal(t, err == nil, len(batch) > 0)
		if last = err; err == nil {
			all = append(all, batch)
		}
	}
	return all, last
}

func TestBatchesAgreeWithAGreedyModel(t *testing.T) {
	random := testkit.Rand(t)
	for range 200 {
		cfg, vs := batchConfig{Size: 1 + random.IntN(5), Weight: ownWeight, MaxWeight: 10}, make([]int, random.IntN(30))
		var want [][]int
		for i, weight := 0, 0; i < len(vs); i++ {
			vs[i] = random.IntN(13)
			if i == 0 || len(want[len(want)-1]) == cfg.Size || weight >= 10 || weight+vs[i] > 10 {
				want, weight = append(want, nil), 0
			}
			want[len(want)-1], weight = append(want[len(want)-1], vs[i]), weight+vs[i]
		}
		got, err := allBatches(t, future.Batches(background, cfg, closedQueue(vs...).TakeEach))
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	got, _ := allBatches(t, future.Batches(background, batchConfig{
		Size: 9, MaxWeight: math.MaxInt64, Weight: func(int) int64 { return math.MaxInt64 - 1 },
	}, counting(2)))
	assert.Equal(t, [][]int{{0}, {1}}, got, "weights do not overflow")
}

func TestABatchIsYieldedWhenItIsFullOrHasLingered(t *testing.T) {
	for range 2 { // the second bubble must get nothing of the first
		synctest.Test(t, func(t *testing.T) {
			q, start := queue.NewSynchronousQueue[int](), time.Now()
			for at, v := range map[int]int{1: 1, 2: 1, 3: 1, 5: 1, 9: 1, 20: 4, 21: 6} {
				time.AfterFunc(time.Duration(at)*time.Second, func() { assert.NoError(t, q.Put(background, v)) })
			}
			time.AfterFunc(time.Hour, q.Close)
			var got [][2]int
			for batch, err := range future.Batches(background, batchConfig{Size: 3, Linger: 10 * time.Second, Weight: ownWeight, MaxWeight: 10}, q.TakeEach) {
				assert.NoError(t, err)
				got = append(got, [2]int{len(batch), int(time.Since(start).Seconds())})
			}
			assert.Equal(t, [][2]int{{3, 3}, {2, 15}, {2, 21}}, got)
		})
	}
}

func TestASlowLoopGetsFullBatches(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cfg := batchConfig{Size: 9, Linger: time.Millisecond, Weight: ownWeight, MaxWeight: 7}
		for batch, err := range future.Batches(background, cfg, closedQueue(slices.Repeat([]int{2}, 12)...).TakeEach) {
			assert.NoError(t, err)
			assert.Len(t, batch, 3)
			time.Sleep(time.Second)
		}
	})
}

func TestElementsThatWereReadComeBeforeAnyError(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		got, err := allBatches(t, future.Batches(background, batchConfig{Size: 2}, countingThen(3, fail)))
		assert.Equal(t, [][]int{{0, 1}, {2}}, got)
		assert.ErrorIs(t, err, want)

		got, err = allBatches(t, future.Batches(within(t, time.Second), batchConfig{Size: 2}, countingThen(3, func(ctx context.Context) (int, error) {
			<-ctx.Done()
			return fail(ctx)
		})))
		assert.Equal(t, [][]int{{0, 1}, {2}}, got)
		assert.ErrorIs(t, err, want)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
	})
	synctest.Test(t, func(t *testing.T) {
		got, err := allBatches(t, future.Batches(within(t, time.Second), batchConfig{Size: 9}, countingThen(2, untilCanceled)))
		assert.Equal(t, [][]int{{0, 1}}, got)
		assert.Equal(t, context.DeadlineExceeded, err)

		got, err = allBatches(t, future.Batches(background, batchConfig{Size: 9, Weight: ownWeight, MaxWeight: 9}, closedQueue(1, -1, 1).TakeEach))
		assert.Equal(t, [][]int{{1}, {-1}}, got)
		assert.ErrorContains(t, err, "BatchConfig.Weight returned a negative number")

		_, err = allBatches(t, future.Batches(testkit.Ended(), batchConfig{Size: 1}, countingThen(0, neverRuns(t))))
		assert.Equal(t, context.Canceled, err)
	})
}

func TestBreakAfterAFullBatchLosesNothingAndLeavesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, reading := closedQueue(upTo(9)...), false
		for _, err := range future.Batches(background, batchConfig{Size: 2}, func(ctx context.Context) iter.Seq2[int, error] {
			return func(yield func(int, error) bool) {
				reading = true
				q.TakeEach(ctx)(yield)
				time.Sleep(time.Second)
				reading = false
			}
		}) {
			assert.NoError(t, err)
			time.Sleep(time.Second)
			break
		}
		assert.False(t, reading)
		assert.Equal(t, 7, q.Len())
	})
}

func TestABadBatchConfigIsNamed(t *testing.T) {
	for field, cfg := range map[string]batchConfig{
		"Size": {}, "Linger": {Size: 1, Linger: -1}, "Weight": {Size: 1, MaxWeight: 1}, "MaxWeight": {Size: 1, Weight: ownWeight},
	} {
		assertMisuse(t, "BatchConfig."+field, func() { future.Batches(background, cfg, counting(1)) })
	}
	for field, cfg := range map[string]future.BatcherConfig{"Size": {Size: -1}, "Linger": {Linger: -1}, "Limit": {Limit: -1}} {
		assertMisuse(t, "BatcherConfig."+field, func() { future.NewBatcher(cfg, negate) })
	}
	assertMisuse(t, "must come from NewBatcher", func() { _, _ = new(future.Batcher[int, int]).Do(background, 1) })
}

// slowToSpread is a context whose end has yet to reach the contexts that are derived from it.
type slowToSpread struct{ context.Context }

func (slowToSpread) Value(any) any                { return nil }
func (slowToSpread) AfterFunc(func()) func() bool { return func() bool { return true } }

func TestAnInputThatIsCutShortByTheContextDoesNotEndInSilence(t *testing.T) {
	ctx, cancel := context.WithCancel(background)
	got, err := allBatches(t, future.Batches(slowToSpread{ctx}, batchConfig{Size: 2}, func(context.Context) iter.Seq2[int, error] {
		return func(yield func(int, error) bool) {
			yield(1, nil)
			cancel() // and the producer, which has seen that, closes its queue
		}
	}))
	assert.Equal(t, [][]int{{1}}, got)
	assert.Equal(t, context.Canceled, err)
}

func TestALoopOverBatchesLeavesNoTimerBehind(t *testing.T) {
	assertNoGrowth(t, func() {
		_, err := allBatches(t, future.Batches(background, batchConfig{Size: 2, Linger: time.Hour}, counting(1)))
		assert.NoError(t, err)
	})
}

func TestAPanicOfTheInputAfterABreakIsLogged(t *testing.T) {
	logged := captureLog(t)
	for _, err := range future.Batches(background, batchConfig{Size: 1}, func(context.Context) iter.Seq2[int, error] {
		return func(yield func(int, error) bool) {
			yield(1, nil)
			panic("after the break")
		}
	}) {
		assert.NoError(t, err)
		break
	}
	assert.Contains(t, logged.String(), "after the break")
}

func TestAnInputThatWaitsForTheCallerOfBatchesGetsErrDeadlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b *intBatcher
		b = future.NewBatcher(future.BatcherConfig{}, func(ctx context.Context, _ []int) (map[int]int, error) {
			in := countingThen(0, func(ctx context.Context) (int, error) { return b.Do(ctx, 2) })
			return nil, errorOf(allBatches(t, future.Batches(ctx, batchConfig{Size: 1}, in)))
		})
		assert.Equal(t, future.ErrDeadlock, errorOf(b.Do(within(t, time.Hour), 1)))
	})
}
