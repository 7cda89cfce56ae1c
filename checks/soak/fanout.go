package main

import (
	"context"
	"errors"
	"iter"
	"slices"
	"sync/atomic"
	"time"

	"github.com/collections/collections/future"
)

// gauge counts the functions that are running, and checks their limit.
type gauge struct {
	atomic.Int64
	limit int
}

func (g *gauge) enter(a *actor) (leave func()) {
	a.check(g.Add(1) <= int64(g.limit), "more than %d functions run at once", g.limit)
	return func() { g.Add(-1) }
}

// fanOutErrors are the ways in which work that is in trouble, or is given up, can fail.
var fanOutErrors = []error{errInjected, future.ErrGoexit, errGaveUp}

// growGroup has outsiders and the group's own functions add functions, each of which must run.
func growGroup(a *actor) {
	running := gauge{limit: a.between(1, 4)}
	var accepted, ran atomic.Int64
	err := a.observe(func(ctx context.Context) error {
		g, _ := future.NewGroup(ctx, future.GroupConfig{Name: a.name, Limit: running.limit, KeepGoing: a.oneIn(2)})
		var add func(depth int)
		add = func(depth int) {
			if g.Go(func(context.Context) error {
				defer running.enter(a)()
				ran.Add(1)
				for range depth {
					add(depth - 1)
				}
				a.dawdle()
				return a.trouble(200)
			}) {
				accepted.Add(1)
			}
		}
		a.spawn(a.between(1, 4), func(a *actor, _ int) { add(a.IntN(4)) })()
		return g.Wait()
	})
	a.expect(err, fanOutErrors...)
	a.check(running.Load() == 0 && accepted.Load() == ran.Load(), "of %d functions, %d ran", accepted.Load(), ran.Load())
}

// troubled returns the identity function, under a gauge and with rare failures.
func troubled(a *actor, running *gauge) func(context.Context, int) (int, error) {
	return func(_ context.Context, v int) (int, error) {
		defer running.enter(a)()
		a.dawdle()
		return v, a.trouble(200)
	}
}

func mapInOrder(a *actor) {
	running, in := gauge{limit: a.between(1, 4)}, a.Perm(a.IntN(50))
	var out []int
	err := a.observe(func(ctx context.Context) (err error) {
		out, err = future.Map(ctx, running.limit, in, troubled(a, &running))
		return err
	})
	a.check(running.Load() == 0, "a function outlived Map")
	a.check(a.expect(err, fanOutErrors...) && slices.Equal(in, out) || err != nil && len(out) == len(in), "Map of %v gave %v, %v", in, out, err)
}

func streamInOrder(a *actor) {
	running, reading := gauge{limit: a.between(1, 4)}, gauge{limit: 1}
	length, wanted := a.IntN(50), a.between(1, 80)
	var yielded atomic.Int64
	in := func(context.Context) iter.Seq2[int, error] {
		return func(yield func(int, error) bool) {
			defer reading.enter(a)()
			for v := 0; v < length && yield(v, a.trouble(200)); v++ {
				a.check(v-int(yielded.Load()) <= 2*running.limit, "element %d was read too early", v)
			}
		}
	}
	err := a.observe(func(ctx context.Context) error {
		for v, err := range future.Stream(ctx, running.limit, in, troubled(a, &running)) {
			if err != nil {
				return err
			}
			a.check(int64(v) == yielded.Add(1)-1, "element %d came out of order", v)
			if a.dawdle(); v+1 == wanted {
				break
			}
		}
		return nil
	})
	a.check(running.Load()+reading.Load() == 0, "a function outlived Stream")
	a.check(!a.expect(err, fanOutErrors...) || int(yielded.Load()) == min(length, wanted), "Stream lost elements")
}

// shareFlights checks that runs for one key never overlap, and that a caller who
// leaves fails no other.
func shareFlights(a *actor) {
	var flight future.Flight[int, int]
	running := [2]gauge{{limit: 1}, {limit: 1}}
	a.crowd(func(a *actor) {
		key := a.IntN(len(running))
		a.expect(a.attempt(func(ctx context.Context) error {
			v, err := flight.Do(ctx, key, func(ctx context.Context) (int, error) {
				if _, err := troubled(a, &running[key])(ctx, key); err != nil || ctx.Err() == nil {
					return key, err
				}
				return 0, errors.New("a caller got the result of a cancelled run")
			})
			a.check(err != nil || v == key, "key %d got the result of key %d", key, v)
			return err
		}), fanOutErrors...)
	})()
}

// joinTree runs a tree of subtasks beside a periodic task, on an executor with little room.
func joinTree(a *actor) {
	ctx := context.Background()
	e := must(future.NewExecutor(future.ExecutorConfig{Name: a.name, Workers: a.between(1, 4), QueueSize: a.between(2, 8), Timed: true}))
	var accepted, ticks atomic.Int64
	ticking := gauge{limit: 1}
	ticker := must(future.Every(ctx, e, a.upTo(100*time.Microsecond), func(context.Context) error {
		defer ticking.enter(a)()
		ticks.Add(1)
		return nil
	}))
	var grow func(depth int) *future.Future[int]
	grow = func(depth int) *future.Future[int] {
		accepted.Add(1)
		return must(future.Submit(ctx, e, func(context.Context) (int, error) {
			children := make([]*future.Future[int], depth)
			for i := range children {
				if children[i] = grow(depth - 1); a.oneIn(10) {
					children[i].Cancel()
				}
			}
			for _, child := range children {
				await := pick(a, child.Join, child.Get, future.Race(child).Get)
				a.expect(a.insist(func(ctx context.Context) error { _, err := await(ctx); return err }), future.ErrCanceled)
			}
			return depth, nil
		}))
	}
	_, err := result(a, grow(4))
	a.expect(err)
	ticker.Cancel()
	a.expect(a.insist(e.WaitIdle))
	s := e.Stats()
	extra := s.Completed + s.Canceled - accepted.Load() - ticks.Load() // the tick that was cancelled, if one was waiting
	a.check(s.Running+s.Queued == 0 && s.Failed == 0 && (extra == 0 || extra == 1), "the counts are off by %d: %+v", extra, s)
	_, ran := e.Times()
	a.check(ran.Count() == s.Completed, "%d of %d runs were timed", ran.Count(), s.Completed)
	e.Stop()
	<-e.Done()
}
