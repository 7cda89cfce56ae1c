package future_test

import (
	"context"
	"math"
	"runtime"
	"runtime/pprof"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

type intBatcher = future.Batcher[int, int]

// negate has a value for each key but zero.
func negate(_ context.Context, keys []int) (map[int]int, error) {
	values := map[int]int{}
	for _, key := range keys {
		values[key] = -key
	}
	delete(values, 0)
	return values, nil
}

// slowBatcher returns a batcher whose calls take a second, and a channel of their keys.
func slowBatcher(cfg future.BatcherConfig) (*intBatcher, chan []int) {
	calls := make(chan []int, 100)
	return future.NewBatcher(cfg, func(ctx context.Context, keys []int) (map[int]int, error) {
		calls <- keys
		time.Sleep(time.Second)
		return negate(ctx, keys)
	}), calls
}

func lookUp(ctx context.Context, t *testing.T, b *intBatcher, key int) *testkit.Call[error] {
	return testkit.Start(func() error {
		v, err := b.Do(ctx, key)
		if err == nil {
			assert.Equal(t, -key, v)
		}
		return err
	})
}

func received(calls chan []int) (all [][]int) {
	for len(calls) > 0 {
		all = append(all, <-calls)
	}
	return all
}

func TestKeysGatherWhileACallRunsAndNeverJoinIt(t *testing.T) {
	b, calls := slowBatcher(future.BatcherConfig{Size: 3})
	for range 2 { // the second bubble must get nothing of the first
		synctest.Test(t, func(t *testing.T) {
			var callers []*testkit.Call[error]
			for _, key := range []int{1, 1, 2, 1, 0, 3, 2} {
				callers = append(callers, lookUp(background, t, b, key))
			}
			leaver := lookUp(within(t, time.Millisecond), t, b, 4)
			assert.Equal(t, 5, b.Stats().Waiting)
			assert.Equal(t, 1, b.Stats().Running)
			for i, c := range callers {
				assert.Equal(t, map[int]error{4: future.ErrMissing}[i], c.Result())
			}
			assert.Equal(t, context.DeadlineExceeded, leaver.Result())
			assert.Equal(t, [][]int{{1}, {1, 2, 0}, {3}}, received(calls))
			synctest.Wait()
		})
	}
	assert.Equal(t, future.BatcherStats{Calls: 6, Keys: 10}, b.Stats())
}

func TestKeysLingerUntilTheBatchIsFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, calls := slowBatcher(future.BatcherConfig{Size: 2, Limit: 2, Linger: time.Minute})
		start := time.Now()
		var callers []*testkit.Call[error]
		lookUp(within(t, time.Second), t, b, 9)
		time.Sleep(10 * time.Second)
		for key := range 7 {
			callers = append(callers, lookUp(background, t, b, key+1))
		}
		assert.Equal(t, [][]int{{1, 2}, {3, 4}}, received(calls))
		for i, seconds := range []int{11, 11, 11, 11, 12, 12, 71} {
			assert.NoError(t, callers[i].Result())
			assert.Equal(t, time.Duration(seconds)*time.Second, time.Since(start))
		}
	})
}

func TestACallEndsWhenAllItsCallersHaveLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logged, start := captureLog(t), time.Now()
		b := future.NewBatcher(future.BatcherConfig{Linger: time.Millisecond}, func(ctx context.Context, _ []int) (map[int]int, error) {
			assert.Nil(t, ctx.Value(contextKey{}))
			<-ctx.Done()
			assert.Equal(t, 3*time.Second, time.Since(start))
			assert.ErrorIs(t, context.Cause(ctx), context.DeadlineExceeded)
			panic("nobody is left")
		})
		for i, key := range []int{1, 2, 2} {
			lookUp(context.WithValue(within(t, time.Duration(i+1)*time.Second), contextKey{}, 1), t, b, key)
		}
		time.Sleep(time.Minute)
		assert.Contains(t, logged.String(), "nobody is left")
		assert.Equal(t, context.Canceled, lookUp(testkit.Ended(), t, b, 1).Result())
	})
}

func TestAFailedCallReachesEachCallerAndTheBatcherGoesOn(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		b := future.NewBatcher(future.BatcherConfig{Size: 2, Linger: time.Second}, func(ctx context.Context, keys []int) (map[int]int, error) {
			if time.Sleep(time.Minute); keys[0] == 1 {
				return map[int]int{1: 1}, errorOf(fail(ctx))
			}
			return negate(ctx, keys)
		})
		first, second, third := lookUp(background, t, b, 1), lookUp(background, t, b, 2), lookUp(background, t, b, 3)
		assert.ErrorIs(t, first.Result(), want)
		assert.ErrorIs(t, second.Result(), want)
		assert.NoError(t, third.Result())
	})
}

func TestABatchersFunctionMayCallItUnlessThatWouldHang(t *testing.T) {
	for limit, want := range map[int]error{1: future.ErrDeadlock, 2: future.ErrDeadlock, 3: future.ErrMissing} {
		synctest.Test(t, func(t *testing.T) {
			var b *intBatcher
			b = future.NewBatcher(future.BatcherConfig{Limit: limit}, func(ctx context.Context, keys []int) (map[int]int, error) {
				if keys[0] == 0 {
					return negate(ctx, keys)
				}
				return nil, errorOf(b.Do(ctx, keys[0]-1))
			})
			assert.Equal(t, want, errorOf(b.Do(background, 2)))
		})
	}
}

func TestABatcherKeepsNoKey(t *testing.T) {
	b := future.NewBatcher(future.BatcherConfig{}, func(context.Context, []any) (map[any]int, error) { return map[any]int{}, nil })
	assert.Panics(t, func() { _, _ = b.Do(background, []int{}) })
	assertNoGrowth(t, func() { assert.Equal(t, future.ErrMissing, errorOf(b.Do(background, math.NaN()))) })
}

