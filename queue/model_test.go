package queue_test

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/history"
	"github.com/collections/collections/queue"
)

type call struct {
	name string
	v    int
}

type modelState struct {
	elements string // one byte each
	closed   bool
}

// step is the sequential definition of a queue. One without capacity holds an
// element only between a put and the take that comes straight after it.
func (s setup[T]) step(state modelState, in call, out outcome) (modelState, bool) {
	length, putting := len(state.elements), in.name == "Put" || in.name == "TryPut"
	taking := in.name == "Take" || in.name == "TryTake"
	switch {
	case s.capacity == 0 && length > 0 && (!taking || out.err != nil):
		return state, false
	case in.name == "Close":
		return modelState{state.elements, true}, true
	case in.name == "Len":
		return state, out.v == length
	case errors.Is(out.err, context.Canceled), errors.Is(out.err, context.DeadlineExceeded):
		return state, true
	case errors.Is(out.err, queue.ErrClosed):
		return state, state.closed && (putting || length == 0)
	case errors.Is(out.err, queue.ErrFull): // a fair queue may be keeping a slot for a waiter
		return state, !state.closed && (s.Fair || length == s.capacity)
	case errors.Is(out.err, queue.ErrEmpty):
		return state, length == 0 && !state.closed || s.Fair && length > 0
	case putting:
		return modelState{state.elements + string(rune(in.v)), false}, !state.closed && length < max(1, s.capacity)
	}
	if length == 0 {
		return state, false
	}
	return modelState{state.elements[1:], state.closed}, out.v == int(state.elements[0])
}

func perform(ctx context.Context, q queue.Blocking[int], c call) outcome {
	switch c.name {
	case "Put":
		return outcome{err: q.Put(ctx, c.v)}
	case "TryPut":
		return outcome{err: q.TryPut(c.v)}
	case "Take":
		return outcomeOf(q.Take(ctx))
	case "TryTake":
		return outcomeOf(q.TryTake())
	case "Len":
		return outcome{v: q.Len()}
	}
	q.Close()
	return outcome{}
}

func TestHistoriesAreLinearizable(t *testing.T) {
	const clients, calls = 4, 12
	names := []string{"Put", "Put", "TryPut", "Take", "Take", "TryTake", "Len"}
	histories := testkit.Size(20, 3)
	eachSetup(t, func(capacity int) bool { return capacity <= 3 }, func(t *testing.T, s setup[int]) {
		seeds := testkit.Rand(t)
		for range histories {
			q := s.new()
			var h history.History[call, outcome]
			var wg sync.WaitGroup
			for client := range clients {
				rnd := rand.New(rand.NewPCG(seeds.Uint64(), 0))
				wg.Go(func() {
					for i := range calls {
						c := call{names[rnd.IntN(len(names))], client*calls + i}
						if i == calls-2 {
							c.name = "Close"
						}
						ctx, cancel := context.WithTimeout(background, time.Duration(rnd.IntN(100))*time.Microsecond)
						h.Record(client, c, func() outcome { return perform(ctx, q, c) })
						cancel()
					}
				})
			}
			wg.Wait()
			history.Check(t, &h, modelState{}, s.step)
		}
	})
}

// TestCallSequencesMatchASlice compares one goroutine's calls with a slice.
func TestCallSequencesMatchASlice(t *testing.T) {
	unordered := func(int, int) int { return 0 }
	for _, k := range kinds[int]() {
		if k.capacities[0] > 0 {
			t.Run(k.name, rapid.MakeCheck(func(t *rapid.T) {
				matchSlice(t, k.new(rapid.IntRange(1, 9).Draw(t, "capacity")), unordered)
			}))
		}
	}
	byTens := func(a, b int) int { return cmp.Compare(a/10, b/10) }
	t.Run("by priority", rapid.MakeCheck(func(t *rapid.T) {
		matchSlice(t, queue.NewPriorityBlockingQueue(50, byTens), byTens)
	}))
	t.Run("by due time", rapid.MakeCheck(func(t *rapid.T) {
		matchSlice(t, queue.NewDelayQueue(50, func(v int) time.Time { return time.Unix(int64(v/10), 0) }), byTens)
	}))
	t.Run("by both clocks", rapid.MakeCheck(func(t *rapid.T) {
		due := dueIn(time.Second, realStart.Add(-time.Hour))
		matchSlice(t, queue.NewDelayQueue(50, onBothClocks(func(v int) time.Time { return due(v / 10) })), byTens)
	}))
}

