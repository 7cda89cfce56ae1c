package queue_test

import (
	"context"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var background = context.Background()

// kind is one kind of queue, set up to be first in, first out. A new kind joins
// every shared test by being listed in kinds.
type kind[T any] struct {
	name       string
	capacities []int
	new        func(capacity int, opts ...aqs.Option) queue.Blocking[T]
}

func kinds[T any]() []kind[T] {
	sizes := []int{1, 2, 3, 1024}
	return []kind[T]{
		{"array", sizes, func(n int, o ...aqs.Option) queue.Blocking[T] { return queue.NewArrayBlockingQueue[T](n, o...) }},
		{"linked", sizes, func(n int, o ...aqs.Option) queue.Blocking[T] { return queue.NewLinkedBlockingQueue[T](n, o...) }},
		{"deque", sizes, func(n int, o ...aqs.Option) queue.Blocking[T] { return queue.NewBlockingDeque[T](n, o...) }},
		{"ring", sizes, func(n int, o ...aqs.Option) queue.Blocking[T] { return queue.NewRingQueue[T](n, o...) }},
		{"priority", sizes, func(n int, o ...aqs.Option) queue.Blocking[T] {
			return queue.NewPriorityBlockingQueue(n, func(T, T) int { return 0 }, o...)
		}},
		{"delay", sizes, func(n int, o ...aqs.Option) queue.Blocking[T] {
			return queue.NewDelayQueue(n, func(T) time.Time { return time.Time{} }, o...)
		}},
		{"synchronous", []int{0}, func(_ int, o ...aqs.Option) queue.Blocking[T] { return queue.NewSynchronousQueue[T](o...) }},
	}
}

// setup is a kind of queue with a capacity and a fairness mode.
type setup[T any] struct {
	modes.Mode
	capacity int
	new      func() queue.Blocking[T]
}

// eachSetup runs f for every kind and mode, at each capacity that wanted accepts.
func eachSetup[T any](t *testing.T, wanted func(capacity int) bool, f func(*testing.T, setup[T])) {
	t.Helper()
	for _, k := range kinds[T]() {
		for _, capacity := range k.capacities {
			if !wanted(capacity) {
				continue
			}
			t.Run(fmt.Sprintf("%s-%d", k.name, capacity), func(t *testing.T) {
				modes.Each(t, func(t *testing.T, m modes.Mode) {
					f(t, setup[T]{m, capacity, func() queue.Blocking[T] { return k.new(capacity, m.Option) }})
				})
			})
		}
	}
}

func anySize(int) bool           { return true }
func buffered(capacity int) bool { return capacity > 0 }
func three(capacity int) bool    { return capacity == 3 }
func smallest(capacity int) bool { return capacity <= 1 }

// conform runs f on a new queue of each setup, each in a bubble of its own.
func conform(t *testing.T, wanted func(int) bool, f func(*testing.T, queue.Blocking[int], modes.Mode)) {
	t.Helper()
	eachSetup(t, wanted, func(t *testing.T, s setup[int]) {
		synctest.Test(t, func(t *testing.T) {
			q := s.new()
			f(t, q, s.Mode)
			assertConsistent(t, q)
		})
	})
}

// assertConsistent lets the bubble settle, and then checks the invariants of qs.
func assertConsistent(t *testing.T, qs ...queue.Blocking[int]) {
	t.Helper()
	synctest.Wait()
	for _, q := range qs {
		assert.NoError(t, queue.CheckInvariants(q))
	}
}

// timeout returns a context that ends after d.
func timeout(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(background, d)
	t.Cleanup(cancel)
	return ctx
}

// fill puts 0, 1, 2 and so on until q is full, and returns those.
func fill(t *testing.T, q queue.Blocking[int]) []int {
	t.Helper()
	vs := numbers(0, q.Cap())
	for _, v := range vs {
		require.NoError(t, q.TryPut(v))
	}
	return vs
}

func numbers(from, n int) []int {
	vs := make([]int, n)
	for i := range vs {
		vs[i] = from + i
	}
	return vs
}

// takeN takes n elements, one at a time.
func takeN[T any](t *testing.T, q queue.Blocking[T], n int) []T {
	t.Helper()
	vs := make([]T, n)
	for i := range vs {
		var err error
		vs[i], err = q.Take(background)
		require.NoError(t, err)
	}
	return vs
}

// outcome is the result of a take, or the count of a batch call.
type outcome struct {
	v   int
	err error
}

func outcomeOf(v int, err error) outcome { return outcome{v, err} }

func startTake(ctx context.Context, q queue.Blocking[int]) *testkit.Call[outcome] {
	return testkit.Start(func() outcome { return outcomeOf(q.Take(ctx)) })
}

func startPut(ctx context.Context, q queue.Blocking[int], v int) *testkit.Call[error] {
	return testkit.Start(func() error { return q.Put(ctx, v) })
}
