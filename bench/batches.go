package main

const batchSize = 64

// batchRows moves batches at one end of a queue or at both. An operation is one
// element, and the channel moves its elements singly, because it has no other way.
func batchRows() []row {
	var rows []row
	add := func(k queueKind, variant string, ours side, t target) {
		rows = append(rows, row{
			name: k.name + "-" + variant + "/4x4", ours: ours, peer: channel(k.capacity),
			goroutines: 4, target: t, floor: true,
		})
	}
	for _, k := range []queueKind{array.of(largeCapacity), ring.of(largeCapacity)} {
		add(k, "batch", k.side(", batches of 64", putBatches, takeBatches), target{15, 5})
	}
	for _, k := range []queueKind{array, ring, linked} {
		add(k, "putall", k.side(", PutAll and Take", putBatches, takeEach), target{})
		add(k, "takebatch", k.side(", Put and TakeBatch", putEach, takeBatches), target{})
	}
	return rows
}

func putBatches(e *env, q intQueue) (n int) {
	var sum checksum
	batch := make([]int, batchSize)
	for first := e.firstElement(); e.running(); n += batchSize {
		for i := range batch {
			batch[i] = first + n + i
			sum = sum.with(batch[i])
		}
		_, err := q.PutAll(e.ctx, batch)
		must(err)
	}
	e.sent.add(sum)
	return n
}

func takeBatches(e *env, q intQueue) {
	var sum checksum
	batch := make([]int, batchSize)
	for {
		n, err := q.TakeBatch(e.ctx, batch)
		if err != nil {
			mustBeClosed(err)
			e.arrived.add(sum)
			return
		}
		for _, v := range batch[:n] {
			sum = sum.with(v)
		}
	}
}
