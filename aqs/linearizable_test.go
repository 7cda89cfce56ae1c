package aqs_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/history"
	"github.com/collections/collections/internal/testkit/modes"
)

// call is an input of a history. Its output is whether it succeeded.
type call struct {
	op     string
	client int
	n      int64
}

// client is one goroutine of a history.
type client struct {
	id    int
	rand  *rand.Rand
	h     *history.History[call, bool]
	waits bool // otherwise all the clients make only Try calls
}

func (c client) do(op string, n int64, f func() bool) bool {
	if c.rand.IntN(2) == 0 {
		runtime.Gosched()
	}
	return c.h.Record(c.id, call{op, c.id, n}, f)
}

func (c client) must(op string, n int64, f func()) { c.do(op, n, func() bool { f(); return true }) }

// acquire makes a Try call, or a waiting one whose context may end at any moment.
func (c client) acquire(n int64, try func() bool, wait func(context.Context) error) bool {
	if !c.waits {
		return c.do("try", n, try)
	}
	ctx, cancel := context.WithCancel(forever)
	defer cancel()
	switch c.rand.IntN(4) {
	case 0:
		return c.do("try", n, try)
	case 1:
		go cancel()
	case 2:
		defer time.AfterFunc(time.Duration(c.rand.IntN(50))*time.Microsecond, cancel).Stop()
	}
	return c.do("acquire", n, func() bool { return wait(ctx) == nil })
}

// record runs turn repeatedly on each of four goroutines.
func record(seeds *rand.Rand, waits bool, turn func(c client)) *history.History[call, bool] {
	h := new(history.History[call, bool])
	var wg sync.WaitGroup
	for id := range 4 {
		c := client{id, rand.New(rand.NewPCG(seeds.Uint64(), 0)), h, waits}
		wg.Go(func() {
			for range 15 {
				turn(c)
			}
		})
	}
	wg.Wait()
	return h
}

// mayWait reports whether the clients of the ith history make calls that wait. If they
// do, an acquire may fail although it could have succeeded: its context may end, and a
// Try call gives way to an overdue waiter. In the other histories no call may fail so.
func mayWait(i int) bool { return i%3 != 0 }

func TestLocksAreLinearizable(t *testing.T) {
	type state struct{ owner, holds int }
	each(t, locks, func(t *testing.T, _ modes.Mode, newLock func() lock) {
		seeds := testkit.Rand(t)
		for i := range scaled(50) {
			l := newLock()
			_, reentrant := l.(*aqs.ReentrantLock)
			var turn func(c client)
			turn = func(c client) {
				if c.acquire(1, l.TryLock, l.LockContext) {
					if reentrant && c.rand.IntN(3) == 0 {
						turn(c)
					}
					c.must("release", 1, l.Unlock)
				}
			}
			history.Check(t, record(seeds, mayWait(i), turn), state{}, func(s state, in call, ok bool) (state, bool) {
				mine := s.holds > 0 && s.owner == in.client
				switch {
				case in.op == "release" && s.holds == 1:
					return state{}, mine
				case in.op == "release":
					return state{s.owner, s.holds - 1}, mine
				case ok:
					return state{in.client, s.holds + 1}, s.holds == 0 || mine
				case mine:
					return s, in.op == "acquire"
				}
				return s, s.holds > 0 || mayWait(i)
			})
			assert.Zero(t, l.QueueLength())
			assert.True(t, l.TryLock())
		}
	})
}

func TestSemaphoreIsLinearizable(t *testing.T) {
	const permits int64 = 4
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		seeds := testkit.Rand(t)
		for i := range scaled(100) {
			sem := aqs.NewSemaphore(permits, m.Option)
			h := record(seeds, mayWait(i), func(c client) {
				n := 1 + c.rand.Int64N(3)
				if c.rand.IntN(5) == 0 {
					c.must("reduce", n, func() { sem.Reduce(n) })
				} else if !c.acquire(n, func() bool { return sem.TryAcquire(n) }, func(ctx context.Context) error { return sem.Acquire(ctx, n) }) {
					return
				}
				c.do("has", n, func() bool { return sem.Available() >= n })
				c.must("release", n, func() { sem.Release(n) })
			})
			history.Check(t, h, permits, func(have int64, in call, ok bool) (int64, bool) {
				switch {
				case in.op == "release":
					return have + in.n, true
				case in.op == "reduce":
					return have - in.n, true
				case in.op == "has":
					return have, ok == (have >= in.n)
				case ok:
					return have - in.n, have >= in.n
				}
				return have, have < in.n || mayWait(i)
			})
			assert.Equal(t, permits, sem.Available())
		}
	})
}
