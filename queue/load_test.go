package queue_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

// shaky returns a context that may end at any moment: by a deadline, or by another goroutine.
func shaky(rnd *rand.Rand) (context.Context, context.CancelFunc) {
	if rnd.IntN(2) == 0 {
		return context.WithTimeout(background, time.Duration(rnd.IntN(50))*time.Microsecond)
	}
	ctx, cancel := context.WithCancel(background)
	if rnd.IntN(2) == 0 {
		go cancel()
	}
	return ctx, cancel
}

// putRandomly offers vs in one of the three ways, and returns those that went in.
func putRandomly(rnd *rand.Rand, q queue.Blocking[int], vs []int) []int {
	ctx, cancel := shaky(rnd)
	defer cancel()
	var err error
	switch rnd.IntN(3) {
	case 0:
		return vs[:outcomeOf(q.PutAll(ctx, vs)).v]
	case 1:
		err = q.TryPut(vs[0])
	default:
		err = q.Put(ctx, vs[0])
	}
	if err != nil {
		return nil
	}
	return vs[:1]
}

// takeRandomly takes in one of the four ways.
func takeRandomly(rnd *rand.Rand, q queue.Blocking[int]) []int {
	ctx, cancel := shaky(rnd)
	defer cancel()
	dst := make([]int, 1+rnd.IntN(4))
	var err error
	switch rnd.IntN(4) {
	case 0:
		return dst[:outcomeOf(q.TakeBatch(ctx, dst)).v]
	case 1:
		return dst[:q.DrainTo(dst)]
	case 2:
		dst[0], err = q.TryTake()
	default:
		dst[0], err = q.Take(ctx)
	}
	if err != nil {
		return nil
	}
	return dst[:1]
}

func TestEachElementArrivesOnceUnderCancellationAndClose(t *testing.T) {
	const sides, perPut = 3, 3
	rounds := testkit.Size(300, 30)
	eachSetup(t, anySize, func(t *testing.T, s setup[int]) {
		q, seed := s.new(), testkit.Seed(t)
		var put, taken [sides][]int
		var wg sync.WaitGroup
		for g := range sides {
			wg.Go(func() {
				defer q.Close() // while the other producers are still at it
				rnd := rand.New(rand.NewPCG(seed, uint64(g)))
				for i := range rounds {
					put[g] = append(put[g], putRandomly(rnd, q, numbers((g*rounds+i)*perPut, perPut))...)
				}
			})
			wg.Go(func() {
				rnd := rand.New(rand.NewPCG(seed, uint64(sides+g)))
				for q.Err() == nil {
					taken[g] = append(taken[g], takeRandomly(rnd, q)...)
				}
				taken[g] = slices.AppendSeq(taken[g], q.Consume(background))
			})
		}
		wg.Wait()
		got := slices.Concat(taken[:]...)
		slices.Sort(got)
		assert.Equal(t, slices.Concat(put[:]...), got)
	})
}

func TestTryNeverFailsBecauseTheQueueIsBusy(t *testing.T) {
	// Each goroutine puts before it takes, so there is always a slot and an element for it.
	eachSetup(t, three, func(t *testing.T, s setup[int]) {
		q := s.new()
		var failures atomic.Int32
		var wg sync.WaitGroup
		for range s.capacity {
			wg.Go(func() {
				for range 2000 {
					if q.TryPut(1) != nil || outcomeOf(q.TryTake()).err != nil {
						failures.Add(1)
					}
				}
			})
		}
		wg.Wait()
		assert.Zero(t, failures.Load())
	})
}

