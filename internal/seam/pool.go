package seam

import "sync"

// Pool keeps values of one type for reuse, like sync.Pool. Under a Scheduler it
// is a stack that each run finds empty, so that reuse is the same in every replay.
type Pool[T any] struct {
	pool sync.Pool

	run   Scheduler // the run that stack belongs to
	stack []*T
}

// pools maps a nil *T to the *Pool[T].
var pools sync.Map

// PoolOf returns the one Pool of T. It stands in for a generic global variable.
func PoolOf[T any]() *Pool[T] {
	p, ok := pools.Load((*T)(nil))
	if !ok {
		p, _ = pools.LoadOrStore((*T)(nil), new(Pool[T]))
	}
	return p.(*Pool[T])
}

// Get removes a value and returns it, or returns nil.
func (p *Pool[T]) Get() (v *T) {
	if exploring && scheduled() {
		if last := len(p.stack) - 1; last >= 0 && p.run == scheduler() {
			v, p.stack = p.stack[last], p.stack[:last]
		}
		return v
	}
	v, _ = p.pool.Get().(*T)
	return v
}

// Put adds v.
func (p *Pool[T]) Put(v *T) {
	if exploring && scheduled() {
		if p.run != scheduler() {
			p.run, p.stack = scheduler(), nil
		}
		p.stack = append(p.stack, v)
		return
	}
	p.pool.Put(v)
}
