package main

import (
	"fmt"
	"reflect"
	"time"

	"github.com/collections/collections/queue"
)

// selectRows has consumers take from several queues at once. Each producer spreads
// its elements over all of them.
func selectRows() []row {
	var rows []row
	for _, k := range []queueKind{array, ring} {
		for _, outside := range []time.Duration{0, 300 * time.Nanosecond} {
			shape := "/" + pairs(4)
			if outside > 0 {
				shape += "/" + outside.String()
			}
			rows = append(rows,
				row{
					name: k.name + "-takeany2" + shape, ours: takeAny(k, 2), peer: selectOnTwo,
					goroutines: 4, outside: outside, target: target{0.85, 0.85},
				},
				row{
					name: k.name + "-takeany64" + shape, ours: takeAny(k, 64), peer: reflectSelect(64),
					goroutines: 4, outside: outside, target: target{2, 2},
				},
			)
		}
	}
	return rows
}

// spread sends elements to n destinations in turn.
func spread(e *env, n int, send func(to, v int)) (sent int) {
	var sum checksum
	for first := e.firstElement(); e.running(); sent++ {
		send(sent%n, first+sent)
		sum = sum.with(first + sent)
		e.outside.do()
	}
	e.sent.add(sum)
	return sent
}

// gather receives until receive reports that nothing is left.
func gather(e *env, receive func() (v int, ok bool)) {
	var sum checksum
	for v, ok := receive(); ok; v, ok = receive() {
		sum = sum.with(v)
		e.outside.do()
	}
	e.arrived.add(sum)
}

func takeAny(k queueKind, n int) side {
	return side{fmt.Sprintf("TakeAny over %d of %s", n, k), func(e *env) rig {
		qs := make([]queue.Selectable[int], n)
		for i := range qs {
			qs[i] = k.newQueue().(queue.Selectable[int])
		}
		return rig{
			call: func() int { return spread(e, n, func(to, v int) { must(qs[to].Put(e.ctx, v)) }) },
			receive: func() {
				gather(e, func() (int, bool) {
					_, v, err := queue.TakeAny(e.ctx, qs...)
					if err != nil {
						mustBeClosed(err)
					}
					return v, err == nil
				})
			},
			finish: func() {
				for _, q := range qs {
					q.Close()
				}
			},
		}
	}}
}

// toChannels returns n channels, and a rig that fills and closes them.
func toChannels(e *env, n int) ([]chan int, rig) {
	channels, done := make([]chan int, n), e.ctx.Done()
	for i := range channels {
		channels[i] = make(chan int, usualCapacity)
	}
	return channels, rig{
		call: func() int {
			return spread(e, n, func(to, v int) {
				select {
				case channels[to] <- v:
				case <-done:
					panic(e.ctx.Err())
				}
			})
		},
		finish: func() {
			for _, ch := range channels {
				close(ch)
			}
		},
	}
}

var selectOnTwo = side{"select on 2 channels", func(e *env) rig {
	channels, r := toChannels(e, 2)
	r.receive = func() {
		a, b, done := channels[0], channels[1], e.ctx.Done()
		gather(e, func() (v int, ok bool) {
			for !ok && (a != nil || b != nil) {
				select {
				case v, ok = <-a:
					if !ok {
						a = nil
					}
				case v, ok = <-b:
					if !ok {
						b = nil
					}
				case <-done:
					panic(e.ctx.Err())
				}
			}
			return v, ok
		})
	}
	return r
}}

func reflectSelect(n int) side {
	return side{fmt.Sprintf("reflect.Select on %d channels", n), func(e *env) rig {
		channels, r := toChannels(e, n)
		r.receive = func() {
			cases := []reflect.SelectCase{{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(e.ctx.Done())}}
			for _, ch := range channels {
				cases = append(cases, reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(ch)})
			}
			gather(e, func() (int, bool) {
				for len(cases) > 1 {
					i, v, ok := reflect.Select(cases)
					if must(e.ctx.Err()); ok {
						return int(v.Int()), true
					}
					cases[i] = cases[len(cases)-1]
					cases = cases[:len(cases)-1]
				}
				return 0, false
			})
		}
		return r
	}}
}
