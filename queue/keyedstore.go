package queue

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// keyedStore holds the items of a KeyedQueue, and is used under its lock.
//
// Invariants:
//   - A key exists exactly while it has a waiting or a taken item. It is then in ready if
//     its first item can be taken, and otherwise in resting.
//   - A waiting item is in its key's line, or in delayed, or in both. It is in both if it
//     keeps its place while it is not due, as after a Retry or in a queue that merges.
type keyedStore[K comparable, V any] struct {
	keys           keyMap[K, *keyState[K, V]]
	ready, resting list.List[*keyState[K, V]] // ready is in the order of the keys' turns
	delayed        alarm.Schedule[*keyedEntry[K, V]]

	waiting, taken  int
	merges, retries int64
	serial          uint64 // the last that an entry was given
	inCallback      bool   // the calls that a callback may make must not move any item

	perKey, activePerKey int
	merge                func(older, newer V) V

	spareKeys    spares[keyState[K, V]]
	spareEntries spares[keyedEntry[K, V]]
	unfinished   unfinishedItems[K]
}

type keyState[K comparable, V any] struct {
	key            K
	place          list.Node[*keyState[K, V]]
	line           list.List[*keyedEntry[K, V]]
	waiting, taken int
	watched        keyWatch
}

// keyedEntry is an item that is waiting or taken.
type keyedEntry[K comparable, V any] struct {
	value   V // zero while it is taken
	retries int
	// serial is new for each put and each take, and zero once the take is finished. So an
	// Item can tell that it is out of date, even if its entry has been reused.
	serial uint64
	owner  *keyState[K, V]
	place  list.Node[*keyedEntry[K, V]]
	delay  alarm.Entry[*keyedEntry[K, V]]
	record *unfinishedItem[K] // nil unless it was taken while inspection was on
}

// atOnce is the due time of an item without a delay. Other due times are by seam.Clock.
const atOnce time.Duration = math.MinInt64

func dueAfter(d time.Duration) time.Duration {
	if d <= 0 {
		return atOnce
	}
	return alarm.Add(seam.Clock(), d)
}

func (e *keyedEntry[K, V]) due() time.Duration {
	if e.delay.Scheduled() {
		return e.delay.At()
	}
	return atOnce
}

func (s *keyedStore[K, V]) init(cfg KeyedConfig[V]) {
	s.perKey, s.activePerKey, s.merge = cmp.Or(cfg.PerKey, Unbounded), cmp.Or(cfg.ActivePerKey, 1), cfg.Merge
}

// len implements contents. It counts taken items, because a closed queue has not ended
// while one of them may come back.
func (s *keyedStore[K, V]) len() int { return s.waiting + s.taken }

// available implements contents. Only its being zero matters, since each take gets one item.
func (s *keyedStore[K, V]) available() int {
	if s.ready.Len() == 0 {
		s.releaseDue()
	}
	return s.ready.Len()
}

// withoutCallback implements callbackStore. A take never runs Merge.
func (*keyedStore[K, V]) withoutCallback() (pushes, pops int) { return 0, Unbounded }

// nextDue returns when the timer should next serve the waiting takes. If a key is ready
// although they wait, a call that only reads has released its item, and served nobody.
func (s *keyedStore[K, V]) nextDue() time.Duration {
	if s.ready.Len() > 0 {
		return atOnce
	}
	return s.delayed.Next()
}

// releaseDue ends the delay of each item that is due.
func (s *keyedStore[K, V]) releaseDue() {
	if s.delayed.Len() == 0 || s.inCallback {
		return
	}
	for now := seam.Clock(); s.delayed.Next() <= now; {
		e := s.delayed.Pop()
		if e.place.List() == nil {
			e.owner.line.Push(&e.place)
		}
		s.settle(e.owner)
	}
}

// mergesInto reports whether a put would be merged into an item of k, which may be nil.
func (s *keyedStore[K, V]) mergesInto(k *keyState[K, V]) bool {
	return s.merge != nil && k != nil && k.waiting > 0
}

// hasRoomIn reports whether k, which may be nil, is below its own limit.
func (s *keyedStore[K, V]) hasRoomIn(k *keyState[K, V]) bool { return k == nil || k.waiting < s.perKey }

// add adds an item. k is the state of key, or nil if it has none.
func (s *keyedStore[K, V]) add(k *keyState[K, V], key K, v V, due time.Duration) {
	if k == nil {
		k = s.spareKeys.get()
		k.key, k.place.Value = key, k
		s.keys.add(key, k)
	}
	e := s.spareEntries.get()
	s.serial++
	e.value, e.serial, e.owner, e.place.Value, e.delay.Value = v, s.serial, k, e, e
	if due != atOnce {
		s.delayed.Set(&e.delay, due)
	}
	if due == atOnce || s.merge != nil {
		k.line.Push(&e.place)
	}
	k.waiting++
	s.waiting++
	s.settle(k)
}

