package queue

import (
	"context"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/step"
	"github.com/collections/collections/internal/wait"
)

// store holds the elements of a lockedQueue, and is used under its lock. A method
// that panics in the user's code leaves the store as it was, except that pushAll
// keeps the elements before the one at fault.
type store[T any] interface {
	contents
	ends[T]
	pushAll(vs []T)
	// popInto fills as much of dst as it can, and returns how much that is. dst is
	// no longer than available.
	popInto(dst []T) int
	peek() T // available is not zero
	snapshot() []T
	removeFunc(match func(T) bool)
}

// ends is where single elements go into a store and come out.
type ends[T any] interface {
	push(v T)
	pop() T
}

// lockedQueue moves elements through a store under a monitor.
//
// An exported queue embeds the monitor, but holds its lockedQueue in a field and forwards
// to it, because go doc would show an embedded type that is generic. Each call passes the
// ends to use: those of the store, or a deque's reversed ones.
type lockedQueue[T any] struct {
	*monitor
	store store[T]
	calls *callPool[T]
}

func (q *lockedQueue[T]) init(m *monitor, k *kind, capacity int, s store[T], opts []aqs.Option) {
	m.init(k, capacity, s, opts)
	q.monitor, q.store, q.calls, m.completer = m, s, wait.PoolOf[transfer[T]](), q
}

func (q *lockedQueue[T]) complete(s *side, n *wait.Node, limit int) {
	t := transferOf[T](n)
	if t.at == nil {
		t.at = q.store
	}
	t.moved = q.move(s, t.at, t.elements, limit)
}

// move puts or takes up to limit of elements, and returns their number.
func (q *lockedQueue[T]) move(s *side, at ends[T], elements []T, limit int) int {
	n := min(limit, len(elements))
	switch {
	case s == &q.putters && n == 1:
		at.push(elements[0])
	case s == &q.putters:
		q.store.pushAll(elements[:n])
	case n == 1:
		elements[0] = at.pop()
		q.takes++
	default:
		n = q.store.popInto(elements[:n])
		q.takes += int64(n)
	}
	return n
}

// pushAndUnlock adds v, for which there is room.
func (q *lockedQueue[T]) pushAndUnlock(at ends[T], v T) {
	if q.putters.turn != nil {
		defer q.serveAndUnlock()
		at.push(v)
		return
	}
	if taker := q.claimFirst(&q.takers); taker != nil { // so the store is empty
		sendTo(taker, v)
		q.takes++
	} else {
		at.push(v)
	}
	q.unlock()
}

// popAndUnlock removes an element, of which one is available.
func (q *lockedQueue[T]) popAndUnlock(at ends[T]) T {
	if q.takers.turn != nil {
		defer q.serveAndUnlock()
		v := at.pop()
		q.takes++
		return v
	}
	v := at.pop()
	q.takes++
	if putter := q.claimFirst(&q.putters); putter != nil { // so the store was full
		q.complete(&q.putters, putter, 1)
	}
	q.unlock()
	return v
}

// unlockAndWait waits in s to put v, or to take an element and return it.
func (q *lockedQueue[T]) unlockAndWait(ctx context.Context, s *side, at ends[T], v T) (T, error) {
	if err := q.failure(s, nil); err != nil {
		q.unlock()
		return v, err
	}
	c := singleCall(q.calls, v)
	c.Value.at = at
	q.joinAndUnlock(s, &c.Node)
	return awaitSingle(ctx, s, c)
}

func (q *lockedQueue[T]) put(ctx context.Context, at ends[T], v T) error {
	step.Before()
	if err := q.lockContext(ctx, putVerb); err != nil {
		return err
	}
	if q.unreserved(&q.putters) == 0 {
		_, err := q.unlockAndWait(ctx, &q.putters, at, v)
		return err
	}
	q.pushAndUnlock(at, v)
	step.After()
	return nil
}

func (q *lockedQueue[T]) take(ctx context.Context, at ends[T]) (v T, err error) {
	step.Before()
	if err := q.lockContext(ctx, takeVerb); err != nil {
		return v, err
	}
	if q.unreserved(&q.takers) == 0 {
		return q.unlockAndWait(ctx, &q.takers, at, v)
	}
	return q.popAndUnlock(at), nil
}

func (q *lockedQueue[T]) tryPut(verb string, at ends[T], v T) error {
	step.Before()
	q.mustLock(verb)
	switch n, inLine := q.admitTry(&q.putters, 1); {
	case inLine:
		return q.unlockAndTry(context.Background(), &q.putters, []T{v}).err
	case n == 0:
		return q.failAndUnlock(&q.putters, ErrFull)
	}
	q.pushAndUnlock(at, v)
	step.After()
	return nil
}

