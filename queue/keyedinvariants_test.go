package queue

import (
	"errors"

	"github.com/collections/collections/internal/wait"
)

// CheckInvariants returns an error for each rule that q's insides break. Every call on q
// must have returned or be asleep.
func (q *KeyedQueue[K, V]) CheckInvariants() error {
	var r rules
	c := q.open()
	r.hold(!c.lock.IsLocked() && !c.inCall && !c.store.inCallback, "the lock is free")
	r.unlocked(c.takers.guard)
	r.hold(c.served == wait.Batch{}, "every call that was completed has been woken")
	c.WithLock(func() {
		r.hold(c.takers.Len() == 0 || c.store.ready.Len() == 0 && c.failure(&c.takers, nil) == nil, "no take could be served")
		r.hold(c.busy.Load() == (c.store.len() > 0), "busy is up to date")
		r.hold(c.idlers.Len() == 0 || c.busy.Load(), "nobody waits for an idle queue")
		c.store.check(&r)
		c.checkBlockedPuts(&r)
	})
	return errors.Join(r...)
}

func (s *keyedStore[K, V]) check(r *rules) {
	var waiting, taken, findable int
	for _, k := range s.resting.AppendTo(s.ready.AppendTo(nil)) {
		first := k.line.First()
		ready := first != nil && first.Value.due() == atOnce && k.taken < s.activePerKey
		r.hold(ready == (k.place.List() == &s.ready), "a key is ready exactly if it can be taken from")
		r.hold(k.waiting+k.taken > 0, "no key is empty")
		waiting, taken = waiting+k.waiting, taken+k.taken
		if s.keys.get(k.key) == k {
			findable++
		}
	}
	r.hold(waiting == s.waiting && taken == s.taken, "the counts add up")
	r.hold(findable == len(s.keys.values), "the map has no other keys")
	r.hold(len(s.matching(func(K, V) bool { return true })) == waiting, "each waiting item is in a line or delayed")
}

func (q *keyedCore[K, V]) checkBlockedPuts(r *rules) {
	b := &q.blocked
	b.guard.Lock()
	defer b.guard.Unlock()
	var calls int
	for _, line := range b.lines.AppendTo(nil) {
		calls += line.calls.Len()
		r.hold(line.calls.Len() > 0, "no line of puts is empty")
		r.hold(line.state == q.stateOf(q.store.keys.get(line.key)), "a line of puts knows what it needs")
		r.hold(line.rank.Scheduled() == (line.state == needsCapacity), "the lines that need capacity are ranked")
		r.hold(line.state == needsRoomInKey || line.state == needsCapacity && q.store.waiting >= q.capacity, "no put could be served")
	}
	r.hold(calls == b.len(), "the blocked puts add up")
	r.hold(len(b.byKey.values) <= b.lines.Len(), "the map has no other lines")
	r.hold(calls == 0 || q.Err() == nil, "no put waits in a closed queue")
}

// StopTimer makes the timer late, until the next call that changes the queue.
func (q *KeyedQueue[K, V]) StopTimer() { q.open().timer.stop() }
