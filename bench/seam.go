package main

import (
	"sync"
	"sync/atomic"

	"github.com/collections/collections/internal/seam"
)

// seamRows shows what a normal build pays for the schedule explorer's hooks.
func seamRows() []row {
	return []row{versus("seam/1", callers(1), noTarget, throughSeam, withoutSeam)}
}

var throughSeam = side{"atomics, a guard and a context check through the seam", func(s setting) rig {
	word, guard := new(seam.Int64), new(seam.Guard)
	return rig{call: func(from, to int) {
		for range to - from {
			must(seam.Err(s.ctx))
			seam.Step("step")
			guard.Lock()
			word.CompareAndSwap(word.Load(), 1)
			guard.Unlock()
		}
	}}
}}

var withoutSeam = side{"the same, direct", func(s setting) rig {
	word, guard := new(atomic.Int64), new(sync.Mutex)
	return rig{call: func(from, to int) {
		for range to - from {
			must(s.ctx.Err())
			guard.Lock()
			word.CompareAndSwap(word.Load(), 1)
			guard.Unlock()
		}
	}}
}}
