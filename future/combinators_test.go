package future_test

import (
	"context"
	"runtime"
	"runtime/debug"
	"strconv"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

func increment(_ context.Context, v int) (int, error) { return v + 1, nil }

func rethrow(_ context.Context, err error) (int, error) { return 0, err }

func promises(n int) (ps []*intPromise, fs []*intFuture) {
	for range n {
		p := new(intPromise)
		ps, fs = append(ps, p), append(fs, &p.Future)
	}
	return ps, fs
}

func TestThenRunsOnlyAfterASuccess(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p intPromise
		text := future.Then(background, &p.Future, func(_ context.Context, v int) (string, error) {
			return strconv.Itoa(v), nil
		})
		synctest.Wait()
		assert.Equal(t, future.Pending, text.State())
		p.Complete(12)
		assert.Equal(t, "12", value(t, text))

		assert.Same(t, errBoom, errorOf(future.Then(background, failedWith(errBoom), increment).Get(background)))
		assertCanceled(t, future.Then(background, canceled(), increment))
	})
}

func TestCatchRunsOnlyAfterAFailureOrACancellation(t *testing.T) {
	assert.Equal(t, 3, value(t, future.Catch(background, completed(3), rethrow)))
	assertError(t, future.Catch(background, failedWith(errBoom), rethrow), future.Failed, errBoom)
	assertError(t, future.Catch(background, canceled(), rethrow), future.Failed, future.ErrCanceled)
}

func TestContinuationDoesNotRunOnTheGoroutineThatSettles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p intPromise
		g := make(gate)
		next := future.Then(background, &p.Future, func(ctx context.Context, _ int) (int, error) { return g.task(ctx) })
		p.Complete(0)
		close(g)
		assert.Equal(t, 1, value(t, next))
	})
}

func TestContinuationIsCanceledByItsContextWhateverItsInputDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(background)
		ps, fs := promises(3)
		var outputs []*intFuture
		for _, f := range fs {
			outputs = append(outputs, future.Then(ctx, f, increment), future.Catch(ctx, f, rethrow))
		}
		cancel()
		ps[0].Complete(1)
		ps[1].Fail(errBoom)
		for _, f := range outputs {
			assertCanceled(t, f)
		}
		assert.Equal(t, future.Pending, ps[2].State())
	})
}

func TestAllKeepsTheOrderGiven(t *testing.T) {
	ps, fs := promises(3)
	all := future.All(fs[0], fs[1], fs[2], fs[0])
	ps[2].Complete(2)
	ps[0].Complete(7)
	assert.Equal(t, future.Pending, all.State())
	ps[1].Complete(1)
	assert.Equal(t, []int{7, 1, 2, 7}, value(t, all))

	assert.Empty(t, value(t, future.All[int]()))
}

func TestAllFailsAtTheFirstFailure(t *testing.T) {
	ps, fs := promises(3)
	all := future.All(fs...)
	ps[2].Fail(errBoom)
	ps[1].Fail(errBang)
	assertError(t, all, future.Failed, errBoom)
	assert.Equal(t, future.Pending, ps[0].State())

	assertCanceled(t, future.All(pending(), canceled()))
}

func TestAnyTakesTheFirstSuccessOrJoinsTheErrors(t *testing.T) {
	ps, fs := promises(3)
	first := future.Any(fs...)
	ps[0].Fail(errBoom)
	assert.Equal(t, future.Pending, first.State())
	ps[2].Complete(2)
	ps[1].Complete(1)
	assert.Equal(t, 2, value(t, first))

	none := future.Any(failedWith(errBoom), canceled(), failedWith(errBang))
	assertError(t, none, future.Failed, errBoom, future.ErrCanceled, errBang)
	assert.EqualError(t, errorOf(none.Get(background)), "boom\nfuture: canceled\nbang")
	assert.Same(t, errBoom, errorOf(future.Any(failedWith(errBoom)).Get(background)))
	assertError(t, future.Any(canceled()), future.Failed, future.ErrCanceled)
}

func TestRaceTakesTheFirstToSettle(t *testing.T) {
	ps, fs := promises(2)
	race := future.Race(fs...)
	ps[1].Fail(errBoom)
	ps[0].Complete(1)
	assertError(t, race, future.Failed, errBoom)

	assert.Equal(t, 1, value(t, future.Race(pending(), completed(1), completed(2))))
	assertCanceled(t, future.Race(pending(), canceled()))
}

func TestCancelingACombinationLeavesItsInputsAlone(t *testing.T) {
	var p intPromise
	input := &p.Future
	survivor := future.Race(input)
	for _, output := range []interface{ Cancel() bool }{
		future.Then(background, input, increment), future.Catch(background, input, rethrow),
		future.All(input), future.Any(input), future.Race(input),
	} {
		assert.True(t, output.Cancel())
	}
	assert.True(t, p.Complete(1))
	assert.Equal(t, 1, value(t, survivor))
}

func TestAsCompletedYieldsInTheOrderOfSettling(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ps, fs := promises(4)
		ps[3].Cancel()
		time.AfterFunc(1*time.Second, func() { ps[2].Complete(2) })
		time.AfterFunc(2*time.Second, func() { ps[1].Fail(errBoom); ps[0].Complete(0) })
		seq := future.AsCompleted(background, fs...)

		for _, want := range [][]int{{3, 2, 1, 0}, {0, 1, 2, 3}} {
			var order []int
			for i, f := range seq {
				assert.Same(t, fs[i], f)
				assert.True(t, isDone(f))
				order = append(order, i)
			}
			assert.Equal(t, want, order)
		}
	})
}

