package queue_test

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/collections/collections/internal/testkit"
	"github.com/collections/collections/queue"
)

// keyedModel is a keyed queue made of slices, with a clock that counts seconds.
type keyedModel struct {
	keyedConfig
	now     int
	lines   map[string][]*modelItem
	delayed []*modelItem // in the order in which they were delayed
	taken   map[string]int
	turns   []string
	blocked []*modelPut
}

type modelItem struct {
	key, value   string
	retries, due int
}

type modelPut struct {
	modelItem
	call   *testkit.Call[error]
	cancel func()
}

func (m *keyedModel) waiting() (items []*modelItem) {
	for _, line := range m.lines {
		items = append(items, line...)
	}
	for _, it := range m.delayed {
		if !slices.Contains(items, it) {
			items = append(items, it)
		}
	}
	return items
}

func (m *keyedModel) merges(key string) bool { return m.Merge != nil && len(m.lines[key]) > 0 }

func (m *keyedModel) accepts(key string) bool {
	all := m.waiting()
	total := len(all)
	ofKey := len(slices.DeleteFunc(all, func(it *modelItem) bool { return it.key != key }))
	return m.merges(key) || total < cmp.Or(m.Capacity, queue.Unbounded) && ofKey < cmp.Or(m.PerKey, queue.Unbounded)
}

func (m *keyedModel) updateTurn(key string) {
	line := m.lines[key]
	if len(line) == 0 || slices.Contains(m.delayed, line[0]) || m.taken[key] == max(1, m.ActivePerKey) {
		m.turns = without(m.turns, key)
	} else if !slices.Contains(m.turns, key) {
		m.turns = append(m.turns, key)
	}
}

func without[T comparable](s []T, v T) []T {
	return slices.DeleteFunc(s, func(other T) bool { return other == v })
}

func (m *keyedModel) delay(it *modelItem, due int) {
	if it.due, m.delayed = due, without(m.delayed, it); due > m.now {
		m.delayed = append(m.delayed, it)
	}
}

func (m *keyedModel) merge(older, newer *modelItem) {
	older.value, older.retries = older.value+newer.value, max(older.retries, newer.retries)
	if newer.due < older.due {
		m.delay(older, newer.due)
	}
}

func (m *keyedModel) put(it *modelItem) {
	if m.merges(it.key) {
		m.merge(m.lines[it.key][0], it)
	} else if m.delay(it, it.due); it.due <= m.now || m.Merge != nil {
		m.lines[it.key] = append(m.lines[it.key], it)
	}
	m.updateTurn(it.key)
}

func (m *keyedModel) remove(it *modelItem) {
	m.lines[it.key], m.delayed = without(m.lines[it.key], it), without(m.delayed, it)
}

func (m *keyedModel) take() *modelItem {
	key := m.turns[0]
	it := m.lines[key][0]
	m.remove(it)
	m.turns = m.turns[1:]
	m.taken[key]++
	m.updateTurn(key)
	return it
}

func (m *keyedModel) retry(it *modelItem, due int) {
	if m.delay(it, due); m.merges(it.key) {
		newer := m.lines[it.key][0]
		m.merge(it, newer)
		m.remove(newer)
	}
	m.lines[it.key] = slices.Insert(m.lines[it.key], 0, it)
}

func (m *keyedModel) tick() {
	m.now++
	for _, it := range slices.Clone(m.delayed) {
		if it.due == m.now {
			if m.delayed = without(m.delayed, it); !slices.Contains(m.lines[it.key], it) {
				m.lines[it.key] = append(m.lines[it.key], it)
			}
			m.updateTurn(it.key)
		}
	}
}

// admit accepts the blocked puts that can go on, the oldest first.
func (m *keyedModel) admit(t *testing.T) {
	m.blocked = slices.DeleteFunc(m.blocked, func(p *modelPut) bool {
		accepted := m.accepts(p.key)
		require.Equal(t, !accepted, p.call.Blocked(), "the put of %s", p.value)
		if accepted {
			require.NoError(t, p.call.Result())
			m.put(&p.modelItem)
		}
		return accepted
	})
}

func TestAKeyedQueueMatchesItsModel(t *testing.T) {
	rnd := testkit.Rand(t)
	for range testkit.Size(300, 40) {
		cfg := keyedConfig{Capacity: rnd.IntN(6), PerKey: rnd.IntN(4), ActivePerKey: rnd.IntN(3)}
		if rnd.IntN(2) == 0 {
			cfg.Merge = joinValues
		}
		synctest.Test(t, func(t *testing.T) { matchKeyedModel(t, rnd, cfg) })
	}
}

func matchKeyedModel(t *testing.T, rnd *rand.Rand, cfg keyedConfig) {
	q := keyedTest{KeyedQueue: queue.NewKeyedQueue[string](cfg), t: t}
	m := &keyedModel{keyedConfig: cfg, lines: map[string][]*modelItem{}, taken: map[string]int{}}
	type takenItem struct {
		keyedItem
		model *modelItem
	}
	var taken []takenItem
	for step := range 200 {
		key, seconds := string(rune('a'+rnd.IntN(4))), max(0, rnd.IntN(6)-2)
		delay, it := time.Duration(seconds)*time.Second, modelItem{key: key, value: fmt.Sprint(key, step), due: m.now + seconds}
		switch action := rnd.IntN(12); {
		case action < 3 && m.accepts(key):
			q.putAfter(it.value, delay)
			m.put(&it)
		case action < 3:
			require.Equal(t, queue.ErrFull, q.TryPut(key, it.value))
			ctx, cancel := context.WithCancel(t.Context())
			it.due = m.now
			m.blocked = append(m.blocked, &modelPut{it, q.startPut(ctx, it.value), cancel})
		case action < 6 && len(m.turns) == 0:
			_, err := q.TryTake()
			require.Equal(t, queue.ErrEmpty, err)
		case action < 6:
			want := m.take()
			got := q.take(want.value)
			require.Equal(t, want.retries, got.Retries)
			taken = append(taken, takenItem{got, want})
		case action < 9 && len(taken) > 0:
			i := rnd.IntN(len(taken))
			finished := taken[i]
			taken = slices.Delete(taken, i, i+1)
			if m.taken[finished.Key]--; action == 8 {
				finished.Retry(delay)
				finished.model.retries++
				m.retry(finished.model, m.now+seconds)
			}
			finished.Done()
			m.updateTurn(finished.Key)
		case action == 9 && len(m.blocked) > 0:
			p := m.blocked[rnd.IntN(len(m.blocked))]
			p.cancel()
			require.Equal(t, context.Canceled, p.call.Result())
			m.blocked = without(m.blocked, p)
		case action == 10 && len(m.lines[key]) > 0:
			victim := m.lines[key][rnd.IntN(len(m.lines[key]))]
			require.Equal(t, 1, q.RemoveFunc(func(_, v string) bool { return v == victim.value }))
			m.remove(victim)
			m.updateTurn(key)
		default:
			time.Sleep(time.Second)
			m.tick()
		}
		m.admit(t)
		synctest.Wait()
		require.NoError(t, q.CheckInvariants())
		if rnd.IntN(4) == 0 { // not always, because Stats releases what is due
			s := q.Stats()
			require.Equal(t, []int{len(m.waiting()), len(m.delayed), len(taken), len(m.blocked)}, []int{s.Len, s.Delayed, s.Taken, s.WaitingPuts})
		}
	}
}