// mergePut merges v into the waiting item of k.
func (s *keyedStore[K, V]) mergePut(k *keyState[K, V], v V, due time.Duration) {
	s.absorb(k.line.Last().Value, v, due)
	s.settle(k)
}

// absorb merges a newer value into e. If Merge panics, nothing has changed.
func (s *keyedStore[K, V]) absorb(e *keyedEntry[K, V], v V, due time.Duration) {
	s.inCallback = true
	defer s.leaveCallback()
	e.value = s.merge(e.value, v)
	s.merges++
	if due == atOnce {
		s.delayed.Remove(&e.delay)
	} else if due < e.due() {
		s.delayed.Set(&e.delay, due)
	}
}

func (s *keyedStore[K, V]) leaveCallback() { s.inCallback = false }

// take hands out the first item of the first ready key, which goes to the end of the turns.
func (s *keyedStore[K, V]) take() Item[K, V] {
	k := s.ready.First().Value
	e := k.line.First().Value
	s.serial++
	it := Item[K, V]{Key: k.key, Value: e.value, Retries: e.retries, entry: e, serial: s.serial}
	var zero V
	e.value, e.serial, e.record = zero, s.serial, s.unfinished.add(k.key, &k.watched)
	e.place.Unlink()
	k.place.Unlink()
	k.waiting, k.taken = k.waiting-1, k.taken+1
	s.waiting, s.taken = s.waiting-1, s.taken+1
	s.settle(k)
	return it
}

func (s *keyedStore[K, V]) endTake(e *keyedEntry[K, V]) {
	s.unfinished.remove(e.record)
	e.serial, e.record = 0, nil
	e.owner.taken--
	s.taken--
}

// finish forgets a taken item.
func (s *keyedStore[K, V]) finish(e *keyedEntry[K, V]) {
	s.endTake(e)
	s.settle(e.owner)
	s.spareEntries.put(e)
}

// putBack makes a taken item the first of its line. It merges only afterwards, so that
// both items are kept if Merge panics.
func (s *keyedStore[K, V]) putBack(e *keyedEntry[K, V], due time.Duration) {
	k := e.owner
	defer s.settle(k)
	s.endTake(e)
	k.line.PushFront(&e.place)
	if due != atOnce {
		s.delayed.Set(&e.delay, due)
	}
	k.waiting++
	s.waiting++
	s.retries++
	if next := e.place.Next(); next != nil && s.merge != nil {
		newer := next.Value
		s.absorb(e, newer.value, newer.due())
		e.retries = max(e.retries, newer.retries)
		s.remove(newer)
	}
}

// remove forgets a waiting item.
func (s *keyedStore[K, V]) remove(e *keyedEntry[K, V]) {
	e.place.Unlink()
	s.delayed.Remove(&e.delay)
	e.owner.waiting--
	s.waiting--
	s.settle(e.owner)
	s.spareEntries.put(e)
}

// settle follows each change of k. It moves k to the list where it belongs, or forgets it.
func (s *keyedStore[K, V]) settle(k *keyState[K, V]) {
	if k.waiting+k.taken == 0 {
		k.place.Unlink()
		s.keys.delete(k.key)
		s.spareKeys.put(k)
		return
	}
	home, atLimit := &s.resting, k.taken == s.activePerKey
	if first := k.line.First(); first != nil && !atLimit && !first.Value.delay.Scheduled() {
		home = &s.ready
	}
	if k.place.List() != home {
		home.Push(&k.place)
	}
	k.watched.update(atLimit && k.line.Len() > 0)
}

// matching returns the waiting items that match, each key's in the order of their takes.
func (s *keyedStore[K, V]) matching(match func(K, V) bool) []*keyedEntry[K, V] {
	entries := make([]*keyedEntry[K, V], 0, s.waiting)
	for _, k := range s.resting.AppendTo(s.ready.AppendTo(nil)) {
		entries = k.line.AppendTo(entries)
	}
	later := slices.DeleteFunc(s.delayed.Values(), func(e *keyedEntry[K, V]) bool { return e.place.List() != nil })
	slices.SortFunc(later, func(a, b *keyedEntry[K, V]) int {
		return cmp.Or(cmp.Compare(a.due(), b.due()), cmp.Compare(a.serial, b.serial))
	})
	s.inCallback = true
	defer s.leaveCallback()
	var matches []*keyedEntry[K, V]
	for _, e := range append(entries, later...) {
		if match(e.owner.key, e.value) {
			matches = append(matches, e)
		}
	}
	return matches
}
