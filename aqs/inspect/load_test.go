package inspect_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/future"
	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/rwlock"
)

// scaled is n, or a small part of it in a run that is short or slowed by the race detector.
func scaled(n int) int {
	if testing.Short() || testkit.RaceDetector {
		return n / 50
	}
	return n
}

// lockInOrder makes n acquisitions of four locks, from eight goroutines that keep
// to one order and now and then cancel each other.
func lockInOrder(t *testing.T, m modes.Mode, n int) {
	a, b, c, d := aqs.NewReentrantLock(m.Option), rwlock.New(m.Option), aqs.NewReentrantLock(m.Option), rwlock.New(m.Option)
	levels := [][]hold{{locking(a)}, {reading(b), writing(b)}, {locking(c)}, {reading(d), writing(d)}}
	var (
		acquired atomic.Int64
		cancels  [8]atomic.Value
		workers  sync.WaitGroup
	)
	round := func(ctx context.Context, rnd *rand.Rand) {
		for _, level := range levels {
			if h := level[rnd.IntN(len(level))]; rnd.IntN(3) > 0 && h.take(ctx) == nil {
				defer h.give()
				acquired.Add(1)
			}
		}
		if cancel, ok := cancels[rnd.IntN(len(cancels))].Load().(context.CancelFunc); ok && rnd.IntN(8) == 0 {
			cancel()
		}
		runtime.Gosched() // with the locks held, so that they are contended on any number of processors
	}
	seed := testkit.Seed(t)
	for i := range cancels {
		workers.Go(func() {
			for rnd := rand.New(rand.NewPCG(seed, uint64(i))); acquired.Load() < int64(n); {
				ctx, cancel := context.WithCancel(context.Background())
				cancels[i].Store(cancel)
				round(ctx, rnd)
				cancel()
			}
		})
	}
	workers.Wait()
}

func falseAlarm(t *testing.T) inspect.Config {
	return inspect.Config{OnDeadlock: func(d inspect.Deadlock) { t.Errorf("false alarm: %+v", d) }}
}

func TestAMillionAcquisitionsInOrderRaiseNoAlarm(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		defer inspect.Enable(falseAlarm(t))()
		lockInOrder(t, m, scaled(500_000))
		assert.Empty(t, inspect.Waits())
	})
}

// everything is falseAlarm with all else switched on.
func everything(t *testing.T) inspect.Config {
	cfg := falseAlarm(t)
	cfg.OnStall = func(s inspect.Stall) { t.Errorf("false alarm: %+v", s) }
	cfg.OnInversion = func(i inspect.Inversion) { t.Errorf("false alarm: %+v", i) }
	return cfg
}

func TestAcquisitionsInOrderAreNoInversion(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		defer inspect.Enable(everything(t))()
		lockInOrder(t, m, 10_000)
	})
}

func TestSwitchingAndReadingUnderLoadIsSafe(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		var done atomic.Bool
		defer done.Store(true)
		for _, cfg := range []inspect.Config{falseAlarm(t), everything(t)} {
			go func() {
				for !done.Load() {
					disable := inspect.Enable(cfg)
					runtime.Gosched()
					assert.Empty(t, inspect.Deadlocks())
					for _, w := range inspect.Waits() {
						assert.NotContains(t, w.Holders, w.Goroutine)
					}
					disable()
					runtime.Gosched()
				}
			}()
		}
		lockInOrder(t, m, 4000)
	})
}

// crowd starts n goroutines that take the holds, and keep them until the test ends.
func (s *stage) crowd(n int, holds ...hold) {
	ctx := s.Context()
	for range n {
		go func() {
			for _, h := range holds {
				if h.take(ctx) != nil {
					return
				}
				defer h.give()
			}
			<-ctx.Done()
		}()
	}
	synctest.Wait()
}

// This would take many minutes if the work grew with the square of the crowd.
func TestAHundredThousandWaitersStayReadable(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		n, rw := scaled(100_000), s.rwlock("rw")
		s.crowd(n/5, reading(rw))
		s.crowd(n/2, writing(rw))
		s.crowd(n/2, reading(rw))

		waits := inspect.Waits()
		assert.Equal(s, n, len(waits))
		assert.Equal(s, n/5, len(waits[0].Holders))
		for _, report := range []string{dump(s), get("").Body.String()} {
			assert.Contains(s, report, fmt.Sprintf("0 deadlocks, %d goroutines waiting", n))
			assert.Less(s, len(report), 10_000)
		}
	})
}

func TestEachOfACrowdOfReadersCanBeInACycle(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		n, l, rw := max(scaled(5000), 1100), s.lock("l"), s.rwlock("rw")
		writer, gate := s.actor(locking(l)), make(chan struct{})
		s.crowd(n, reading(rw), hold{func(context.Context) error { <-gate; return nil }, func() {}}, locking(l))
		writer.takes(writing(rw))
		assert.Contains(s, get("?format=json").Body.String(), fmt.Sprintf(`"MoreHolders":%d`, n-100))
		close(gate)

		reports := s.reported()
		assert.Equal(s, n, len(reports))
		assert.Equal(s, n, len(inspect.Deadlocks()))
		assert.Equal(s, ids{reports[0].Cycle[1].Goroutine}, reports[0].Cycle[0].Holders)
	})
}

// This too would take minutes if each newcomer visited the readers that hold the lock.
func TestReadersThatEachWaitElsewhereDoNotSlowNewcomers(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		n, rw := scaled(30_000), s.rwlock("rw")
		s.crowd(n, reading(rw), hold{func(ctx context.Context) error {
			_, err := new(future.Future[int]).Get(ctx)
			return err
		}, nil})
		s.actor(writing(rw))
		s.crowd(n, reading(rw))
		assert.Len(s, inspect.Waits(), 2*n+1)
	})
}

func TestACrowdOfHoldsIsListedOnlyInTheFirstStallThatItCauses(t *testing.T) {
	onDefaultStage(t, func(s *stage) {
		defer inspect.Enable(inspect.Config{TrackHolds: true})()
		rw := s.rwlock("rw")
		s.crowd(20, reading(rw))
		for range 3 {
			l := s.lock("l")
			s.actor(locking(l), writing(rw))
			s.actor(locking(l))
		}
		time.Sleep(stallAfter)
		assert.Contains(s, dump(s), "4 stalls")
		assert.Equal(s, 1, strings.Count(dump(s), "on rw, taken here"))
	})
}
