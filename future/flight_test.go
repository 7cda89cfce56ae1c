package future_test

import (
	"context"
	"math"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

type intFlight = future.Flight[string, int]

type answer struct {
	v   int
	err error
}

func ask(ctx context.Context, f *intFlight, key string, fn intFunc) *testkit.Call[answer] {
	return testkit.Start(func() answer {
		v, err := f.Do(ctx, key, fn)
		return answer{v, err}
	})
}

func TestFlightSharesARunThatOutlivesItsFirstCaller(t *testing.T) {
	var f intFlight
	for range 2 {
		synctest.Test(t, func(t *testing.T) {
			first := ask(context.WithValue(within(t, time.Second), contextKey{}, 7), &f, "a", func(ctx context.Context) (int, error) {
				time.Sleep(time.Minute)
				return ctx.Value(contextKey{}).(int), ctx.Err()
			})
			second := ask(background, &f, "a", neverRuns(t))
			assert.Equal(t, answer{v: 2}, ask(background, &f, "b", returns(2)).Result())
			assert.Equal(t, answer{err: context.DeadlineExceeded}, first.Result())
			assert.Equal(t, answer{v: 7}, second.Result())
			assert.Equal(t, answer{v: 3}, ask(background, &f, "a", returns(3)).Result(), "nothing is cached")
			assert.Equal(t, answer{err: context.Canceled}, ask(testkit.Ended(), &f, "a", neverRuns(t)).Result())
		})
	}
}

func TestFlightsFailureReachesEveryCaller(t *testing.T) {
	eachFailure(t, func(t *testing.T, fail intFunc, want error) {
		var f intFlight
		slow := func(ctx context.Context) (int, error) { time.Sleep(time.Second); return 7, errorOf(fail(ctx)) }
		for _, call := range []*testkit.Call[answer]{ask(background, &f, "", slow), ask(background, &f, "", slow)} {
			assert.ErrorIs(t, call.Result().err, want)
			assert.Zero(t, call.Result().v)
		}
		assert.Equal(t, answer{v: 1}, ask(background, &f, "", returns(1)).Result())
	})
}

func TestFlightsNextRunStartsOnceTheCanceledOneHasReturned(t *testing.T) {
	logged := captureLog(t)
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		g := make(gate)
		ask(within(t, time.Second), &f, "", func(ctx context.Context) (int, error) {
			<-ctx.Done()
			assert.ErrorIs(t, context.Cause(ctx), future.ErrCanceled)
			assert.ErrorIs(t, context.Cause(ctx), context.DeadlineExceeded)
			<-g
			panic("after everybody left")
		}).Result()
		assert.Equal(t, context.DeadlineExceeded, ask(within(t, time.Second), &f, "", neverRuns(t)).Result().err)

		next, sharing := ask(background, &f, "", returns(2)), ask(background, &f, "", neverRuns(t))
		assert.True(t, next.Blocked())
		close(g)
		assert.Equal(t, answer{v: 2}, next.Result())
		assert.Equal(t, answer{v: 2}, sharing.Result())
		synctest.Wait()
	})
	assert.Contains(t, logged.String(), "after everybody left")
}

func TestForgetGivesLaterCallersANewRunAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		f.Forget("unknown")
		oldGate, newGate := make(gate), make(gate)
		old := ask(background, &f, "", oldGate.task)
		f.Forget("")
		ask(background, &f, "", func(context.Context) (int, error) { <-newGate; return 2, nil })
		close(oldGate)
		assert.Equal(t, answer{v: 1}, old.Result())

		later := ask(background, &f, "", neverRuns(t))
		close(newGate)
		assert.Equal(t, answer{v: 2}, later.Result(), "the old run's end leaves the new one in place")
	})
}

func TestFlightKeepsNothing(t *testing.T) {
	var f future.Flight[float64, int]
	key := 0.0
	assertNoGrowth(t, func() {
		key++
		for _, key := range []float64{key, math.NaN()} {
			require.NoError(t, errorOf(f.Do(background, key, returns(1))))
		}
	})
}

