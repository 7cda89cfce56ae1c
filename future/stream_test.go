package future_test

import (
	"context"
	"iter"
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

type input = func(context.Context) iter.Seq2[int, error]

// countingThen yields the numbers below n, and then the error of last, if there is one.
func countingThen(n int, last intFunc) input {
	return func(ctx context.Context) iter.Seq2[int, error] {
		return func(yield func(int, error) bool) {
			for i := range n {
				if !yield(i, nil) {
					return
				}
			}
			if _, err := last(ctx); err != nil {
				yield(0, err)
			}
		}
	}
}

func counting(n int) input { return countingThen(n, returns(0)) }

// slowlyCounting takes a second for each number, whatever happens to its context.
func slowlyCounting(n int) input {
	return func(context.Context) iter.Seq2[int, error] {
		return func(yield func(int, error) bool) {
			for i := range n {
				if time.Sleep(time.Second); !yield(i, nil) {
					return
				}
			}
		}
	}
}

// collect asserts that an error comes with no value, and that nothing follows it.
func collect(t assert.TestingT, results iter.Seq2[int, error]) (values []int, err error) {
	for v, failure := range results {
		assert.NoError(t, err)
		if err = failure; err == nil {
			values = append(values, v)
		} else {
			assert.Zero(t, v)
		}
	}
	return values, err
}

func TestStreamKeepsTheOrderAndTheLimitInEachLoop(t *testing.T) {
	for limit, most := range map[int]int{1: 1, 4: 4, math.MaxInt: 50} {
		var running peak
		results := future.Stream(background, limit, counting(50), func(ctx context.Context, v int) (int, error) {
			defer running.enter()()
			time.Sleep(time.Duration(50-v) * time.Second)
			return v, ctx.Err()
		})
		for range 2 {
			synctest.Test(t, func(t *testing.T) {
				values, err := collect(t, results)
				require.NoError(t, err)
				assert.Equal(t, upTo(50), values)
				assert.Equal(t, most, running.most)
			})
		}
	}
}

func TestStreamReadsABoundedWayAhead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var read atomic.Int64
		endless := func(context.Context) iter.Seq2[int, error] {
			return func(yield func(int, error) bool) {
				for more := true; more; {
					more = yield(int(read.Add(1)-1), nil)
				}
			}
		}
		for v, err := range future.Stream(background, 3, endless, identity) {
			require.NoError(t, err)
			synctest.Wait()
			require.EqualValues(t, v+2*3+1, read.Load())
			if v == 20 {
				break
			}
		}
	})
}

func TestStreamYieldsWhileItsInputIsBlockedAndEveryExitWaitsForIt(t *testing.T) {
	for name, exit := range map[string]intFunc{"break": returns(0), "panic": panics, "Goexit": exits} {
		inBubble(t, name, func(t *testing.T) {
			var running peak
			lingers := func(ctx context.Context) (int, error) {
				defer running.enter()()
				<-ctx.Done()
				assert.ErrorIs(t, context.Cause(ctx), future.ErrCanceled)
				time.Sleep(time.Second)
				return 0, nil
			}
			results := future.Stream(background, 2, countingThen(2, lingers), func(ctx context.Context, v int) (int, error) {
				if v == 1 {
					return lingers(ctx)
				}
				return v, nil
			})
			<-future.Go(background, func(ctx context.Context) (int, error) {
				for _, err := range results {
					assert.NoError(t, err)
					synctest.Wait()
					return exit(ctx)
				}
				return 0, nil
			}).Done()
			assert.Equal(t, [2]int{0, 2}, [2]int{running.now, running.most})
		})
	}
}

func TestStreamsFailureCancelsOnlyLaterElementsAndComesInItsPlace(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		start := time.Now()
		values, err := collect(t, future.Stream(background, 4, counting(1000), func(ctx context.Context, v int) (int, error) {
			switch {
			case v < 2:
				time.Sleep(time.Hour)
				return v, ctx.Err()
			case v == 2:
				time.Sleep(time.Second)
				return fail(ctx)
			}
			<-ctx.Done()
			assert.Equal(t, 3, v, "no further call starts")
			assert.Equal(t, time.Second, time.Since(start))
			assert.ErrorIs(t, context.Cause(ctx), want)
			return 0, errBang
		}))
		assert.Equal(t, upTo(2), values)
		assert.ErrorIs(t, err, want)
	})
}

func TestFailureOfAStreamsInputFollowsItsElements(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		values, err := collect(t, future.Stream(background, 2, countingThen(3, fail), func(ctx context.Context, v int) (int, error) {
			time.Sleep(time.Second)
			return v, ctx.Err()
		}))
		assert.Equal(t, upTo(3), values)
		assert.ErrorIs(t, err, want)
	})
}