func TestAsCompletedEndsWhereItWouldWaitPastItsContext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		indexes := func(ctx context.Context, fs ...*intFuture) (seen []int) {
			for i := range future.AsCompleted(ctx, fs...) {
				seen = append(seen, i)
			}
			return seen
		}
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		assert.Equal(t, []int{1}, indexes(ctx, pending(), completed(1)))
		assert.Equal(t, []int{0, 2}, indexes(testkit.Ended(), completed(0), pending(), completed(2)))
		assert.Empty(t, indexes(background))
	})
}

func TestNothingStaysAttachedToALongLivedFuture(t *testing.T) {
	forever, done, broken := pending(), completed(1), failedWith(errBoom)
	ctx := t.Context()
	for name, use := range map[string]func(){
		"Race":            func() { future.Race(forever, done, forever) },
		"Any":             func() { future.Any(forever, done) },
		"All":             func() { future.All(forever, broken) },
		"All, cancelled":  func() { future.All(forever).Cancel() },
		"Then, cancelled": func() { future.Then(ctx, forever, increment).Cancel() },
		"Catch, too late": func() { future.Catch(testkit.Ended(), forever, rethrow) },
		"Race, won later": func() {
			var p intPromise
			future.Race(forever, &p.Future)
			p.Complete(1)
		},
		"AsCompleted, left early": func() {
			for range future.AsCompleted(ctx, forever, done) {
				break
			}
		},
		"AsCompleted, left by a panic": func() {
			defer func() { _ = recover() }()
			for range future.AsCompleted(ctx, forever, done) {
				panic(errBoom)
			}
		},
		"AsCompleted, never used": func() { future.AsCompleted(ctx, forever) },
	} {
		t.Run(name, func(t *testing.T) { assertNoGrowth(t, use) })
	}
}

func TestNoGoroutineWaitsForAnInput(t *testing.T) {
	var input intPromise
	ctx, tail := t.Context(), &input.Future
	before := goleak.IgnoreCurrent()
	for range 100 {
		tail = future.Any(future.Race(future.Catch(ctx, future.Then(ctx, tail, increment), rethrow)))
	}
	all := future.All(tail)
	goleak.VerifyNone(t, before)
	input.Complete(0)
	assert.Equal(t, []int{100}, value(t, all))
}

func TestLongChainNeedsNoStackAndKeepsNoFinishedStep(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(256 << 10))
	then := func(f *intFuture) *intFuture { return future.Then(background, f, increment) }
	for name, c := range map[string]struct {
		step  func(*intFuture) *intFuture
		links int // the futures that one step makes
		fails bool
	}{
		"Then":           {step: then, links: 1},
		"Then, bypassed": {step: then, links: 1, fails: true},
		"Race":           {step: func(f *intFuture) *intFuture { return future.Race(f) }, links: 1},
		"Any and All": {links: 3, fails: true, step: func(f *intFuture) *intFuture {
			return future.Then(background, future.All(future.Any(f)),
				func(_ context.Context, vs []int) (int, error) { return vs[0], nil })
		}},
	} {
		t.Run(name, func(t *testing.T) {
			head := new(intPromise)
			first := c.step(&head.Future)
			tail := first
			for range many() / c.links {
				tail = c.step(tail)
			}
			beforeLast, tail := weak.Make(tail), c.step(tail)
			if c.fails {
				head.Fail(errBoom)
				assertError(t, tail, future.Failed, errBoom)
			} else {
				head.Complete(0)
				value(t, tail)
			}
			// The last step's goroutine may still be on its way out.
			for i := 0; i < 100 && beforeLast.Value() != nil; i++ {
				runtime.GC()
			}
			assert.Nil(t, beforeLast.Value())
			runtime.KeepAlive(first)
			runtime.KeepAlive(tail)
		})
	}
}

func TestMisuseOfACombinatorPanics(t *testing.T) {
	f := pending()
	for cause, calls := range map[string][]func(){
		"no futures": {func() { future.Any[int]() }, func() { future.Race[int]() }},
		"nil future": {
			func() { future.Then(background, nil, increment) }, func() { future.Catch(background, nil, rethrow) },
			func() { future.All(f, nil) }, func() { future.Any(f, nil) }, func() { future.Race(f, nil) },
			func() { future.AsCompleted(background, f, nil) },
		},
		"nil function": {func() { future.Then[int, int](background, f, nil) }, func() { future.Catch(background, f, nil) }},
		"nil context": {
			func() { future.Then(testkit.NilContext, f, increment) }, func() { future.Catch(testkit.NilContext, f, rethrow) },
			func() { future.AsCompleted(testkit.NilContext, f) },
		},
	} {
		for _, call := range calls {
			assertMisuse(t, cause, call)
		}
	}
	require.True(t, f.Cancel())
}

func TestOfInputsThatAreSettledAlreadyTheFirstGivenDecides(t *testing.T) {
	older, newer := completed(1), completed(2)
	assert.Equal(t, 2, value(t, future.Race(newer, older)))
	assert.Equal(t, 2, value(t, future.Any(newer, older)))
	older, newer = failedWith(errBoom), failedWith(errBang)
	assertError(t, future.All(newer, older), future.Failed, errBang)
}

func TestCombinatorsCopyTheirInputsAndTakeOneFutureTwice(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p intPromise
		fs := []*intFuture{&p.Future, &p.Future, &p.Future}
		all, first, race, seq := future.All(fs...), future.Any(fs...), future.Race(fs...), future.AsCompleted(within(t, time.Hour), fs...)
		clear(fs)
		time.AfterFunc(time.Second, func() { p.Complete(7) })
		var order []int
		for i, f := range seq {
			assert.Same(t, &p.Future, f)
			order = append(order, i)
		}
		assert.Equal(t, upTo(3), order)
		assert.Equal(t, []int{7, 7, 7}, value(t, all))
		assert.Equal(t, []int{7, 7}, value(t, future.All(first, race)))
	})
}
