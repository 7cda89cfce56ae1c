package pool

// idleList is the idle objects, in the order in which they came back. An object keeps
// its place during a background check, but cannot be lent. The guard protects the list.
// It is not a list.List, which would add work to every loan and cannot insert in order.
type idleList[T any] struct {
	oldest, newest *object[T]
	len            int
	checking       int // those of len that are in a background check
	demotions      uint64
}

// ready returns the number of objects that can be lent.
func (l *idleList[T]) ready() int { return l.len - l.checking }

// insert puts o behind every object that has been idle for as long or longer.
func (l *idleList[T]) insert(o *object[T]) {
	o.older = l.newest
	for o.older != nil && o.older.idleSince > o.idleSince {
		o.older, o.newer = o.older.older, o.older
	}
	if o.older == nil {
		l.oldest = o
	} else {
		o.older.newer = o
	}
	if o.newer == nil {
		l.newest = o
	} else {
		o.newer.older = o
	}
	l.len++
}

func (l *idleList[T]) remove(o *object[T]) {
	if o.older == nil {
		l.oldest = o.newer
	} else {
		o.older.newer = o.newer
	}
	if o.newer == nil {
		l.newest = o.older
	} else {
		o.newer.older = o.older
	}
	o.older, o.newer = nil, nil
	l.len--
}

func (l *idleList[T]) contains(o *object[T]) bool { return o.newer != nil || l.newest == o }

// demote has o lent only after the others, including those that were demoted before it.
func (l *idleList[T]) demote(o *object[T]) {
	l.demotions++
	o.missed.demotion = l.demotions
}

// best returns the object to lend next; one must be ready. Apart from demotions, that
// is the last to come back. It is the warmest, and the rest can reach MaxIdleTime.
func (l *idleList[T]) best() (best *object[T]) {
	for o := l.newest; o != nil; o = o.older {
		switch {
		case o.cancelCheck != nil:
		case o.missed.demotion == 0:
			return o
		case best == nil || o.missed.demotion < best.missed.demotion:
			best = o
		}
	}
	return best
}
