package queue

// SkipToWrap moves an unused ring to a few laps before the tags in its stamps overflow.
func (q *RingQueue[T]) SkipToWrap() {
	r := &q.ringStamps
	start := 1<<(64-runBits) - 4*r.lap
	r.head.Store(start)
	r.tail.Store(start)
	for i := range uint64(q.Cap()) {
		r.stamp(start+i, free, 1)
	}
}
