package future

import (
	"context"
	"iter"
	"slices"

	"github.com/collections/collections/internal/failure"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/internal/wait"
	"github.com/collections/collections/internal/watch"
)

// Then returns the future of fn, which runs on a new goroutine with f's value once
// f has succeeded. If f fails or is cancelled, fn does not run, and the result has
// f's state and error. It treats ctx as [NewFutureTask] does.
func Then[T, U any](ctx context.Context, f *Future[T], fn func(context.Context, T) (U, error)) *Future[U] {
	checkCall(ctx, fn == nil)
	return chain(ctx, f,
		func(ctx context.Context) (U, error) { return fn(ctx, f.value) },
		func() (v U, bypass bool) { return v, f.State() != Succeeded })
}

// Catch returns the future of fn, which runs on a new goroutine with f's error once
// f has failed or been cancelled. If f succeeds, fn does not run, and the result has
// f's value. It treats ctx as [NewFutureTask] does.
func Catch[T any](ctx context.Context, f *Future[T], fn func(context.Context, error) (T, error)) *Future[T] {
	checkCall(ctx, fn == nil)
	return chain(ctx, f,
		func(ctx context.Context) (T, error) { return fn(ctx, f.cell.read()) },
		func() (v T, bypass bool) { return valueOf(f), f.State() == Succeeded })
}

// valueOf returns the value of a settled future, which is zero unless it has succeeded.
func valueOf[T any](f *Future[T]) (v T) {
	if f.cell.outcome().state == Succeeded {
		return f.value
	}
	return v
}

// chain starts fn once input has its result, unless bypass then supplies a value to go
// with the input's outcome.
func chain[T, U any](
	ctx context.Context, input *Future[T], fn func(context.Context) (U, error), bypass func() (U, bool),
) *Future[U] {
	checkInputs(input)
	k := &continuation[U]{ctx: ctx, scope: currentScope(), bypass: bypass, out: &newFutureTask(ctx, fn).Future}
	k.inputs = newInputs(k, input)
	k.out.cell.dependOn(&k.inputs)
	k.out.cell.watch(ctx)
	return k.out
}

// A continuation is the dependent behind Then and Catch.
type continuation[U any] struct {
	inputs
	ctx    context.Context
	scope  *scope
	bypass func() (U, bool)
	out    *Future[U]
}

func (*continuation[U]) claim(int) bool { return true }

func (k *continuation[U]) fire(int) *cell {
	// The watch on ctx may be late, and must not lose to a bypass.
	if cause := failure.OfContext(k.ctx); cause != nil {
		return k.out.cell.resolve(canceled(cause))
	}
	if v, ok := k.bypass(); ok {
		return k.out.resolve(v, k.edges[0].Value.from.outcome())
	}
	k.out.cell.spawn(k.ctx, k.scope)
	return nil
}

// All returns a future of the values of fs, in the order given. As soon as one of
// them fails or is cancelled, the result has that one's state and error. With no
// futures it has succeeded already.
//
// After a failure, All neither cancels the other futures nor waits for them. [Map]
// and [Group] do both.
func All[T any](fs ...*Future[T]) *Future[[]T] {
	return gather(fs, func(s State) bool { return s != Succeeded }, func(fs []*Future[T], first *Future[T]) ([]T, outcome) {
		if first != nil {
			return nil, first.cell.outcome()
		}
		values := make([]T, len(fs))
		for i, f := range fs {
			values[i] = f.value
		}
		return values, outcome{state: Succeeded}
	})
}

// Any returns a future of the first value that one of fs succeeds with. If none
// does, it fails with their errors joined in the order given. It panics if there
// are no futures.
func Any[T any](fs ...*Future[T]) *Future[T] {
	if len(fs) == 0 {
		panic(pkg.Errorf("no futures given to Any"))
	}
	return gather(fs, func(s State) bool { return s == Succeeded }, func(fs []*Future[T], first *Future[T]) (v T, o outcome) {
		if first != nil {
			return first.value, first.cell.outcome()
		}
		errs := make([]error, len(fs))
		for i, f := range fs {
			errs[i], o.unread = f.cell.err, o.unread.And(f.cell.unread)
		}
		if o.state, o.err = Failed, errs[0]; len(errs) > 1 {
			o.err = failure.Join(errs...)
		}
		return v, o
	})
}

