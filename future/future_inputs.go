package future

import (
	"context"
	"iter"
	"slices"

	"github.com/collections/collections/internal/list"
)

// A dependent waits for futures, which are its inputs, without a goroutine.
type dependent interface {
	// claim is called under the guard of input i as that is decided. It takes a few
	// instructions, and reports whether fire should follow.
	claim(i int) bool
	// fire is called with no guard held, once input i is published. It returns the
	// future that it has decided and published because of that, or nil.
	fire(i int) *cell
}

// An edge leads from a future to one of its dependents.
type edge struct {
	from  *cell
	to    dependent
	index int
}

func (e *edge) claim() bool { return e.to.claim(e.index) }

// inputs are the edges that lead to one dependent.
type inputs struct{ edges []list.Node[edge] }

func newInputs[T any](d dependent, fs ...*Future[T]) inputs {
	edges := make([]list.Node[edge], len(fs))
	for i, f := range fs {
		edges[i].Value = edge{&f.cell, d, i}
	}
	return inputs{edges}
}

func checkInputs[T any](fs ...*Future[T]) {
	if slices.Contains(fs, nil) {
		panic(pkg.Errorf("nil future"))
	}
}

// attach adds each edge to its input, in order. For an input that has its result, it does
// at once what deciding and notifying would have done.
func (in *inputs) attach() {
	for i := range in.edges {
		n := &in.edges[i]
		from := n.Value.from
		from.guard.Lock()
		settled := from.word().settled()
		if !settled {
			from.dependents.Push(n)
		}
		from.guard.Unlock()
		if settled && n.Value.claim() {
			from.state() // publishes it
			notify(n.Value.to.fire(i))
		}
	}
}

// detach takes the edges off the inputs that have no result yet.
func (in *inputs) detach() {
	for i := range in.edges {
		n := &in.edges[i]
		if from := n.Value.from; !from.word().settled() {
			from.guard.Lock()
			if !from.word().settled() {
				n.Unlink()
			}
			from.guard.Unlock()
		}
	}
}

// dependOn makes c, which is not shared yet, wait for in until it is settled.
func (c *cell) dependOn(in *inputs) {
	c.inputs = in
	in.attach()
	if c.word().settled() {
		in.detach() // release may have come before the last edges were attached
	}
}

// tasksOf yields each task of an executor that c is waiting for, directly or through its inputs.
// It stops early if ctx ends, because there may be millions.
func tasksOf(ctx context.Context, c *cell) iter.Seq[*task] {
	return func(yield func(*task) bool) {
		var seen map[*inputs]bool // inputs can be shared, so there may be many ways to one
		for pending := []*cell{c}; len(pending) > 0 && ctx.Err() == nil; pending = pending[1:] {
			t, in := pending[0].waitingFor()
			if t != nil && !yield(t) {
				return
			}
			if in == nil || seen[in] {
				continue
			}
			if seen == nil {
				seen = map[*inputs]bool{}
			}
			seen[in] = true
			for i := range in.edges {
				pending = append(pending, in.edges[i].Value.from)
			}
		}
	}
}

// waitingFor returns the task or the inputs that c is waiting for, if it has either.
func (c *cell) waitingFor() (t *task, in *inputs) {
	c.guard.Lock()
	defer c.guard.Unlock()
	if c.call != nil {
		t = c.call.task
	}
	if !c.word().settled() {
		in = c.inputs
	}
	return t, in
}