func TestCallThatDoesNotWaitAllocatesNothing(t *testing.T) {
	eachSetup(t, buffered, func(t *testing.T, s setup[int]) {
		q, batch := s.new(), make([]int, 1)
		assert.Zero(t, testing.AllocsPerRun(300, func() {
			_ = q.Put(t.Context(), 1000)
			_, _ = q.Take(t.Context())
			_ = q.TryPut(1000)
			_, _ = q.TryTake()
			_, _ = q.PutAll(t.Context(), batch)
			_, _ = q.TakeBatch(t.Context(), batch)
			_ = q.TryPut(1000)
			_, _ = queue.TakeBatchWithin(t.Context(), q, batch, time.Hour)
		}))
	})
}

func TestTakenElementsAreCollected(t *testing.T) {
	type object [64]byte
	eachSetup(t, anySize, func(t *testing.T, s setup[*object]) {
		synctest.Test(t, func(t *testing.T) {
			q := s.new()
			objects := make([]weak.Pointer[object], 12)
			go func() {
				for i := range objects {
					o := new(object)
					objects[i] = weak.Make(o)
					assert.NoError(t, q.Put(background, o))
				}
			}()
			takeN(t, q, len(objects)/2)
			for left := len(objects) / 2; left > 0; {
				left -= outcomeOf(q.TakeBatch(background, make([]*object, 4))).v
			}
			synctest.Wait()
			runtime.GC()
			for i, o := range objects {
				assert.Nil(t, o.Value(), "object %d", i)
			}
			runtime.KeepAlive(q)
		})
	})
}

func TestNoWayOutLeavesAnElementInItsSlot(t *testing.T) {
	type object [64]byte
	type Q = queue.Blocking[*object]
	for name, removeAll := range map[string]func(Q){
		"TakeBatch": func(q Q) { _, _ = q.TakeBatch(background, make([]*object, 3)) },
		"DrainTo":   func(q Q) { q.DrainTo(make([]*object, 3)) },
		"RemoveFunc": func(q Q) {
			if q, ok := q.(queue.Inspectable[*object]); ok {
				q.RemoveFunc(func(*object) bool { return true })
			}
		},
		"TakeBack": func(q Q) {
			for deque, ok := q.(*queue.BlockingDeque[*object]); ok && q.Len() > 0; {
				_, _ = deque.TryTakeBack()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			var objects []weak.Pointer[object]
			var queues []Q
			for _, k := range kinds[*object]() {
				for start := 0; start < 3 && k.capacities[0] > 0; start++ { // so that the elements wrap around
					q := k.new(3)
					for i := range start + 3 {
						o := new(object)
						require.NoError(t, q.TryPut(o))
						if objects = append(objects, weak.Make(o)); i < start {
							takeN(t, q, 1)
						}
					}
					removeAll(q)
					takeN(t, q, q.Len())
					queues = append(queues, q)
				}
			}
			runtime.GC()
			assert.Equal(t, -1, slices.IndexFunc(objects, func(o weak.Pointer[object]) bool { return o.Value() != nil }))
			runtime.KeepAlive(queues)
		})
	}
}

func TestShortWaitsLeaveNothingBehind(t *testing.T) {
	conform(t, smallest, func(t *testing.T, q queue.Blocking[int], _ modes.Mode) {
		const waits = 2000
		stays := startTake(background, q)
		before := testkit.LiveHeap()
		for range waits {
			ctx, cancel := context.WithTimeout(background, time.Nanosecond)
			_, err := q.Take(ctx)
			cancel()
			require.Equal(t, context.DeadlineExceeded, err)
		}
		assert.Less(t, testkit.LiveHeap()-before, int64(waits*32))
		q.Close()
		assert.Equal(t, queue.ErrClosed, stays.Result().err)
	})
}

func TestOneQueueWorksInTwoBubblesInARow(t *testing.T) {
	eachSetup(t, smallest, func(t *testing.T, s setup[int]) {
		q := s.new()
		for range 2 {
			synctest.Test(t, func(t *testing.T) {
				take := startTake(t.Context(), q)
				require.NoError(t, q.Put(t.Context(), 7))
				assert.Equal(t, outcome{v: 7}, take.Result())
			})
		}
	})
}