// Race returns a future with the state and result of whichever of fs is settled
// first. Of those that are settled already, the first given wins. It panics if there
// are no futures.
func Race[T any](fs ...*Future[T]) *Future[T] {
	if len(fs) == 0 {
		panic(pkg.Errorf("no futures given to Race"))
	}
	return gather(fs, State.settled, func(_ []*Future[T], first *Future[T]) (T, outcome) {
		return valueOf(first), first.cell.outcome()
	})
}

// gather returns a future of the result of combine. That is called with the first input to
// be settled in a decisive state, or with nil once all are settled and none is decisive.
func gather[T, U any](
	fs []*Future[T], decisive func(State) bool, combine func(fs []*Future[T], first *Future[T]) (U, outcome),
) *Future[U] {
	checkInputs(fs...)
	g := &gathering[T, U]{futures: slices.Clone(fs), decisive: decisive, combine: combine, out: new(Future[U])}
	if len(fs) == 0 {
		g.out.resolve(combine(nil, nil))
		return g.out
	}
	g.left.Store(int64(len(fs)))
	g.inputs = newInputs(g, fs...)
	g.out.cell.dependOn(&g.inputs)
	return g.out
}

// A gathering is the dependent behind All, Any and Race.
type gathering[T, U any] struct {
	inputs
	futures  []*Future[T]
	left     seam.Int64 // the inputs that have no result; not positive once one has claimed
	decisive func(State) bool
	combine  func([]*Future[T], *Future[T]) (U, outcome)
	out      *Future[U]
}

func (g *gathering[T, U]) isDecisive(i int) bool {
	return g.decisive(g.futures[i].cell.outcome().state)
}

func (g *gathering[T, U]) claim(i int) bool {
	if g.isDecisive(i) {
		return g.left.Swap(0) > 0
	}
	return g.left.Add(-1) == 0
}

func (g *gathering[T, U]) fire(i int) *cell {
	if g.isDecisive(i) {
		return g.out.resolve(g.combine(g.futures, g.futures[i]))
	}
	return g.out.resolve(g.combine(g.futures, nil))
}

// AsCompleted yields each of fs, with its index, as it is settled. Those that are
// settled when the loop begins come first, in the order given. Once ctx has ended,
// the loop ends where it would have to wait, so check ctx.Err() after a short one.
//
// The sequence can be used any number of times, and is attached to the futures
// only while a loop runs.
func AsCompleted[T any](ctx context.Context, fs ...*Future[T]) iter.Seq2[int, *Future[T]] {
	pkg.Context(ctx)
	checkInputs(fs...)
	fs = slices.Clone(fs)
	return func(yield func(int, *Future[T]) bool) {
		a := &arrivals{order: make([]int, 0, len(fs))}
		in := newInputs(a, fs...)
		a.all.inputs = &in
		in.attach()
		defer in.detach()
		s := newSleeper()
		s.needTasksOf(ctx, &a.all)
		defer s.close()
		for turn := range fs {
			i, ok := a.await(ctx, &s, turn)
			if !ok {
				return
			}
			if fs[i].State(); !yield(i, fs[i]) { // State publishes the result
				return
			}
		}
	}
}

// arrivals is the dependent behind one loop over AsCompleted.
type arrivals struct {
	guard wait.Guard
	order []int // the inputs that have been decided
	loop  wait.List
	all   cell // it depends on every input, and is never settled
}

func (a *arrivals) Subject(context.Context) watch.Subject {
	return watch.Subject{Op: watch.Op{Verb: "wait for next future", Kind: "futures"}, Lock: a, Task: (*cellHooks)(&a.all)}
}

func (*arrivals) Writer() int64 { return 0 }

func (a *arrivals) claim(i int) bool {
	a.guard.Lock()
	a.order = append(a.order, i)
	a.loop.CompleteAll(nil, &a.guard.Served)
	a.guard.Unlock()
	return false
}

func (*arrivals) fire(int) *cell { return nil }

// await returns the input that was decided in the given turn, or false if ctx ends first.
func (a *arrivals) await(ctx context.Context, s *sleeper, turn int) (i int, ok bool) {
	a.guard.Lock()
	if turn == len(a.order) {
		_ = s.join(ctx, &a.loop, &a.guard, a, a.guard.Unlock) // the order tells how it ended
		a.guard.Lock()
	}
	defer a.guard.Unlock()
	if turn == len(a.order) {
		return 0, false
	}
	return a.order[turn], true
}
