package main

import (
	"context"
	"time"

	"github.com/alitto/pond/v2"
	"github.com/panjf2000/ants/v2"
	"golang.org/x/sync/errgroup"

	"github.com/collections/collections/future"
)

// Importing ants starts a default pool, whose timers would tick through every sample.
func init() { must(ants.ReleaseTimeout(time.Minute)) }

// A task does the setting's work, which is none in a plain run. Counting tasks
// would add a contended write to each, so the clock stops when a shutdown that
// waits for them returns.

var executor = side{"Executor.Execute", func(s setting) rig {
	e, err := future.NewExecutor(future.ExecutorConfig{Workers: workers, QueueSize: capacity})
	must(err)
	task := func(context.Context) { s.work.do() }
	return rig{
		call: func(from, to int) {
			for range to - from {
				must(e.Execute(s.ctx, task))
			}
		},
		drain:   func() { must(e.Shutdown(s.ctx)) },
		ownWork: true,
	}
}}

var pondPool = side{"pond", func(s setting) rig {
	p := pond.NewPool(workers, pond.WithQueueSize(capacity))
	task := func() { s.work.do() }
	return rig{
		call: func(from, to int) {
			for range to - from {
				must(p.Go(task))
			}
		},
		drain:   p.StopAndWait,
		ownWork: true,
	}
}}

var antsPool = side{"ants", func(s setting) rig {
	p, err := ants.NewPool(workers)
	must(err)
	task := func() { s.work.do() }
	return rig{
		call: func(from, to int) {
			for range to - from {
				must(p.Submit(task))
			}
		},
		drain:   func() { must(p.ReleaseContext(s.ctx)) },
		ownWork: true,
	}
}}

var limitedGroup = side{"errgroup with a limit", func(s setting) rig {
	g := new(errgroup.Group)
	g.SetLimit(workers)
	task := func() error { //nolint:unparam // errgroup wants this signature
		s.work.do()
		return nil
	}
	return rig{
		call: func(from, to int) {
			for range to - from {
				g.Go(task)
			}
		},
		drain:   func() { must(g.Wait()) },
		ownWork: true,
	}
}}