func TestACallThatHasStoppedWaitingForItsBatcherMakesNoDeadlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b *intBatcher
		b = future.NewBatcher(future.BatcherConfig{Limit: 2}, func(ctx context.Context, keys []int) (map[int]int, error) {
			switch keys[0] {
			case 1:
				time.Sleep(time.Second)
				assert.Equal(t, context.DeadlineExceeded, errorOf(b.Do(within(t, time.Second), 3)))
				time.Sleep(time.Minute)
			case 2:
				time.Sleep(10 * time.Second)
				assert.NoError(t, errorOf(b.Do(ctx, 4)))
			}
			return negate(ctx, keys)
		})
		for _, c := range []*testkit.Call[error]{lookUp(background, t, b, 1), lookUp(background, t, b, 2), lookUp(background, t, b, 3)} {
			assert.NoError(t, c.Result())
		}
	})
}

func TestACallWaitsForItsBatcherUntilAllItsLookupsHaveReturned(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var b *intBatcher
		b = future.NewBatcher(future.BatcherConfig{Limit: 2}, func(ctx context.Context, keys []int) (map[int]int, error) {
			switch keys[0] {
			case 1:
				_, _ = future.Map(ctx, 2, []int{3, 4}, func(ctx context.Context, key int) (int, error) {
					if time.Sleep(time.Duration(key) * time.Second); key == 4 {
						ctx = within(t, time.Second)
					}
					_, _ = b.Do(ctx, key)
					return 0, nil
				})
			case 2:
				time.Sleep(10 * time.Second)
				assert.Equal(t, future.ErrDeadlock, errorOf(b.Do(within(t, time.Hour), 5)))
			}
			return negate(ctx, keys)
		})
		for _, c := range []*testkit.Call[error]{lookUp(background, t, b, 1), lookUp(background, t, b, 2)} {
			assert.NoError(t, c.Result())
		}
	})
}

func TestTasksLendTheirWorkersToTheSubtasksOfABatchersFunction(t *testing.T) {
	for _, cfg := range []config{{Workers: 1}, {Workers: 1, QueueSize: 1}, {Workers: 3}} {
		synctest.Test(t, func(t *testing.T) {
			e := newExecutor(t, cfg)
			b := future.NewBatcher(future.BatcherConfig{Size: 1}, func(ctx context.Context, keys []int) (map[int]int, error) {
				time.Sleep(time.Second)
				v, err := getSubtask(ctx, e, returns(-keys[0]))
				return map[int]int{keys[0]: v}, err
			})
			ctx := within(t, time.Hour)
			outsider := lookUp(ctx, t, b, 9) // the tasks wait behind a call that none of them shares
			var tasks []*intFuture
			for key := range 4 {
				tasks = append(tasks, submit(t, e, func(context.Context) (int, error) { return b.Do(ctx, key) }))
			}
			assert.Equal(t, []int{0, -1, -2, -3}, value(t, future.All(tasks...)))
			assert.NoError(t, outsider.Result())
		})
	}
}

func TestACallHasNoProfilerLabelsOfAnEarlierCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		labeled := pprof.WithLabels(background, pprof.Labels("batcher", "stale"))
		b := future.NewBatcher(future.BatcherConfig{Size: 1}, func(ctx context.Context, keys []int) (map[int]int, error) {
			var profile strings.Builder
			assert.NoError(t, pprof.Lookup("goroutine").WriteTo(&profile, 1))
			assert.NotContains(t, profile.String(), `"batcher":"stale"`)
			pprof.SetGoroutineLabels(labeled)
			time.Sleep(time.Second)
			return negate(ctx, keys)
		})
		lookUp(background, t, b, 1)
		assert.NoError(t, lookUp(background, t, b, 2).Result())
	})
}

func TestACallThatHasJustBeenAnsweredMakesNoDeadlock(t *testing.T) {
	for range 20 { // the call for 3 mostly starts before the call for 1 has woken
		synctest.Test(t, func(t *testing.T) {
			var b *intBatcher
			b = future.NewBatcher(future.BatcherConfig{Limit: 2}, func(ctx context.Context, keys []int) (map[int]int, error) {
				if keys[0]%2 == 0 {
					time.Sleep(time.Second)
				} else {
					assert.NoError(t, errorOf(b.Do(ctx, keys[0]+1)))
				}
				return negate(ctx, keys)
			})
			first := lookUp(background, t, b, 1)
			synctest.Wait()
			assert.NoError(t, lookUp(background, t, b, 3).Result())
			assert.NoError(t, first.Result())
		})
	}
}

func TestTheContextOfACallEndsWhenItsFunctionReturns(t *testing.T) {
	b := future.NewBatcher(future.BatcherConfig{}, func(ctx context.Context, _ []int) (map[int]context.Context, error) {
		return map[int]context.Context{1: ctx}, nil
	})
	assert.Equal(t, context.Canceled, must(b.Do(background, 1)).Err())
}

func TestAnIdleBatcherKeepsNothingOfABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type key [16]int
		const n = 1000
		b := future.NewBatcher(future.BatcherConfig{Size: n}, func(context.Context, []key) (map[key]int, error) {
			time.Sleep(time.Second)
			return nil, errBoom
		})
		var callers sync.WaitGroup
		for i := range n {
			callers.Go(func() { assert.Equal(t, errBoom, errorOf(b.Do(background, key{i}))) })
		}
		callers.Wait()
		synctest.Wait()
		with := testkit.LiveHeap()
		runtime.KeepAlive(b)
		assert.Less(t, with-testkit.LiveHeap(), int64(64*n))
	})
}