func (q *lockedQueue[T]) tryTake(verb string, at ends[T]) (v T, err error) {
	step.Before()
	q.mustLock(verb)
	switch n, inLine := q.admitTry(&q.takers, 1); {
	case inLine:
		dst := make([]T, 1)
		err = q.unlockAndTry(context.Background(), &q.takers, dst).err
		return dst[0], err
	case n == 0:
		return v, q.failAndUnlock(&q.takers, ErrEmpty)
	}
	return q.popAndUnlock(at), nil
}

func (q *lockedQueue[T]) poll(ctx context.Context, at ends[T]) (v T, err error) {
	if err := q.lockContext(ctx, takeVerb); err != nil {
		return v, err
	}
	switch _, inLine := q.admitTry(&q.takers, 0); { // it wants nothing that is reserved
	case inLine:
		dst := make([]T, 1)
		err = q.unlockAndTry(ctx, &q.takers, dst).err
		return dst[0], err
	case q.unreserved(&q.takers) > 0:
		return q.popAndUnlock(at), nil
	}
	defer q.unlock()
	return v, q.failure(&q.takers, ErrEmpty)
}

// putEvict is for a store that runs no callback.
func (q *lockedQueue[T]) putEvict(at ends[T], v T) (old T, evicted bool, err error) {
	step.Before()
	q.mustLock("call PutEvict")
	if err := q.Err(); err != nil {
		q.unlock()
		return old, false, err
	}
	if evicted = q.store.len() == q.capacity; evicted {
		old = at.pop()
		q.evicted++
	}
	q.pushAndUnlock(at, v)
	step.After()
	return old, evicted, nil
}

func (q *lockedQueue[T]) putAll(ctx context.Context, at ends[T], vs []T) (int, error) {
	q.mustExist()
	return putAll(ctx, &q.putters, vs, func(vs []T) progress { return q.moveSome(ctx, &q.putters, at, vs) })
}

func (q *lockedQueue[T]) takeBatch(ctx context.Context, at ends[T], dst []T) (int, error) {
	q.mustExist()
	return takeBatch(ctx, &q.takers, dst, func() progress { return q.moveSome(ctx, &q.takers, at, dst) })
}

// moveSome puts or takes at least one of elements, or fails.
func (q *lockedQueue[T]) moveSome(ctx context.Context, s *side, at ends[T], elements []T) progress {
	if err := q.lockContext(ctx, s.label.Op.Verb); err != nil {
		return progress{err: err}
	}
	n := q.unreserved(s)
	if n == 0 {
		c := batchCall(q.calls, elements)
		q.joinAndUnlock(s, &c.Node)
		return awaitBatch(ctx, s, c)
	}
	defer q.serveAndUnlock()
	return progress{moved: q.move(s, at, elements, n)}
}

func (q *lockedQueue[T]) drainTo(at ends[T], dst []T) int {
	step.Before()
	q.mustLock("call DrainTo")
	n, inLine := q.admitTry(&q.takers, len(dst))
	if inLine && len(dst) > 0 {
		return q.unlockAndTry(context.Background(), &q.takers, dst).moved
	}
	defer q.serveAndUnlock()
	return q.move(&q.takers, at, dst, n)
}

func (q *lockedQueue[T]) peek() (v T, ok bool) {
	step.Before()
	if q.store == nil {
		return v, false
	}
	defer q.unlockAfterRead(q.lockToRead("call Peek"))
	if q.store.available() == 0 {
		return v, false
	}
	return q.store.peek(), true
}

func (q *lockedQueue[T]) snapshot() []T {
	step.Before()
	if q.store == nil {
		return nil
	}
	defer q.unlockAfterRead(q.lockToRead("call Snapshot"))
	if q.store.len() == 0 {
		return nil
	}
	defer q.prioritizeSleepers()
	return q.store.snapshot()
}

func (q *lockedQueue[T]) removeFunc(match func(T) bool) int {
	step.Before()
	if match == nil {
		panic(pkg.Errorf("nil function given to RemoveFunc"))
	}
	q.mustLock("call RemoveFunc")
	defer q.serveAndUnlock()
	defer q.prioritizeSleepers()
	before := q.store.len()
	q.store.removeFunc(match)
	if q.fair {
		q.failTries(&q.takers, q.store.available())
	}
	removed := before - q.store.len()
	q.removed += int64(removed)
	return removed
}
