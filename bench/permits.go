package main

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/puddle/v2"
	"golang.org/x/sync/semaphore"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/pool"
)

// permitRows compares the semaphore with x/sync's, and the pool with puddle.
func permitRows() []row {
	contended := func(name string, f fairness, ours func(int, fairness) side, peer func(int) side) row {
		return row{
			name: name, ours: ours(1, f), peer: peer(1),
			goroutines: 8, held: time.Microsecond, target: target{1, 0.9}, floor: f == unfair,
		}
	}
	return []row{
		contended("sem-of1/8/1us", unfair, aqsSemaphore, weighted),
		contended("sem-of1-fair/8/1us", fair, aqsSemaphore, weighted),
		contended("pool-of1/8/1us", unfair, objectPool, puddlePool),
		contended("pool-of1-fair/8/1us", fair, objectPool, puddlePool),
		{name: "sem/1", ours: aqsSemaphore(4, unfair), peer: weighted(4), floor: true},
		{name: "pool/1", ours: objectPool(4, unfair), peer: puddlePool(4), floor: true},
		{name: "pool-fair/1", ours: objectPool(4, fair), peer: puddlePool(4)},
	}
}

func aqsSemaphore(permits int, f fairness) side {
	return side{f.describe(fmt.Sprint("Semaphore of ", permits)), func(e *env) rig {
		sem := aqs.NewSemaphore(int64(permits), f.options()...)
		return rig{call: func() (n int) {
			for ; e.running(); n++ {
				must(sem.Acquire(e.ctx, 1))
				e.held.do()
				sem.Release(1)
			}
			return n
		}}
	}}
}

func weighted(permits int) side {
	return side{"x/sync/semaphore", func(e *env) rig {
		sem := semaphore.NewWeighted(int64(permits))
		return rig{call: func() (n int) {
			for ; e.running(); n++ {
				must(sem.Acquire(e.ctx, 1))
				e.held.do()
				sem.Release(1)
			}
			return n
		}}
	}}
}

// Every pool is full before the clock starts.

func newObject(context.Context) (int, error) { return 0, nil }

func objectPool(size int, f fairness) side {
	return side{f.describe(fmt.Sprint("Pool of ", size)), func(e *env) rig {
		p, err := pool.New(pool.Config[int]{New: newObject, MaxSize: size, Fair: f == fair})
		must(err)
		leases := make([]pool.Lease[int], size)
		for i := range leases {
			leases[i], err = p.Acquire(e.ctx)
			must(err)
		}
		for _, lease := range leases {
			lease.Release()
		}
		return rig{
			call: func() (n int) {
				for ; e.running(); n++ {
					lease, err := p.Acquire(e.ctx)
					must(err)
					e.held.do()
					lease.Release()
				}
				return n
			},
			close: func() { must(p.Close(e.ctx)) },
		}
	}}
}

func puddlePool(size int) side {
	return side{"puddle", func(e *env) rig {
		p, err := puddle.NewPool(&puddle.Config[int]{Constructor: newObject, Destructor: func(int) {}, MaxSize: int32(size)})
		must(err)
		for range size {
			must(p.CreateResource(e.ctx))
		}
		return rig{
			call: func() (n int) {
				for ; e.running(); n++ {
					resource, err := p.Acquire(e.ctx)
					must(err)
					e.held.do()
					resource.Release()
				}
				return n
			},
			close: p.Close,
		}
	}}
}
