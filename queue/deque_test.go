package queue_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/internal/testkit/modes"
	"github.com/collections/collections/queue"
)

func TestWaitingCallsOfADequeKeepTheirEnds(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		q := queue.NewBlockingDeque[int](3, m.Option)
		back := testkit.Start(func() outcome { return outcomeOf(q.TakeBack(background)) })
		require.Equal(t, outcome{v: 3}, outcomeOf(q.PutAll(background, []int{1, 2, 3})))
		assert.Equal(t, outcome{v: 3}, back.Result())

		require.NoError(t, q.PutFront(background, 0))
		front, last := testkit.Start(func() error { return q.PutFront(background, -1) }), startPut(background, q, 9)
		assert.Equal(t, outcome{v: 2}, outcomeOf(q.TakeBack(background)))
		assert.Equal(t, outcome{v: 1}, outcomeOf(q.TryTakeBack()))
		assert.NoError(t, front.Result())
		assert.NoError(t, last.Result())
		assert.Equal(t, []int{-1, 0, 9}, q.Snapshot())
	})
}

func TestBothEndsOfADequeGiveUpAndClose(t *testing.T) {
	modes.EachInBubble(t, func(t *testing.T, m modes.Mode) {
		ctx, cancel := context.WithTimeout(background, time.Second)
		defer cancel()
		empty, full := queue.NewBlockingDeque[int](1, m.Option), queue.NewBlockingDeque[int](1, m.Option)
		fill(t, full)
		for _, c := range []struct {
			ctx  context.Context
			end  func()
			want error
		}{
			{ctx, func() {}, context.DeadlineExceeded},
			{background, func() { empty.Close(); full.Close() }, queue.ErrClosed},
		} {
			put := testkit.Start(func() error { return full.PutFront(c.ctx, 1) })
			take := testkit.Start(func() outcome { return outcomeOf(empty.TakeBack(c.ctx)) })
			c.end()
			assert.Equal(t, c.want, put.Result())
			assert.Equal(t, outcome{err: c.want}, take.Result())
		}
		assert.Equal(t, queue.ErrClosed, empty.TryPutFront(1))
	})
}

func TestDequeCrossesChunksAtBothEnds(t *testing.T) {
	type large [100]int64 // two of them fill a chunk
	rnd, q := testkit.Rand(t), queue.NewBlockingDeque[large](queue.Unbounded)
	var model []large
	for i := range int64(3000) {
		var got, want large
		switch op := rnd.IntN(4); {
		case op == 0:
			require.NoError(t, q.TryPut(large{i}))
			model = append(model, large{i})
		case op == 1 || len(model) == 0:
			require.NoError(t, q.TryPutFront(large{i}))
			model = slices.Insert(model, 0, large{i})
		case op == 2:
			got, _ = q.TryTake()
			want, model = model[0], model[1:]
		default:
			got, _ = q.TryTakeBack()
			want, model = model[len(model)-1], model[:len(model)-1]
		}
		require.True(t, got == want && slices.Equal(model, q.Snapshot()), "step %d", i)
		require.NoError(t, queue.CheckInvariants(q), "step %d", i)
	}
}

func TestDequeGivesItsMemoryBackAtTheBack(t *testing.T) {
	q, before := queue.NewBlockingDeque[int64](queue.Unbounded), testkit.LiveHeap()
	for range 100_000 {
		_ = q.TryPutFront(1)
	}
	for q.Len() > 1 {
		_, _ = q.TryTakeBack()
	}
	assert.Less(t, testkit.LiveHeap()-before, int64(128<<10))
	assert.Equal(t, 1, q.Len())
}

type evicting interface {
	queue.Inspectable[int]
	PutEvict(int) (old int, evicted bool, err error)
}

func TestPutEvictGoesAheadOfWaitingPutsAndServesWaitingTakes(t *testing.T) {
	conformInspectable(t, func(t *testing.T, inspectable queue.Inspectable[int]) {
		q, ok := inspectable.(evicting)
		if !ok {
			return
		}
		evict := func(v int) []any {
			old, evicted, err := q.PutEvict(v)
			return []any{old, evicted, err}
		}
		take := startTake(background, q)
		assert.Equal(t, []any{0, false, nil}, evict(7))
		assert.Equal(t, outcome{v: 7}, take.Result())

		vs := append(fill(t, q), -2, -3)
		put := startPut(background, q, -1)
		assert.Equal(t, []any{vs[0], true, nil}, evict(-2))
		assert.Equal(t, []any{vs[1], true, nil}, evict(-3))
		assert.True(t, put.Blocked())
		q.Close()
		assert.Equal(t, []any{0, false, queue.ErrClosed}, evict(-4))
		assert.Equal(t, vs[2:], q.Snapshot())
		assert.EqualValues(t, 2, selectable(q).Stats().Evicted)
	})
}
