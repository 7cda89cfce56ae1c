package main

import (
	"context"
	"iter"
	"strconv"
	"time"

	"github.com/destel/rill"
	conciter "github.com/sourcegraph/conc/iter"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/collections/collections/future"
)

const (
	taskLength = time.Microsecond
	mapLength  = 1000 // elements in one call of Map
)

// fanOutRows runs tasks that each compute for a microsecond. An operation is one task,
// or for Flight one call.
func fanOutRows() []row {
	return []row{
		{name: "group/1", ours: ourGroup, peer: errgroupGroup, held: taskLength, target: target{1, 0.8}},
		{name: "map/1", ours: ourMap, peer: concMap, held: taskLength, target: target{0.95, 0.76}},
		{name: "stream/1", ours: ourStream, peer: rillStream, held: taskLength, target: target{1, 0.8}},
		{name: "flight/1", ours: ourFlight, peer: singleFlight, held: taskLength, target: target{0.7, 0.56}},
		{name: "flight/8", ours: ourFlight, peer: singleFlight, held: taskLength, goroutines: 8, target: target{0.7, 0.56}},
	}
}

var ourGroup = side{"Group", func(e *env) rig {
	g, _ := future.NewGroup(e.ctx, future.GroupConfig{Limit: workers})
	task := func(context.Context) error { e.held.do(); return nil } //nolint:unparam // the callee sets the signature
	return rig{
		call: func() (n int) {
			for e.running() && g.Go(task) {
				n++
			}
			return n
		},
		finish: func() { must(g.Wait()) },
	}
}}

var errgroupGroup = side{"errgroup", func(e *env) rig {
	g, _ := errgroup.WithContext(e.ctx)
	g.SetLimit(workers)
	task := func() error { e.held.do(); return nil } //nolint:unparam // the callee sets the signature
	return rig{
		call: func() (n int) {
			for ; e.running(); n++ {
				g.Go(task)
			}
			return n
		},
		finish: func() { must(g.Wait()) },
	}
}}

// mapping repeats mapAll, which returns a copy of its input.
func mapping(e *env, mapAll func([]int) ([]int, error)) rig {
	in := make([]int, mapLength)
	var whole checksum
	for i := range in {
		in[i], whole = i, whole.with(i)
	}
	return rig{call: func() (n int) {
		for ; e.running(); n += len(in) {
			out, err := mapAll(in)
			must(err)
			var arrived checksum
			for _, v := range out {
				arrived = arrived.with(v)
			}
			e.sent.add(whole)
			e.arrived.add(arrived)
		}
		return n
	}}
}

var ourMap = side{"Map", func(e *env) rig {
	return mapping(e, func(in []int) ([]int, error) {
		return future.Map(e.ctx, workers, in, func(_ context.Context, v int) (int, error) { e.held.do(); return v, nil })
	})
}}

var concMap = side{"conc's iter.MapErr", func(e *env) rig {
	return mapping(e, func(in []int) ([]int, error) {
		mapper := conciter.Mapper[int, int]{MaxGoroutines: workers}
		return mapper.MapErr(in, func(v *int) (int, error) { e.held.do(); return *v, nil })
	})
}}

// counting yields 0, 1, 2 and so on until the sample ends.
func counting(e *env) iter.Seq2[int, error] {
	return func(yield func(int, error) bool) {
		var sent checksum
		for v := 0; e.running() && yield(v, nil); v++ {
			sent = sent.with(v)
		}
		e.sent.add(sent)
	}
}

var ourStream = side{"Stream", func(e *env) rig {
	in := func(context.Context) iter.Seq2[int, error] { return counting(e) }
	task := func(_ context.Context, v int) (int, error) { e.held.do(); return v, nil } //nolint:unparam // the callee sets the signature
	return rig{call: func() (n int) {
		var arrived checksum
		for v, err := range future.Stream(e.ctx, workers, in, task) {
			must(err)
			arrived, n = arrived.with(v), n+1
		}
		e.arrived.add(arrived)
		return n
	}}
}}

var rillStream = side{"rill's OrderedMap", func(e *env) rig {
	task := func(v int) (int, error) { e.held.do(); return v, nil } //nolint:unparam // the callee sets the signature
	return rig{call: func() (n int) {
		var arrived checksum
		for r := range rill.OrderedMap(rill.FromSeq2(counting(e)), workers, task) {
			must(r.Error)
			arrived, n = arrived.with(r.Value), n+1
		}
		e.arrived.add(arrived)
		return n
	}}
}}

// flightKey makes each two goroutines share a key.
func flightKey(e *env) string { return strconv.Itoa(e.nextID() / 2) }

var ourFlight = side{"Flight", func(e *env) rig {
	var flight future.Flight[string, int]
	task := func(context.Context) (int, error) { e.held.do(); return 1, nil } //nolint:unparam // the callee sets the signature
	return rig{call: func() (n int) {
		for key := flightKey(e); e.running(); {
			one, err := flight.Do(e.ctx, key, task)
			must(err)
			n += one
		}
		return n
	}}
}}

var singleFlight = side{"singleflight's DoChan with select", func(e *env) rig {
	var flight singleflight.Group
	task := func() (any, error) { e.held.do(); return 1, nil } //nolint:unparam // the callee sets the signature
	return rig{call: func() (n int) {
		for key := flightKey(e); e.running(); {
			select {
			case r := <-flight.DoChan(key, task):
				must(r.Err)
				n += r.Val.(int)
			case <-e.ctx.Done():
				must(e.ctx.Err())
			}
		}
		return n
	}}
}}
