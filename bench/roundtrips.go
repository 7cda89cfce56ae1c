package main

import "time"

// roundTripRows sends a request through one queue and waits for the reply from another.
func roundTripRows() []row {
	var rows []row
	for _, k := range []queueKind{array, ring, linked, synchronous} {
		rows = append(rows, row{
			name: k.name + "/roundtrip", ours: queueTrip(k), peer: channelTrip(k.capacity),
			target: target{0.85, 0.7}, floor: true, tailLimit: 3,
		})
	}
	return rows
}

// timedEvery keeps the clock reads from weighing on the rate. It is prime, so
// that the timed trips do not fall in step with a queue's capacity.
const timedEvery = 17

// client returns a loop that makes round trips and records the latency of some.
func client(e *env, trip func(request int) (reply int)) func() int {
	return func() (n int) {
		var sent, arrived checksum
		for ; e.running(); n++ {
			sent = sent.with(n)
			if n%timedEvery != 0 {
				arrived = arrived.with(trip(n))
				continue
			}
			began := time.Now()
			arrived = arrived.with(trip(n))
			e.latencies.record(time.Since(began))
		}
		e.sent.add(sent)
		e.arrived.add(arrived)
		return n
	}
}

func queueTrip(k queueKind) side {
	return side{k.String(), func(e *env) rig {
		requests, replies := k.newQueue(), k.newQueue()
		return rig{
			call: client(e, func(request int) int {
				must(requests.Put(e.ctx, request))
				reply, err := replies.Take(e.ctx)
				must(err)
				return reply
			}),
			receive: func() {
				for {
					v, err := requests.Take(e.ctx)
					if err != nil {
						mustBeClosed(err)
						return
					}
					must(replies.Put(e.ctx, v))
				}
			},
			finish: requests.Close,
		}
	}}
}

func channelTrip(capacity int) side {
	return side{channel(capacity).name, func(e *env) rig {
		requests, replies, done := make(chan int, capacity), make(chan int, capacity), e.ctx.Done()
		return rig{
			call: client(e, func(request int) int {
				select {
				case requests <- request:
				case <-done:
					panic(e.ctx.Err())
				}
				select {
				case reply := <-replies:
					return reply
				case <-done:
					panic(e.ctx.Err())
				}
			}),
			receive: func() {
				for {
					select {
					case v, ok := <-requests:
						if !ok {
							return
						}
						select {
						case replies <- v:
						case <-done:
							panic(e.ctx.Err())
						}
					case <-done:
						panic(e.ctx.Err())
					}
				}
			},
			finish: func() { close(requests) },
		}
	}}
}
