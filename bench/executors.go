package main

import (
	"context"

	"github.com/alitto/pond/v2"

	"github.com/collections/collections/future"
)

const workers = 8

// executorRows has one goroutine hand tasks to the workers.
func executorRows() []row {
	return []row{
		{name: "exec-submit/1", ours: executorSubmit, peer: pondSubmit, target: target{1, 0.75}, floor: true},
		{name: "exec-burst/1", ours: executorBurst, peer: pondBurst, uneven: true, target: target{1, 0.75}, farTarget: 1.3, floor: true},
	}
}

func newExecutor() *future.Executor {
	x, err := future.NewExecutor(future.ExecutorConfig{Workers: workers, QueueSize: largeCapacity})
	must(err)
	return x
}

func pondOptions(e *env) []pond.Option {
	return []pond.Option{pond.WithQueueSize(largeCapacity), pond.WithContext(e.ctx)}
}

var executorSubmit = side{"Submit, then Get", func(e *env) rig {
	x := newExecutor()
	return rig{
		call: client(e, func(request int) int {
			f, err := future.Submit(e.ctx, x, func(context.Context) (int, error) { return request, nil })
			must(err)
			reply, err := f.Get(e.ctx)
			must(err)
			return reply
		}),
		close: func() { must(x.Shutdown(e.ctx)) },
	}
}}

var pondSubmit = side{"pond's Submit, then Wait", func(e *env) rig {
	p := pond.NewResultPool[int](workers, pondOptions(e)...)
	return rig{
		call: client(e, func(request int) int {
			reply, err := p.Submit(func() int { return request }).Wait()
			must(err)
			return reply
		}),
		close: p.StopAndWait,
	}
}}

// Counting the tasks of a burst would add a contended write to each, so the
// clock stops when a shutdown that waits for them returns.

var executorBurst = side{"Executor.Execute", func(e *env) rig {
	x := newExecutor()
	return rig{
		call: func() (n int) {
			for ; e.running(); n++ {
				must(x.Execute(e.ctx, func(context.Context) {}))
			}
			return n
		},
		finish: func() { must(x.Shutdown(e.ctx)) },
	}
}}

var pondBurst = side{"pond's Go", func(e *env) rig {
	p := pond.NewPool(workers, pondOptions(e)...)
	return rig{
		call: func() (n int) {
			for ; e.running(); n++ {
				must(p.Go(func() {}))
			}
			return n
		},
		finish: p.StopAndWait,
	}
}}