func TestFlightKeepsNoRunThatASuccessorHasReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		running := make(gate)
		ask(within(t, time.Second), &f, "", running.task).Result()
		assertNoGrowth(t, func() {
			ctx, giveUp := context.WithCancel(background)
			next := make(gate)
			call := ask(ctx, &f, "", next.task)
			close(running)
			synctest.Wait()
			giveUp()
			running = next
			require.Equal(t, context.Canceled, call.Result().err)
		})
		close(running)
	})
}

func TestMisuseOfAFlightPanicsAndChangesNothing(t *testing.T) {
	var f future.Flight[any, int]
	assertMisuse(t, "nil context", func() { _, _ = f.Do(testkit.NilContext, 1, fails) })
	assertMisuse(t, "nil function", func() { _, _ = f.Do(background, 1, nil) })
	assert.Panics(t, func() { _, _ = f.Do(background, []int{}, fails) })
	assert.Panics(t, func() { f.Forget([]int{}) })
	assert.NoError(t, errorOf(f.Do(background, 1, returns(1))))
}

func TestFlightsNextRunIsSharedOnceItHasStartedUnlessItWasForgotten(t *testing.T) {
	for forget, want := range map[bool]int{false: 2, true: 3} {
		synctest.Test(t, func(t *testing.T) {
			var f intFlight
			first, second := make(gate), make(gate)
			ask(within(t, time.Second), &f, "", first.task).Result()
			next := ask(context.WithValue(background, contextKey{}, 2), &f, "", func(ctx context.Context) (int, error) {
				<-second
				return ctx.Value(contextKey{}).(int), ctx.Err()
			})
			if forget {
				f.Forget("")
			}
			close(first)
			synctest.Wait()
			later := ask(background, &f, "", returns(3))
			close(second)
			assert.Equal(t, []answer{{v: 2}, {v: want}}, []answer{next.Result(), later.Result()})
		})
	}
}

func TestIdleFlightKeepsItsMapOnlyIfThatIsSmall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		for _, keys := range []int{future.SmallFlight, future.SmallFlight + 1, 1} {
			most, last := make(gate), make(gate)
			ask(background, &f, "last", last.task)
			for i := range keys - 1 {
				ask(background, &f, strconv.Itoa(i), most.task)
			}
			close(most)
			synctest.Wait()
			ask(background, &f, "another", returns(1))
			sharing := ask(background, &f, "last", neverRuns(t))
			close(last)
			assert.Equal(t, answer{v: 1}, sharing.Result())
			assert.Equal(t, keys <= future.SmallFlight, f.HasMap(), "after %d keys", keys)
		}
	})
}

func TestNewCallersCannotKeepAHungRunAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		var calls []*testkit.Call[error]
		for second := range 60 {
			fn := returns(1)
			if second == 0 {
				fn = untilCanceled
			}
			calls = append(calls, testkit.Start(func() error { return errorOf(f.Do(within(t, 5500*time.Millisecond), "", fn)) }))
			time.Sleep(time.Second)
		}
		for second, call := range calls {
			assert.Equal(t, second <= 30, call.Result() != nil, "the caller at %d s", second)
		}
	})
}

func TestLateCallerSharesASlowRunAndDoesNotCancelItByLeaving(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var f intFlight
		slow := func(ctx context.Context) (int, error) { time.Sleep(time.Hour); return 7, ctx.Err() }
		first := testkit.Start(func() int { return must(f.Do(background, "", slow)) })
		time.Sleep(time.Minute)
		assert.Error(t, errorOf(f.Do(within(t, time.Second), "", neverRuns(t))))
		assert.Equal(t, []int{7, 7}, []int{must(f.Do(background, "", neverRuns(t))), first.Result()})
	})
}
