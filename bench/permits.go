package main

import (
	"context"
	"fmt"

	"github.com/jackc/puddle/v2"
	"golang.org/x/sync/semaphore"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/pool"
)

func aqsSemaphore(permits int64, f fairness) side {
	return side{f.describe(fmt.Sprint("Semaphore of ", permits)), func(s setting) rig {
		sem := aqs.NewSemaphore(permits, f.options()...)
		return rig{call: func(from, to int) {
			for range to - from {
				must(sem.Acquire(s.ctx, 1))
				sem.Release(1)
			}
		}}
	}}
}

func weighted(permits int64) side {
	return side{"x/sync/semaphore", func(s setting) rig {
		sem := semaphore.NewWeighted(permits)
		return rig{call: func(from, to int) {
			for range to - from {
				must(sem.Acquire(s.ctx, 1))
				sem.Release(1)
			}
		}}
	}}
}

// Every pool is full before the clock starts.

func newObject(context.Context) (int, error) { return 0, nil }

func objectPool(f fairness) side {
	return side{f.describe(fmt.Sprint("Pool of ", poolSize)), func(s setting) rig {
		p, err := pool.New(pool.Config[int]{New: newObject, MaxSize: poolSize, Fair: f == fair})
		must(err)
		var leases [poolSize]pool.Lease[int]
		for i := range leases {
			leases[i], err = p.Acquire(s.ctx)
			must(err)
		}
		for _, lease := range leases {
			lease.Release()
		}
		return rig{
			call: func(from, to int) {
				for range to - from {
					lease, err := p.Acquire(s.ctx)
					must(err)
					lease.Release()
				}
			},
			close: func() { must(p.Close(s.ctx)) },
		}
	}}
}

var puddlePool = side{"puddle", func(s setting) rig {
	p, err := puddle.NewPool(&puddle.Config[int]{Constructor: newObject, Destructor: func(int) {}, MaxSize: poolSize})
	must(err)
	for range poolSize {
		must(p.CreateResource(s.ctx))
	}
	return rig{
		call: func(from, to int) {
			for range to - from {
				resource, err := p.Acquire(s.ctx)
				must(err)
				resource.Release()
			}
		},
		close: p.Close,
	}
}}

var channelPool = side{"channel of objects with select", func(s setting) rig {
	idle, done := make(chan int, poolSize), s.ctx.Done()
	for object := range poolSize {
		idle <- object
	}
	return rig{call: func(from, to int) {
		for range to - from {
			select {
			case object := <-idle:
				idle <- object
			case <-done:
				panic(s.ctx.Err())
			}
		}
	}}
}}
