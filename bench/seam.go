package main

import (
	"sync"
	"sync/atomic"

	"github.com/collections/collections/internal/seam"
)

// seamRows shows what a normal build pays for the schedule explorer's hooks.
func seamRows() []row {
	return []row{{name: "seam/1", ours: throughSeam, peer: withoutSeam}}
}

var throughSeam = side{"atomics, a guard and a context check through the seam", func(e *env) rig {
	word, guard := new(seam.Int64), new(seam.Guard)
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			must(seam.Err(e.ctx))
			seam.Step("step")
			guard.Lock()
			word.CompareAndSwap(word.Load(), 1)
			guard.Unlock()
		}
		return n
	}}
}}

var withoutSeam = side{"the same, direct", func(e *env) rig {
	word, guard := new(atomic.Int64), new(sync.Mutex)
	return rig{call: func() (n int) {
		for ; e.running(); n++ {
			must(e.ctx.Err())
			guard.Lock()
			word.CompareAndSwap(word.Load(), 1)
			guard.Unlock()
		}
		return n
	}}
}}