func TestEndOfAStreamsContextIsYielded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeoutCause(background, time.Second, errBang)
		defer cancel()
		quiet := func(ctx context.Context) (int, error) { <-ctx.Done(); return 0, nil }
		values, err := collect(t, future.Stream(ctx, 2, countingThen(3, quiet), identity))
		assert.Equal(t, upTo(3), values)
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorIs(t, err, errBang)

		late := func(ctx context.Context) (int, error) { <-ctx.Done(); return 0, errBoom }
		_, err = collect(t, future.Stream(within(t, time.Second), 1, countingThen(0, late), identity))
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorIs(t, err, errBoom, "the input's failure is not lost")

		for _, in := range []int{1, 2} { // the first call fails, or only echoes the context
			_, err = collect(t, future.Stream(within(t, time.Second), 2, counting(in), func(ctx context.Context, v int) (int, error) {
				if v == in-1 {
					return late(ctx)
				}
				return untilCanceled(ctx)
			}))
			assert.ErrorIs(t, err, errBoom)
		}
		_, err = collect(t, future.Stream(within(t, time.Second), 2, counting(9), ignoringElement(untilCanceled)))
		assert.Equal(t, context.DeadlineExceeded, err)

		_, err = collect(t, future.Stream(testkit.Ended(), 1, countingThen(0, neverRuns(t)), identity))
		assert.Equal(t, context.Canceled, err)
	})
}

func TestElementsContextLastsUntilItsResultIsHandled(t *testing.T) {
	previous := testkit.Ended()
	ownContext := func(ctx context.Context, _ int) (context.Context, error) { return ctx, ctx.Err() }
	for ctx, err := range future.Stream(background, 2, counting(5), ownContext) {
		require.NoError(t, err)
		assert.NoError(t, ctx.Err())
		assert.Error(t, previous.Err())
		previous = ctx
	}
}

func TestStreamLogsAPanicThatItDrops(t *testing.T) {
	logged := captureLog(t)
	panicsLate := func(ctx context.Context) (int, error) { <-ctx.Done(); panic("in the input") }
	synctest.Test(t, func(t *testing.T) {
		for _, err := range future.Stream(background, 3, countingThen(3, panicsLate), func(ctx context.Context, v int) (int, error) {
			switch v {
			case 1:
				time.Sleep(time.Second)
				panic("read ahead")
			case 2:
				<-ctx.Done()
				panic("further ahead")
			}
			return v, nil
		}) {
			assert.NoError(t, err)
			time.Sleep(time.Minute)
			break
		}
	})
	for _, value := range []string{"read ahead", "further ahead", "in the input"} {
		assert.Contains(t, logged.String(), "panic: "+value)
	}
}

func TestStreamsMemoryDoesNotFollowItsInput(t *testing.T) {
	before := testkit.LiveHeap()
	for v, err := range future.Stream(t.Context(), 4, counting(10_000), identity) {
		require.NoError(t, err)
		if v == 9_999 {
			assert.Less(t, testkit.LiveHeap()-before, int64(128<<10))
		}
	}
}

func TestStreamWaitsForItsCallsAfterItsInputHasEnded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		assert.NoError(t, firstError(future.Stream(background, 3, counting(3), func(_ context.Context, v int) (int, error) {
			time.Sleep(time.Duration(v+1) * time.Second)
			return v, nil
		})))
		assert.Equal(t, 3*time.Second, time.Since(start))
	})
}

func TestStreamStartsNoCallForAnElementThatComesAfterAFailure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		_, err := collect(t, future.Stream(background, 2, slowlyCounting(9), func(_ context.Context, v int) (int, error) {
			assert.Zero(t, v)
			time.Sleep(time.Second / 2) // by then the input is busy with its next element
			return 7, errBoom
		}))
		assert.Equal(t, errBoom, err)
		assert.Equal(t, 2*time.Second, time.Since(start), "the input is told to stop")
	})
}

func TestLoopOfAStreamSleepsUntilItsNextResultIsReady(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, gates := newNosyContext(t), []gate{make(gate), make(gate)}
		var looks atomic.Int64
		*ctx.hook = func() { looks.Add(1) }
		loop := testkit.Start(func() error {
			return firstError(future.Stream(ctx, 2, counting(2), func(ctx context.Context, v int) (int, error) { return gates[v].task(ctx) }))
		})
		looks.Store(0)
		close(gates[1])
		assert.True(t, loop.Blocked())
		assert.Zero(t, looks.Load(), "a loop that wakes looks at its context")
		close(gates[0])
		assert.NoError(t, loop.Result())
	})
}

func TestStreamsFailureCancelsItsInputWhileEarlierCallsGoOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		in := countingThen(2, func(ctx context.Context) (int, error) {
			<-ctx.Done()
			assert.Equal(t, time.Second, time.Since(start))
			assert.ErrorIs(t, context.Cause(ctx), errBoom)
			return 0, errBang
		})
		values, err := collect(t, future.Stream(background, 2, in, func(_ context.Context, v int) (int, error) {
			if time.Sleep(time.Duration(2-v) * time.Second); v == 1 {
				return 0, errBoom
			}
			return v, nil
		}))
		assert.Equal(t, upTo(1), values)
		assert.Equal(t, errBoom, err)
	})
}

func TestNilSequenceIsNamed(t *testing.T) {
	err := firstError(future.Stream(background, 1, func(context.Context) iter.Seq2[int, error] { return nil }, identity))
	assert.ErrorContains(t, err, "future: the input returned a nil sequence")
}
