package pool_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/history"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/pool"
)

// step is a call in a history. object is that of a release.
type step struct {
	op     string
	object int
}

type answer struct {
	object int
	err    error
}

// loans is the state of a pool whose objects all exist.
type loans struct {
	lent   [3]bool // by object; 0 is unused
	closed bool
}

func (s loans) after(in step, out answer) (next loans, legal bool) {
	switch {
	case in.op == "close":
		s.closed = true
		return s, true
	case in.op == "release":
		s.lent[in.object] = false
		return s, true
	case out == answer{err: context.Canceled}:
		return s, in.op == "acquire, cancel"
	case out == answer{err: pool.ErrClosed}:
		return s, s.closed
	case out == answer{err: pool.ErrExhausted}:
		// The pool also keeps an object for a waiter whose turn it is, and that has yet to run.
		return s, !s.closed && (in.op == "try beside waiters" || in.op == "try" && s.lent[1] && s.lent[2])
	case out.err != nil || out.object >= len(s.lent):
		return s, false
	}
	legal = !s.closed && !s.lent[out.object]
	s.lent[out.object] = true
	return s, legal
}

func TestLoansAreLinearizableUnderCancellation(t *testing.T) {
	modes.Each(t, func(t *testing.T, m modes.Mode) {
		seeds, ops := testkit.Rand(t), []string{"acquire", "acquire, cancel", "try beside waiters"}
		for range testkit.Size(300, 30) {
			r := build(t, config{MaxSize: 2, Fair: m.Fair})
			r.warm(2)
			var h history.History[step, answer]
			var wg sync.WaitGroup
			onlyTries := seeds.IntN(3) == 0
			for client := range 4 {
				rnd := rand.New(rand.NewPCG(seeds.Uint64(), 0))
				wg.Go(func() {
					for range 10 {
						if onlyTries {
							recordLoan(&h, client, r, "try")
						} else {
							recordLoan(&h, client, r, ops[rnd.IntN(3)])
						}
					}
				})
			}
			wg.Wait()
			r.assertCapacity(2)

			// A borrower that Close overtakes holds its object for a moment without
			// having a loan, which a Try could see. So only calls that wait race Close.
			for client := range 3 {
				wg.Go(func() { recordLoan(&h, client, r, ops[client%2]) })
			}
			h.Record(3, step{op: "close"}, func() answer { return answer{err: r.Close(background)} })
			wg.Wait()
			r.finish()
			require.True(t, history.Check(t, &h, loans{}, loans.after))
		}
	})
}

func recordLoan(h *history.History[step, answer], client int, r *rig, op string) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	acquire := r.Acquire
	switch op {
	case "acquire, cancel":
		go cancel()
	case "try", "try beside waiters":
		acquire = r.TryAcquire
	}
	var l lease
	got := h.Record(client, step{op: op}, func() (a answer) {
		if l, a.err = acquire(ctx); a.err == nil {
			a.object = l.Value()
		}
		return a
	})
	if got.err == nil {
		runtime.Gosched()
		h.Record(client, step{"release", got.object}, func() answer { l.Release(); return answer{} })
	}
}

// machine runs one call at a time on a pool and on a model of it.
type machine struct {
	*rig
	want    pool.Stats
	idle    []int // the last is lent first
	since   map[int]time.Time
	retired map[int]bool // by Invalidate
	bad     map[int]bool // fails Validate
	held    []lease
	ended   []lease
	waiters []modelWaiter
}

type modelWaiter struct {
	call   *testkit.Call[outcome]
	cancel func()
	since  time.Time
}

const modelIdleTime = 10 * time.Second

func (m *machine) full() bool { return len(m.idle) == 0 && len(m.held) >= m.want.MaxSize }

// lend checks that got is the object that the model would lend.
func (m *machine) lend(t *rapid.T, got outcome) {
	want := 0
	for want == 0 && len(m.idle) > 0 {
		want, m.idle = m.idle[len(m.idle)-1], m.idle[:len(m.idle)-1]
		if m.bad[want] {
			want = 0
			m.want.Invalid++
			m.want.Destroyed++
		}
	}
	if want == 0 {
		m.want.Created++
		want = int(m.want.Created)
	}
	m.want.Acquired++
	require.NoError(t, got.err)
	m.held = append(m.held, got.lease)
	require.Equal(t, want, got.Value())
}

func (m *machine) dropIdle(n int) {
	n = max(0, min(n, len(m.idle)))
	m.idle = m.idle[n:]
	m.want.Destroyed += int64(n)
}

func (m *machine) dequeue(i int) outcome {
	w := m.waiters[i]
	m.waiters = slices.Delete(m.waiters, i, i+1)
	m.want.Waited++
	m.want.WaitTime += time.Since(w.since)
	defer w.cancel()
	return w.call.Result()
}

func pick[E any](t *rapid.T, from []E) int {
	if len(from) == 0 {
		t.Skip("nothing to pick from")
	}
	return rapid.IntRange(0, len(from)-1).Draw(t, "index")
}

func (m *machine) endLoan(t *rapid.T) lease {
	i := pick(t, m.held)
	l := m.held[i]
	m.held, m.ended = slices.Delete(m.held, i, i+1), append(m.ended, l)
	return l
}

