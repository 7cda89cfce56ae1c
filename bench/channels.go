package main

import "fmt"

// channel is the usual peer of a queue. It selects on the context, as a call that can be cancelled must.
func channel(capacity int) side {
	return side{fmt.Sprintf("channel of %d with select", capacity), func(e *env) rig {
		ch := make(chan int, capacity)
		return channelEnds(e, ch, ch)
	}}
}

// channelEnds sends to in, and receives from out until it is closed.
func channelEnds(e *env, in chan<- int, out <-chan int) rig {
	done := e.ctx.Done()
	return rig{
		call: func() (n int) {
			var sum checksum
			for first := e.firstElement(); e.running(); n++ {
				select {
				case in <- first + n:
				case <-done:
					panic(e.ctx.Err())
				}
				sum = sum.with(first + n)
				e.outside.do()
			}
			e.sent.add(sum)
			return n
		},
		receive: func() {
			var sum checksum
			for {
				select {
				case v, ok := <-out:
					if !ok {
						e.arrived.add(sum)
						return
					}
					sum = sum.with(v)
				case <-done:
					panic(e.ctx.Err())
				}
				e.outside.do()
			}
		},
		finish: func() { close(in) },
	}
}
