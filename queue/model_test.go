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
}

func matchSlice(t *rapid.T, q queue.Blocking[int], order func(a, b int) int) {
	model := []int{}
	element := rapid.IntRange(0, 99)
	actions := map[string]func(*rapid.T){
		"": func(t *rapid.T) {
			slices.SortStableFunc(model, order)
			assert.Equal(t, len(model), q.Len())
			s := selectable(q).Stats()
			assert.EqualValues(t, len(model), s.Puts-s.Takes-s.Evicted-s.Removed)
			assert.Equal(t, len(model) > 0, testkit.IsClosed(selectable(q).NotEmpty()))
			assert.Equal(t, len(model) < q.Cap(), testkit.IsClosed(selectable(q).NotFull()))
		},
		"TryPut": func(t *rapid.T) {
			if v := element.Draw(t, "v"); len(model) == q.Cap() {
				assert.Equal(t, queue.ErrFull, q.TryPut(v))
			} else if assert.NoError(t, q.TryPut(v)) {
				model = append(model, v)
			}
		},
		"PutAll": func(t *rapid.T) {
			vs := rapid.SliceOfN(element, 0, q.Cap()-len(model)).Draw(t, "vs")
			assert.Equal(t, outcome{v: len(vs)}, outcomeOf(q.PutAll(background, vs)))
			model = append(model, vs...)
		},
		"TryTake": func(t *rapid.T) {
			want := outcome{err: queue.ErrEmpty}
			if len(model) > 0 {
				want, model = outcome{v: model[0]}, model[1:]
			}
			assert.Equal(t, want, outcomeOf(q.TryTake()))
		},
		"DrainTo": func(t *rapid.T) {
			dst := make([]int, rapid.IntRange(0, 6).Draw(t, "room"))
			n := min(len(dst), len(model))
			assert.Equal(t, model[:n], dst[:q.DrainTo(dst)])
			model = model[n:]
		},
	}
	if q, ok := q.(queue.Inspectable[int]); ok {
		actions["RemoveFunc"] = func(t *rapid.T) {
			before := len(model)
			model = slices.DeleteFunc(model, isEven)
			assert.Equal(t, before-len(model), q.RemoveFunc(isEven))
		}
		actions["Snapshot"] = func(t *rapid.T) { assert.Equal(t, model, append([]int{}, q.Snapshot()...)) }
	}
	if q, ok := q.(evicting); ok {
		actions["PutEvict"] = func(t *rapid.T) {
			v := element.Draw(t, "v")
			old, evicted, err := q.PutEvict(v)
			if assert.NoError(t, err); assert.Equal(t, len(model) == q.Cap(), evicted) && evicted {
				assert.Equal(t, model[0], old)
				model = model[1:]
			}
			model = append(model, v)
		}
	}
	if q, ok := q.(*queue.BlockingDeque[int]); ok {
		actions["TryPutFront"] = func(t *rapid.T) {
			if v := element.Draw(t, "v"); len(model) == q.Cap() {
				assert.Equal(t, queue.ErrFull, q.TryPutFront(v))
			} else if assert.NoError(t, q.TryPutFront(v)) {
				model = slices.Insert(model, 0, v)
			}
		}
		actions["TryTakeBack"] = func(t *rapid.T) {
			want := outcome{err: queue.ErrEmpty}
			if last := len(model) - 1; last >= 0 {
				want, model = outcome{v: model[last]}, model[:last]
			}
			assert.Equal(t, want, outcomeOf(q.TryTakeBack()))
		}
	}
	t.Repeat(actions)
}
