package pool

import (
	"context"
	"runtime/debug"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
)

// protect calls the named callback, and then done, however that ends. A panic is
// recovered. crash describes it or a Goexit, and is nil after a return.
func protect(name string, callback func(), done func(crash error)) {
	returned := false
	defer func() {
		var crash error
		if !returned {
			crash = describeCrash(name, recover())
		}
		done(crash)
	}()
	callback()
	returned = true
}

func describeCrash(name string, recovered any) error {
	switch v := recovered.(type) {
	case nil:
		return pkg.Errorf("%s called runtime.Goexit\n\n%s", name, debug.Stack())
	case error:
		return pkg.Errorf("%s panicked: %w\n\n%s", name, v, debug.Stack())
	default:
		return pkg.Errorf("%s panicked: %v\n\n%s", name, v, debug.Stack())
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

// report sends err, if there is one, to Config.OnError. That gets a goroutine of
// its own, where it can hold up nothing but Close. The guard is held.
func (p *Pool[T]) report(err error) {
	if err == nil || p.cfg.OnError == nil {
		return
	}
	p.reporting++
	goUnlabeled(func() {
		protect("OnError", func() { p.cfg.OnError(err) }, func(error) { p.finishReport(nil) })
	})
}

// finishReport follows a callback that is counted in reporting.
func (p *Pool[T]) finishReport(crash error) {
	p.guard.Lock()
	p.reporting--
	p.report(crash)
	p.commit()
}
