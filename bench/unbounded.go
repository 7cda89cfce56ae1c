package main

import "github.com/collections/collections/queue"

// unboundedRows compares the unbounded queue with the one that is usually written by hand.
func unboundedRows() []row {
	var rows []row
	ours := linked.of(queue.Unbounded).side("", putEach, takeEach)
	for _, n := range []int{1, 4, 32} {
		rows = append(rows, row{name: "unbounded/pump/" + pairs(n), ours: ours, peer: slicePump, goroutines: n, floor: true})
	}
	return rows
}

// slicePump buffers its two channels, which is its fastest form.
var slicePump = side{"slice between buffered channels", func(e *env) rig {
	in, out := make(chan int, largeCapacity), make(chan int, largeCapacity)
	go pump(in, out)
	return channelEnds(e, in, out)
}}

// pump moves elements from in to out, and holds any number of them in between.
func pump(in <-chan int, out chan<- int) {
	defer close(out)
	var held []int
	for first := range in {
		for held = append(held, first); len(held) > 0; {
			select {
			case v, ok := <-in:
				if !ok {
					for _, v := range held {
						out <- v
					}
					return
				}
				held = append(held, v)
			case out <- held[0]:
				held = held[1:]
			}
		}
	}
}
