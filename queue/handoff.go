package queue

import "context"

// Before a single Put or Take of an ArrayBlockingQueue in the default mode goes to
// sleep, it leaves its request in a list and yields a few times. Whoever makes room
// or brings an element meanwhile completes that call on the spot, and so can go on
// with its own next one. Without that, a small queue would need two goroutine
// switches for each element. Sleepers come first: only spare stock is handed over.

// linger waits briefly in list for serveLingerers. It is called with the lock held,
// and returns without it if the request was served.
func (q *ArrayBlockingQueue[T]) linger(list *partyList[T], v T) (got T, served bool) {
	me := &party[T]{value: v}
	list.push(me)
	q.lock.Unlock()
	if me.poll() {
		return me.value, true
	}
	q.lock.Lock()
	if me.listed() {
		me.place.Unlink()
		return got, false
	}
	q.lock.Unlock()
	return me.value, true
}

// serveLingerers completes every request in the lists that the buffer allows.
func (q *ArrayBlockingQueue[T]) serveLingerers() {
	for {
		if taker := q.takers.first(); taker != nil && q.notEmpty.mayPass(q.length) {
			taker.value = q.pop()
			taker.serve()
		} else if putter := q.putters.first(); putter != nil && q.hasRoom() {
			q.push(putter.value)
			putter.serve()
		} else {
			return
		}
	}
}

// putSlow is the rest of a Put that has locked the queue and found no room.
func (q *ArrayBlockingQueue[T]) putSlow(ctx context.Context, v T) error {
	if !q.lock.fair && q.Err() == nil {
		if _, served := q.linger(&q.putters, v); served {
			return nil
		}
	}
	defer q.signalAndUnlock()
	if _, err := q.notFull.awaitAsleep(ctx); err != nil {
		return err
	}
	q.push(v)
	return nil
}

// takeSlow is the rest of a Take that has locked the queue and found no element.
func (q *ArrayBlockingQueue[T]) takeSlow(ctx context.Context) (v T, err error) {
	if !q.lock.fair && q.Err() == nil {
		if got, served := q.linger(&q.takers, v); served {
			return got, nil
		}
	}
	defer q.signalAndUnlock()
	if _, err := q.notEmpty.awaitAsleep(ctx); err != nil {
		return v, err
	}
	return q.pop(), nil
}
