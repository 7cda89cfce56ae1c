package future_test

import (
	"context"
	"reflect"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
)

// nosyContext is a user's own context, which calls *hook from each of its methods.
type nosyContext struct {
	context.Context
	hook *func()
}

func newNosyContext(t *testing.T) nosyContext { return nosyContext{t.Context(), new(func() {})} }

func (c nosyContext) Err() error            { (*c.hook)(); return c.Context.Err() }
func (c nosyContext) Done() <-chan struct{} { (*c.hook)(); return c.Context.Done() }
func (c nosyContext) Value(key any) any     { (*c.hook)(); return c.Context.Value(key) }

func lookAt(f *intFuture) func() {
	return func() {
		f.Done()
		f.State()
		_, _ = f.Get(testkit.Ended())
	}
}

func TestAContextMayLookAtTheFutureThatIsBeingSettled(t *testing.T) {
	inBubble(t, "its input", func(t *testing.T) {
		var p intPromise
		ctx := newNosyContext(t)
		caught := future.Catch(ctx, &p.Future, rethrow)
		*ctx.hook = lookAt(&p.Future)
		assert.True(t, p.Fail(errBoom))
		assertError(t, caught, future.Failed, errBoom)
	})
	for name, end := range map[string]func(*intFuture, gate){
		"its own, returning": func(_ *intFuture, g gate) { close(g) },
		"its own, cancelled": func(f *intFuture, g gate) { f.Cancel(); close(g) },
	} {
		t.Run(name, func(t *testing.T) {
			eachStarter(t, func(t *testing.T, start func(context.Context, intFunc) *intFuture) {
				ctx, g := newNosyContext(t), make(gate)
				f := start(ctx, g.task)
				synctest.Wait()
				*ctx.hook = lookAt(f)
				end(f, g)
				synctest.Wait()
				assert.True(t, isDone(f))
			})
		})
	}
}

// slowDependent attaches to f a continuation whose start takes an hour.
func slowDependent(t *testing.T, f *intFuture) {
	ctx, until := newNosyContext(t), time.Now().Add(time.Hour)
	next := future.Then(ctx, f, increment)
	*ctx.hook = func() { time.Sleep(time.Until(until)) }
	t.Cleanup(func() { _, _ = next.Get(background) })
}

func TestResultShowsAtOnceHoweverLongItsDependentsTake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p intPromise
		slowDependent(t, &p.Future)
		start, done := time.Now(), p.Done()
		getter := testkit.Start(func() int { return value(t, &p.Future) })
		go p.Complete(7)
		assert.Equal(t, 7, getter.Result())
		<-done
		assert.Zero(t, time.Since(start))
	})
}

func TestEarlierResultWinsAlthoughItsListenersAreLate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ps, fs := promises(2)
		slowDependent(t, fs[1])
		race, first := future.Race(fs...), future.Any(fs...)
		order := testkit.Start(func() (order []int) {
			for i := range future.AsCompleted(background, fs...) {
				order = append(order, i)
			}
			return order
		})
		go ps[1].Complete(1)
		ps[0].Complete(value(t, fs[1]) + 1)
		assert.Equal(t, []int{1, 1}, value(t, future.All(race, first)))
		assert.Equal(t, []int{1, 0}, order.Result())
	})
}

func TestNoTaskWaitsForAWorkerThatNotifiesDependents(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, g, start := newExecutor(t, config{Workers: 2}), make(gate), time.Now()
		f := submit(t, e, g.task)
		slowDependent(t, f)
		close(g)
		require.Equal(t, 1, value(t, f))
		assert.Equal(t, 2, value(t, submit(t, e, returns(2))))
		assert.Zero(t, time.Since(start))
	})
}

// holdCancellation gives ctx a child that cannot be cancelled until release is called. It
// stands for the 200,000 children that take a second to cancel.
func holdCancellation(ctx context.Context) (release func()) {
	child, cancel := context.WithCancel(ctx)
	mu := (*sync.Mutex)(reflect.ValueOf(child).Elem().FieldByName("mu").Addr().UnsafePointer())
	mu.Lock()
	return func() { mu.Unlock(); cancel() }
}

func TestNoCallWaitsForTheChildrenOfACanceledFunction(t *testing.T) {
	for name, waitAndLeave := range map[string]func(fn intFunc, ready <-chan context.Context){
		"Get": func(fn intFunc, ready <-chan context.Context) {
			f := future.Go(background, fn)
			ctx := <-ready
			go f.Cancel()
			<-ctx.Done()
			assertCanceled(t, f)
		},
		"Flight": func(fn intFunc, ready <-chan context.Context) {
			caller, leave := context.WithCancel(background)
			go func() { <-ready; leave() }()
			assert.ErrorIs(t, errorOf(new(intFlight).Do(caller, "", fn)), context.Canceled)
		},
	} {
		t.Run(name, func(*testing.T) {
			ready, returned, done := make(chan context.Context), make(gate), make(gate)
			waitAndLeave(func(ctx context.Context) (int, error) {
				release := holdCancellation(ctx)
				ready <- ctx
				<-returned
				release()
				close(done)
				return 0, nil
			}, ready)
			close(returned)
			<-done
		})
	}
}

func TestTextOfFoldedFailuresIsBuiltOnce(t *testing.T) {
	f := failedWith(errBoom)
	for range 2000 {
		f = future.Any(f, failedWith(errBang))
	}
	err := errorOf(f.Get(background))
	assert.Equal(t, "boom"+strings.Repeat("\nbang", 2000), err.Error())
	assert.Less(t, testing.AllocsPerRun(1, func() { _ = err.Error() }), 100.0)
}

func TestAPromiseIsSmall(t *testing.T) {
	assert.LessOrEqual(t, reflect.TypeFor[intPromise]().Size(), uintptr(208))
}
