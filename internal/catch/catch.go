// Package catch is the library's one way to survive a callback that panics or calls
// runtime.Goexit.
package catch

import "runtime/debug"

// A Crash describes a function that did not return.
type Crash struct {
	Value any    // what the function panicked with, or nil after runtime.Goexit
	Stack []byte // the stack of its goroutine at that moment
}

// Run calls fn, and then calls done however fn has ended. The crash is nil if fn returned.
//
// A panic is recovered, and Run returns after done. A Goexit cannot be stopped, so Run
// does not return after one. In both cases the frames that failed are still on the stack
// while done runs, so done can resume a panic without losing its trace.
func Run(fn func(), done func(crash *Crash)) {
	returned := false
	defer func() {
		if !returned {
			done(&Crash{Value: recover(), Stack: debug.Stack()})
		}
	}()
	fn()
	returned = true
	done(nil)
}
