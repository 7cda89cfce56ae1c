package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log"
	"slices"
	"sync/atomic"

	"github.com/collections/collections/future"
)

var futureWorkloads = []workload{
	{"future/promise", func(a *actor) { a.repeat(30, func() { settleOnce(a) }) }},
	{"future/task", func(a *actor) { a.repeat(30, func() { runOnce(a) }) }},
	{"future/combinators", func(a *actor) { a.repeat(20, func() { combine(a) }) }},
	{"future/group", func(a *actor) { a.repeat(10, func() { growGroup(a) }) }},
	{"future/map", func(a *actor) { a.repeat(20, func() { mapInOrder(a) }) }},
	{"future/stream", func(a *actor) { a.repeat(20, func() { streamInOrder(a) }) }},
	{"future/flight", shareFlights},
}

// The library logs each panic that nobody receives, and the workloads inject thousands.
func init() { log.SetOutput(withoutInjected{log.Writer()}) }

// withoutInjected drops the log entries about injected failures.
type withoutInjected struct{ io.Writer }

func (w withoutInjected) Write(entry []byte) (int, error) {
	if bytes.Contains(entry, []byte(errInjected.Error())) {
		return len(entry), nil
	}
	return w.Writer.Write(entry)
}

// result waits for f in one of the ways that there are.
func result[T any](a *actor, f *future.Future[T]) (v T, err error) {
	if a.oneIn(4) {
		<-f.Done()
	}
	err = a.insist(func(ctx context.Context) (err error) { v, err = f.Get(ctx); return err })
	state := f.State()
	a.check(state == future.Succeeded && err == nil || (state == future.Failed || state == future.Canceled) && err != nil,
		"Get returned the error %v in state %v", err, state)
	return v, err
}

// taskErrors are the ways in which a task that is in trouble, or is cancelled, can fail.
var taskErrors = []error{errInjected, future.ErrGoexit, future.ErrCanceled}

// settleOnce checks that one of several racing calls wins, and that all see its result.
func settleOnce(a *actor) {
	var p future.Promise[int]
	settlers := []func() bool{
		func() bool { return p.Complete(1) },
		func() bool { return p.Complete(2) },
		func() bool { return p.Fail(errInjected) },
		p.Cancel,
	}
	outcomes := []struct {
		v   int
		err error
	}{{v: 1}, {v: 2}, {err: errInjected}, {err: future.ErrCanceled}}
	var winners, winner atomic.Int32
	settled := a.spawn(len(settlers), func(a *actor, i int) {
		if a.dawdle(); settlers[i]() {
			winners.Add(1)
			winner.Store(int32(i))
		}
	})
	a.spawn(a.between(1, 6), func(a *actor, _ int) {
		v, err := result(a, &p.Future)
		settled()
		want := outcomes[winner.Load()]
		a.check(v == want.v && errors.Is(err, want.err), "got %d, %v, but the winner gave %v", v, err, want)
	})()
	a.check(winners.Load() == 1, "a promise was settled %d times", winners.Load())
}

// runOnce races Runs with a Cancel and with the end of the task's context.
func runOnce(a *actor) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	var runs atomic.Int32
	task := future.NewFutureTask(ctx, func(context.Context) (int, error) {
		runs.Add(1)
		a.dawdle()
		return 1, a.trouble(6)
	})
	moved := a.spawn(a.between(1, 4), func(a *actor, _ int) {
		a.dawdle()
		survive(pick(a, task.Run, task.Run, cancel))
	})
	a.dawdle()
	cancelled := a.oneIn(3) && task.Cancel()
	v, err := result(a, &task.Future)
	moved()
	if a.expect(err, taskErrors...) {
		a.check(v == 1 && runs.Load() == 1, "a task succeeded with %d after %d runs", v, runs.Load())
	}
	a.check(runs.Load() <= 1, "a task ran twice")
	a.check(!cancelled || task.State() == future.Canceled, "Cancel won, but the state is %v", task.State())
}

// combine builds each combinator on inputs that are settling meanwhile, and
// compares it with what they came to. Input i succeeds with i, if at all.
func combine(a *actor) {
	ctx := context.Background()
	inputs := make([]*future.Future[int], a.between(1, 6))
	for i := range inputs {
		inputs[i] = future.Go(ctx, func(context.Context) (int, error) {
			a.dawdle()
			return i, a.trouble(10)
		})
	}
	defer a.spawn(a.IntN(2), func(a *actor, _ int) { pick(a, inputs...).Cancel() })()
	all, first, race := future.All(inputs...), future.Any(inputs...), future.Race(inputs...)
	then := future.Then(ctx, inputs[0], func(_ context.Context, v int) (int, error) { return v + 1, nil })
	caught := future.Catch(ctx, then, func(context.Context, error) (int, error) { return -1, nil })
	future.All(inputs...).Cancel() // must leave the inputs and the other combinators alone

	var settled, succeeded []int
	for i, f := range future.AsCompleted(ctx, inputs...) {
		settled = append(settled, i)
		if f.State() == future.Succeeded {
			succeeded = append(succeeded, i)
		}
		_, err := result(a, f)
		a.expect(err, taskErrors...)
	}
	slices.Sort(settled)
	slices.Sort(succeeded)
	a.check(len(slices.Compact(slices.Clone(settled))) == len(inputs) && len(settled) == len(inputs),
		"AsCompleted of %d futures yielded %v", len(inputs), settled)
	none, every := len(succeeded) == 0, len(succeeded) == len(inputs)

	vs, err := result(a, all)
	a.check(every && slices.Equal(vs, succeeded) || !every && err != nil, "All gave %v, %v; %v succeeded", vs, err, succeeded)
	v, err := result(a, first)
	a.check(err == nil && slices.Contains(succeeded, v) || err != nil && none, "Any gave %d, %v; %v succeeded", v, err, succeeded)
	v, err = result(a, race)
	a.check(err == nil && slices.Contains(succeeded, v) || err != nil && !every, "Race gave %d, %v; %v succeeded", v, err, succeeded)
	want := -1
	if slices.Contains(succeeded, 0) {
		want = 1
	}
	v, err = result(a, caught)
	a.check(v == want && err == nil, "Then and Catch gave %d, %v; %v succeeded", v, err, succeeded)
}