func matchSlice(t *rapid.T, q queue.Blocking[int], order func(a, b int) int) {
	model, stats := []int{}, queue.Stats{Cap: q.Cap()}
	element := rapid.IntRange(0, 99)
	// put and take try a call that cannot wait, or else one that would not have to.
	put := func(front bool, try func(int) error, wait func(context.Context, int) error) func(*rapid.T) {
		return func(t *rapid.T) {
			v := element.Draw(t, "v")
			switch {
			case len(model) == q.Cap():
				assert.Equal(t, queue.ErrFull, try(v))
				return
			case rapid.Bool().Draw(t, "try"):
				assert.NoError(t, try(v))
			default:
				assert.NoError(t, wait(background, v))
			}
			if stats.Puts++; front {
				model = slices.Insert(model, 0, v)
			} else {
				model = append(model, v)
			}
		}
	}
	take := func(back bool, try func() (int, error), wait func(context.Context) (int, error)) func(*rapid.T) {
		return func(t *rapid.T) {
			i := 0
			if back {
				i = len(model) - 1
			}
			switch {
			case len(model) == 0:
				assert.Equal(t, outcome{err: queue.ErrEmpty}, outcomeOf(try()))
				return
			case rapid.Bool().Draw(t, "try"):
				assert.Equal(t, outcome{v: model[i]}, outcomeOf(try()))
			default:
				assert.Equal(t, outcome{v: model[i]}, outcomeOf(wait(background)))
			}
			model = slices.Delete(model, i, i+1)
			stats.Takes++
		}
	}
	actions := map[string]func(*rapid.T){
		"": func(t *rapid.T) {
			slices.SortStableFunc(model, order)
			stats.Len = len(model)
			require.Equal(t, len(model), q.Len())
			assert.Equal(t, stats, selectable(q).Stats())
			assert.Equal(t, len(model) > 0, testkit.IsClosed(selectable(q).NotEmpty()))
			assert.Equal(t, len(model) < q.Cap(), testkit.IsClosed(selectable(q).NotFull()))
			require.NoError(t, queue.CheckInvariants(q))
		},
		"Put":  put(false, q.TryPut, q.Put),
		"Take": take(false, q.TryTake, q.Take),
		"PutAll": func(t *rapid.T) {
			vs := rapid.SliceOfN(element, 0, q.Cap()-len(model)).Draw(t, "vs")
			assert.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
			model = append(model, vs...)
			stats.Puts += int64(len(vs))
		},
		"DrainTo": func(t *rapid.T) {
			dst := make([]int, rapid.IntRange(0, 6).Draw(t, "room"))
			n := min(len(dst), len(model))
			assert.Equal(t, model[:n], dst[:q.DrainTo(dst)])
			assert.Equal(t, make([]int, len(dst)-n), dst[n:], "the rest is left alone")
			model = model[n:]
			stats.Takes += int64(n)
		},
	}
	if q, ok := q.(queue.Inspectable[int]); ok {
		actions["RemoveFunc"] = func(t *rapid.T) {
			before, divisor := len(model), rapid.IntRange(1, 5).Draw(t, "divisor")
			match := func(v int) bool { return v%divisor == 0 }
			model = slices.DeleteFunc(model, match)
			assert.Equal(t, before-len(model), q.RemoveFunc(match))
			stats.Removed += int64(before - len(model))
		}
		actions["Snapshot"] = func(t *rapid.T) {
			assert.Equal(t, model, append([]int{}, q.Snapshot()...))
			if v, ok := q.Peek(); assert.Equal(t, len(model) > 0, ok) && ok {
				assert.Equal(t, model[0], v)
			}
		}
	}
	if q, ok := q.(evicting); ok {
		actions["PutEvict"] = func(t *rapid.T) {
			v := element.Draw(t, "v")
			old, evicted, err := q.PutEvict(v)
			if assert.NoError(t, err); assert.Equal(t, len(model) == q.Cap(), evicted) && evicted {
				assert.Equal(t, model[0], old)
				model = model[1:]
				stats.Evicted++
			}
			model = append(model, v)
			stats.Puts++
		}
	}
	if q, ok := q.(*queue.BlockingDeque[int]); ok {
		actions["PutFront"] = put(true, q.TryPutFront, q.PutFront)
		actions["TakeBack"] = take(true, q.TryTakeBack, q.TakeBack)
	}
	t.Repeat(actions)
}
