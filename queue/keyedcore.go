package queue

import (
	"cmp"
	"context"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// keyedCore moves items through a keyedStore under a monitor. Takes wait in the monitor
// as those of any queue do. Puts wait by key instead; see keyedput.go.
//
// Invariants, whenever the lock is free:
//   - busy is true exactly when an item is waiting or taken. If it is false, idlers is empty.
//   - timer is nil only if no item has ever been delayed.
type keyedCore[K comparable, V any] struct {
	monitor
	store     keyedStore[K, V]
	blocked   blockedPuts[K, V]
	takeCalls *callPool[Item[K, V]]

	busy     seam.Bool // WaitIdle reads it without the lock
	idlers   wait.List // the calls of WaitIdle; the sides' guard protects it
	idleSite watch.Site
}

const keyedKind = "KeyedQueue"

func newKeyedCore[K comparable, V any](cfg KeyedConfig[V], opts []aqs.Option) *keyedCore[K, V] {
	q := &keyedCore[K, V]{takeCalls: wait.PoolOf[transfer[Item[K, V]]]()}
	q.store.init(cfg)
	k := newKind(keyedKind)
	k.put.Resource, k.take.Resource = statusFunc(q.statusOfPuts), statusFunc(q.statusOfTakes)
	q.init(k, cmp.Or(cfg.Capacity, Unbounded), &q.store, opts)
	q.completer = q
	q.blocked.guard, q.blocked.calls = q.putters.guard, wait.PoolOf[blockedPut[K, V]]()
	q.idleSite = watch.Site{
		Op:   watch.Op{Verb: idleVerb, Kind: keyedKind},
		Name: q.takers.label.Name, Resource: statusFunc(q.statusOfIdlers),
	}
	return q
}

// enter locks the queue for a change, unless ctx ends first. Items that have come due
// go to the waiting takes before the caller can get them, even if the timer is late.
func (q *keyedCore[K, V]) enter(ctx context.Context, verb string) error {
	if err := q.lockContext(ctx, verb); err != nil {
		return err
	}
	if q.timer != nil {
		if q.store.releaseDue(); q.store.ready.Len() > 0 {
			q.signal(&q.takers)
			q.served.Take().Wake() // now, because the caller may go on to run a callback
		}
	}
	return nil
}

// mustEnter is enter for a call that has no context, and so cannot fail.
func (q *keyedCore[K, V]) mustEnter(verb string) { _ = q.enter(context.Background(), verb) }

// expectDue comes before an item is given a due time. It makes the timer when that is
// first needed, so that a queue without delays does not pay for keeping it up to date.
func (q *keyedCore[K, V]) expectDue(due time.Duration) {
	if due != atOnce && q.timer == nil {
		q.takers.guard.Lock() // a take that gives up reads the field without the lock
		q.timer = newDueTimer(&q.monitor, q.store.nextDue)
		q.takers.guard.Unlock()
	}
}

func (q *keyedCore[K, V]) take(ctx context.Context) (it Item[K, V], err error) {
	if err := q.enter(ctx, takeVerb); err != nil {
		return it, err
	}
	if q.store.ready.Len() == 0 {
		c := singleCall(q.takeCalls, it)
		q.joinAndUnlock(&q.takers, &c.Node) // it fails c if the queue has ended
		return awaitSingle(ctx, &q.takers, c)
	}
	it = q.handOut()
	q.serveAndUnlock()
	return it, nil
}

func (q *keyedCore[K, V]) tryTake() (it Item[K, V], err error) {
	q.mustEnter("call TryTake")
	if q.store.ready.Len() == 0 {
		return it, q.failAndUnlock(&q.takers, ErrEmpty)
	}
	it = q.handOut()
	q.serveAndUnlock()
	return it, nil
}

// handOut takes an item, of which one is ready, and gives its room to a waiting put.
func (q *keyedCore[K, V]) handOut() Item[K, V] {
	it := q.store.take()
	it.queue = q
	q.takes++
	q.keyChanged(it.Key)
	q.admitPuts()
	return it
}

// complete implements completer. Only takes wait in the monitor.
func (q *keyedCore[K, V]) complete(_ *side, n *wait.Node, _ int) { sendTo(n, q.handOut()) }

// isTry implements completer. A Try call never gets in line.
func (*keyedCore[K, V]) isTry(*wait.Node) bool { return false }

func (q *keyedCore[K, V]) done(e *keyedEntry[K, V], serial uint64) {
	q.mustEnter("call Done")
	if e.serial == serial {
		q.store.finish(e)
		q.noteIfIdle()
	}
	q.serveAndUnlock()
}

// putBack returns an unfinished item to its line, and adds retries to its count.
func (q *keyedCore[K, V]) putBack(verb string, it Item[K, V], due time.Duration, retries int) {
	q.mustEnter(verb)
	defer q.serveAndUnlock()
	if e := it.entry; e.serial == it.serial {
		defer q.keyChanged(e.owner.key)
		q.expectDue(due)
		e.value, e.retries = it.Value, e.retries+retries
		q.store.putBack(e, due)
	}
}

func (q *keyedCore[K, V]) removeFunc(match func(K, V) bool) int {
	if match == nil {
		panic(pkg.Errorf("nil function given to RemoveFunc"))
	}
	q.mustEnter("call RemoveFunc")
	defer q.serveAndUnlock()
	defer q.prioritizeSleepers()
	matches := q.store.matching(match)
	for _, e := range matches {
		key := e.owner.key
		q.store.remove(e)
		q.keyChanged(key)
	}
	q.removed += int64(len(matches))
	q.admitPuts()
	q.noteIfIdle()
	return len(matches)
}

func (q *keyedCore[K, V]) refusePuts(verb string, failure *error) {
	q.mustEnter(verb)
	if q.closed.CompareAndSwap(nil, failure) {
		q.blocked.failAll(*failure, &q.served)
	}
	q.serveAndUnlock()
}

const idleVerb = "wait for idle queue"

func (q *keyedCore[K, V]) waitIdle(ctx context.Context) error {
	if pkg.Context(ctx); !q.busy.Load() {
		return nil
	}
	if err := q.lockContext(ctx, idleVerb); err != nil {
		return err
	}
	if q.store.len() == 0 {
		q.unlock()
		return nil
	}
	guard := q.takers.guard
	guard.Lock()
	return wait.Join(ctx, &q.idlers, guard, &q.idleSite, func() {
		guard.Unlock()
		q.unlock()
	})
}

// noteIfIdle follows a change that may have ended the last item.
func (q *keyedCore[K, V]) noteIfIdle() {
	if q.store.len() > 0 {
		return
	}
	if q.busy.Store(false); q.idlers.Len() > 0 {
		q.takers.guard.Lock()
		q.idlers.CompleteAll(nil, &q.served)
		q.takers.guard.Unlock()
	}
}

func (q *keyedCore[K, V]) length() int {
	defer q.unlockAfterRead(q.lockToRead("call Len"))
	return q.store.waiting
}

func (q *keyedCore[K, V]) stats() Stats {
	defer q.unlockAfterRead(q.lockToRead("call Stats"))
	s := &q.store
	s.releaseDue()
	return Stats{
		Len: s.waiting, Cap: q.capacity, WaitingPuts: q.blocked.len(), WaitingTakes: q.takers.Len(),
		Puts: int64(s.waiting) + q.takes + q.removed + s.merges - s.retries, Takes: q.takes, Removed: q.removed,
		Keys: s.ready.Len() + s.resting.Len(), Taken: s.taken, Delayed: s.delayed.Len(),
		Merges: s.merges, Retries: s.retries,
	}
}
