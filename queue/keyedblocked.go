package queue

import (
	"time"

	"github.com/collections/collections/internal/alarm"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
)

// blockedPuts is the puts that wait in a KeyedQueue, in one line for each key. Each method
// takes the guard. All but withdraw also need the queue's lock, so a put that gives up
// leaves nothing behind, and does not wait for a slow Merge.
//
// Invariants:
//   - No line is empty.
//   - A line is in oldest exactly if it needsCapacity.
//   - If a line canMerge, its first put has been woken, or is leaving and will wake the next.
type blockedPuts[K comparable, V any] struct {
	guard *seam.Guard
	calls *wait.Pool[blockedPut[K, V]]
	count seam.Int32 // it can be read without the guard

	byKey    keyMap[K, *putLine[K, V]]
	lines    list.List[*putLine[K, V]]
	oldest   alarm.Schedule[*putLine[K, V]] // by the arrival of each line's first put
	arrivals time.Duration                  // a count of the puts so far, which serves oldest as a clock
	spare    spares[putLine[K, V]]
}

// putState is what the first put of a line waits for.
type putState int

const (
	needsRoomInKey putState = iota // its key is at the limit PerKey
	needsCapacity                  // it needs only room in the queue as a whole
	canMerge                       // it needs no room, only its turn at the lock
)

type putLine[K comparable, V any] struct {
	calls wait.List
	key   K
	state putState
	place list.Node[*putLine[K, V]]
	rank  alarm.Entry[*putLine[K, V]]
}

// blockedPut is what a sleeping put shares with the goroutine that completes it.
type blockedPut[K comparable, V any] struct {
	key          K
	value        V
	due, arrival time.Duration
	line         *putLine[K, V] // valid while the call is in it
}

type putCall[K comparable, V any] = wait.Call[blockedPut[K, V]]

func (b *blockedPuts[K, V]) len() int { return int(b.count.Load()) }

// has reports whether a put waits for key.
func (b *blockedPuts[K, V]) has(key K) bool {
	if b.len() == 0 {
		return false
	}
	b.guard.Lock()
	defer b.guard.Unlock()
	return b.byKey.get(key) != nil
}

// join returns a new call, which is last in key's line.
func (b *blockedPuts[K, V]) join(key K, v V, due time.Duration, state putState) *putCall[K, V] {
	c := b.calls.Get()
	b.guard.Lock()
	line := b.byKey.get(key)
	if line == nil {
		line = b.spare.get()
		line.key, line.state, line.place.Value, line.rank.Value = key, state, line, line
		b.byKey.add(key, line)
		b.lines.Push(&line.place)
	}
	b.arrivals++
	c.Value = blockedPut[K, V]{key, v, due, b.arrivals, line}
	line.calls.Push(&c.Node)
	b.count.Add(1)
	b.settleAndUnlock(line)
	return c
}

// setState tells key's line, if there is one, what it now waits for.
func (b *blockedPuts[K, V]) setState(key K, state putState) {
	b.guard.Lock()
	line := b.byKey.get(key)
	if line == nil || line.state == state {
		b.guard.Unlock()
		return
	}
	line.state = state
	b.settleAndUnlock(line)
}

// claimOldest claims the put that has waited longest of those that need only capacity,
// for the caller to complete. It returns nil if there is none.
func (b *blockedPuts[K, V]) claimOldest(served *wait.Batch) *blockedPut[K, V] {
	b.guard.Lock()
	defer b.guard.Unlock()
	for b.oldest.Len() > 0 {
		line := b.oldest.First()
		n := line.calls.First()
		claimed := line.calls.Claim(n, served)
		b.count.Add(-1)
		if b.settle(line); claimed {
			return wait.ValueOf[blockedPut[K, V]](n)
		}
	}
	return nil
}

// claimOwn takes c out of line, for its own goroutine to complete. It reports false if
// c is not first in its line, or another goroutine has claimed it.
func (b *blockedPuts[K, V]) claimOwn(c *putCall[K, V]) bool {
	b.guard.Lock()
	if c.Node.List() == nil || c.Node.Prev() != nil || !c.Value.line.calls.ClaimOwn(&c.Node) {
		b.guard.Unlock()
		return false
	}
	b.count.Add(-1)
	b.settleAndUnlock(c.Value.line)
	return true
}

// withdraw takes c out of line, if it is still there.
func (b *blockedPuts[K, V]) withdraw(c *putCall[K, V]) {
	b.guard.Lock()
	if c.Node.List() == nil {
		b.guard.Unlock()
		return
	}
	c.Value.line.calls.Remove(&c.Node)
	b.count.Add(-1)
	b.settleAndUnlock(c.Value.line)
}

// failAll completes every put with err.
func (b *blockedPuts[K, V]) failAll(err error, served *wait.Batch) {
	b.guard.Lock()
	defer b.guard.Unlock()
	for b.lines.Len() > 0 {
		line := b.lines.First().Value
		line.calls.CompleteAll(err, served)
		b.settle(line)
	}
	b.count.Store(0)
}

// settleAndUnlock follows a change of line. It wakes the first put if that can merge.
func (b *blockedPuts[K, V]) settleAndUnlock(line *putLine[K, V]) {
	var wakeup wait.Wakeup
	if line.state == canMerge {
		wakeup = line.calls.WakeFirst()
	}
	b.settle(line)
	b.guard.Unlock()
	wakeup.Send()
}

// settle gives line its rank among the oldest, or forgets it if it is empty.
func (b *blockedPuts[K, V]) settle(line *putLine[K, V]) {
	first := line.calls.First()
	if first != nil && line.state == needsCapacity {
		b.oldest.Set(&line.rank, wait.ValueOf[blockedPut[K, V]](first).arrival)
		return
	}
	b.oldest.Remove(&line.rank)
	if first == nil {
		line.place.Unlink()
		b.byKey.delete(line.key)
		b.spare.put(line)
	}
}