func (m *machine) actions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"acquire": func(t *rapid.T) {
			ctx, cancel := context.WithCancel(background)
			call := m.startAcquire(ctx)
			if m.full() {
				m.waiters = append(m.waiters, modelWaiter{call, cancel, time.Now()})
				return
			}
			defer cancel()
			m.lend(t, call.Result())
		},
		"try": func(t *rapid.T) {
			if got := start(background, m.TryAcquire).Result(); m.full() {
				require.Equal(t, pool.ErrExhausted, got.err)
			} else {
				m.lend(t, got)
			}
		},
		"cancel": func(t *rapid.T) {
			i := pick(t, m.waiters)
			m.waiters[i].cancel()
			m.want.Canceled++
			require.Equal(t, context.Canceled, m.dequeue(i).err)
		},
		"release": func(t *rapid.T) {
			l := m.endLoan(t)
			n := l.Value()
			m.bad[n] = rapid.IntRange(0, 3).Draw(t, "health") == 3
			if m.retired[n] || len(m.held)+len(m.idle) >= m.want.MaxSize {
				m.want.Destroyed++
			} else {
				m.idle, m.since[n] = append(m.idle, n), time.Now()
			}
			l.Release()
		},
		"discard":     func(t *rapid.T) { m.endLoan(t).Discard(); m.want.Destroyed++ },
		"detach":      func(t *rapid.T) { m.detach(m.endLoan(t)) },
		"stale lease": func(t *rapid.T) { m.ended[pick(t, m.ended)].Release() },
		"resize": func(t *rapid.T) {
			// One step up at a time, or several calls of New would race for their numbers.
			m.want.MaxSize = rapid.IntRange(1, m.want.MaxSize+1).Draw(t, "size")
			m.dropIdle(len(m.held) + len(m.idle) - m.want.MaxSize)
			m.Resize(m.want.MaxSize)
		},
		"invalidate": func(*rapid.T) {
			for _, l := range m.held {
				m.retired[l.Value()] = true
			}
			m.dropIdle(len(m.idle))
			m.Invalidate()
		},
		"sleep": func(t *rapid.T) {
			time.Sleep(time.Duration(rapid.IntRange(1, 10).Draw(t, "seconds")) * time.Second)
			for len(m.idle) > 0 && time.Since(m.since[m.idle[0]]) >= modelIdleTime {
				m.dropIdle(1)
				m.want.Expired++
			}
		},
		"": func(t *rapid.T) { // after each of the others
			for len(m.waiters) > 0 && !m.full() {
				require.False(t, m.waiters[0].call.Blocked())
				m.lend(t, m.dequeue(0))
			}
			m.want.Idle, m.want.InUse, m.want.Waiting = len(m.idle), len(m.held), len(m.waiters)
			m.want.Pending = m.want.Waiting
			require.Equal(t, m.want, m.stats())
		},
	}
}

func TestAnySequenceOfCallsMatchesTheModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			m := &machine{since: map[int]time.Time{}, retired: map[int]bool{}, bad: map[int]bool{}}
			m.want.MaxSize = rapid.IntRange(1, 3).Draw(t, "size")
			m.rig = build(t, config{
				MaxSize: m.want.MaxSize, MaxIdleTime: modelIdleTime, Fair: rapid.Bool().Draw(t, "fair"),
				Validate: func(_ context.Context, n int) error {
					if m.bad[n] {
						return errBroken
					}
					return nil
				},
			})
			defer func() {
				closer := m.startClose()
				for _, w := range m.waiters {
					assert.Equal(t, pool.ErrClosed, w.call.Result().err)
					w.call.Result().Release()
				}
				releaseAll(m.held)
				require.False(t, closer.Blocked())
				m.finish()
				synctest.Wait()
			}()
			t.Repeat(m.actions())
		})
	})
}

func TestEveryFeatureAtOnceKeepsTheBoundAndLendsEachObjectToOne(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		const size, workers = 4, 12
		seeds := testkit.Rand(t)
		var uses [100_000]int // plain, so that the race detector checks each hand-over
		touch := func(n, failEvery int) error {
			if uses[n]++; (n+uses[n])%failEvery == 0 {
				return errBroken
			}
			return nil
		}
		r := build(t, config{
			MaxSize: size, MinIdle: 2, Fair: m.Fair, MaxIdleTime: 20, MaxLifetime: 200, KeepAlive: 5,
			NewTimeout: 100, MaxCreating: 2,
			New:      func(context.Context) (int, error) { time.Sleep(3 * time.Nanosecond); return 0, nil },
			Destroy:  func(n int) { uses[n]++; time.Sleep(2 * time.Nanosecond) },
			Validate: func(_ context.Context, n int) error { return touch(n, 13) },
			Reset:    func(n int) error { return touch(n, 17) },
		})
		var idleLoans int64
		stop := repeatEach(
			func() { r.Stats() },
			func() { r.WaitTimes() },
			func() { assert.Empty(t, r.Fault()) },
			func() {
				if l, ok := r.AcquireIdle(); ok {
					idleLoans++
					time.Sleep(time.Nanosecond)
					l.Release()
				}
			},
		)
		var wg sync.WaitGroup
		for range workers {
			rnd := rand.New(rand.NewPCG(seeds.Uint64(), 0))
			wg.Go(func() {
				for range testkit.Size(2000, 200) {
					ctx, cancel := context.WithTimeout(background, time.Duration(1+rnd.IntN(10)))
					err := r.Do(ctx, func(l lease) error {
						before := uses[l.Value()]
						time.Sleep(time.Duration(rnd.IntN(3)))
						assert.Equal(t, before, uses[l.Value()])
						uses[l.Value()]++
						switch rnd.IntN(50) {
						case 0:
							l.Discard()
						case 1:
							r.detach(l)
						case 2:
							r.Invalidate()
						case 3:
							r.Resize(1 + rnd.IntN(size))
						}
						return nil
					})
					cancel()
					if err != nil {
						assert.Equal(t, context.DeadlineExceeded, err)
					}
				}
			})
		}
		wg.Wait()
		stop()
		r.finish()
		assert.LessOrEqual(t, r.mostSlots, size)
		assert.EqualValues(t, workers*testkit.Size(2000, 200), r.Stats().Acquired+r.Stats().Canceled-idleLoans)
	})
}
