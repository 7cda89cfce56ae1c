package pool

import (
	"context"

	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/list"
	"github.com/collections/collections/internal/seam"
)

// protect calls the named callback without the guard. However that ends, it then calls
// done with the guard held. A panic is recovered; crash describes it or a Goexit, and is
// nil after a return.
func (p *Pool[T]) protect(name string, callback func(), done func(crash error)) {
	running := list.Node[int64]{Value: seam.GoroutineID()}
	p.guard.Lock()
	p.callbacks.Push(&running)
	p.guard.Unlock()
	catch.Run(callback, func(crash *catch.Crash) {
		err := describeCrash(name, crash)
		p.guard.Lock()
		running.Unlink()
		done(err)
		p.unlock()
	})
}

func describeCrash(name string, crash *catch.Crash) error {
	if crash == nil {
		return nil
	}
	switch v := crash.Value.(type) {
	case nil:
		return pkg.Errorf("%s called runtime.Goexit\n\n%s", name, crash.Stack)
	case error:
		return pkg.Errorf("%s panicked: %w\n\n%s", name, v, crash.Stack)
	default:
		return pkg.Errorf("%s panicked: %v\n\n%s", name, v, crash.Stack)
	}
}

// goUnlabeled starts a goroutine for a callback that has no context, and so must not
// inherit the profiler labels of the goroutine that happens to start it.
func goUnlabeled(f func()) {
	seam.Go(func() {
		detached.Label(context.Background())
		f()
	})
}
