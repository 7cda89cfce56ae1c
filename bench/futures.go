package main

import (
	"context"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/collections/collections/future"
)

// treeDepth gives a binary tree 4,096 leaves.
const treeDepth = 12

// futureRows start a few functions and wait for them, as a request's handler does. An
// operation is one such request, or one leaf of the tree.
func futureRows() []row {
	return []row{
		{name: "go-get/1", ours: goThenGet, peer: goroutineAndChannel, target: target{0.8, 0.6}},
		{name: "all-of3/1", ours: allOfThree, peer: errgroupOfThree, target: target{0.4, 0.3}},
		{name: "group-of3/1", ours: groupOfThree, peer: errgroupOfThree, target: target{0.9, 0.68}},
		{name: "exec-tree/1", ours: joinTree, peer: goroutineTree, held: time.Microsecond, uneven: true, target: target{0.7, 0.53}},
	}
}

// requests repeats a request that returns 1 for each operation that it stands for.
func requests(e *env, request func() (int, error)) rig {
	return rig{call: func() (n int) {
		for e.running() {
			ops, err := request()
			must(err)
			n += ops
		}
		return n
	}}
}

func one(ctx context.Context) (int, error) { return 1, ctx.Err() }

var goThenGet = side{"Go, then Get", func(e *env) rig {
	return requests(e, func() (int, error) { return future.Go(e.ctx, one).Get(e.ctx) })
}}

var goroutineAndChannel = side{"a goroutine, a channel and WithCancel", func(e *env) rig {
	type result struct {
		value int
		err   error
	}
	return requests(e, func() (int, error) {
		ctx, cancel := context.WithCancel(e.ctx)
		defer cancel()
		results := make(chan result, 1)
		go func() {
			v, err := one(ctx)
			results <- result{v, err}
		}()
		select {
		case r := <-results:
			return r.value, r.err
		case <-e.ctx.Done():
			return 0, e.ctx.Err()
		}
	})
}}

var allOfThree = side{"All of three Gos", func(e *env) rig {
	return requests(e, func() (int, error) {
		values, err := future.All(future.Go(e.ctx, one), future.Go(e.ctx, one), future.Go(e.ctx, one)).Get(e.ctx)
		must(err)
		return values[0] * values[1] * values[2], nil
	})
}}

var groupOfThree = side{"Group", func(e *env) rig {
	return requests(e, func() (int, error) {
		g, _ := future.NewGroup(e.ctx, future.GroupConfig{})
		var values [3]int
		for i := range values {
			g.Go(func(ctx context.Context) (err error) { values[i], err = one(ctx); return err })
		}
		err := g.Wait()
		return values[0] * values[1] * values[2], err
	})
}}

var errgroupOfThree = side{"errgroup", func(e *env) rig {
	return requests(e, func() (int, error) {
		g, ctx := errgroup.WithContext(e.ctx)
		var values [3]int
		for i := range values {
			g.Go(func() (err error) { values[i], err = one(ctx); return err })
		}
		err := g.Wait()
		return values[0] * values[1] * values[2], err
	})
}}

// Each node of a tree forks one half, and computes the other itself.

var joinTree = side{"Submit and Join", func(e *env) rig {
	x, err := future.NewExecutor(future.ExecutorConfig{})
	must(err)
	var leaves func(ctx context.Context, depth int) (int, error)
	fork := func(ctx context.Context, depth int) *future.Future[int] {
		f, err := future.Submit(ctx, x, func(ctx context.Context) (int, error) { return leaves(ctx, depth) })
		must(err)
		return f
	}
	leaves = func(ctx context.Context, depth int) (int, error) {
		if depth == 0 {
			e.held.do()
			return one(ctx)
		}
		half := fork(ctx, depth-1)
		own, err := leaves(ctx, depth-1)
		must(err)
		other, err := half.Join(ctx)
		return own + other, err
	}
	r := requests(e, func() (int, error) { return fork(e.ctx, treeDepth).Get(e.ctx) })
	r.close = func() { must(x.Shutdown(e.ctx)) }
	return r
}}

var goroutineTree = side{"a goroutine for each fork", func(e *env) rig {
	var leaves func(depth int) int
	leaves = func(depth int) int {
		if depth == 0 {
			e.held.do()
			n, err := one(e.ctx)
			must(err)
			return n
		}
		half := make(chan int, 1)
		go func() { half <- leaves(depth - 1) }()
		return leaves(depth-1) + <-half
	}
	return requests(e, func() (int, error) { return leaves(treeDepth), nil })
}}
