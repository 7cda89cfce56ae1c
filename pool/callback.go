package pool

import (
	"context"

	"github.com/collections/collections/internal/catch"
	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
)

// protect calls the named callback, and then done, however that ends. A panic is
// recovered. crash describes it or a Goexit, and is nil after a return.
func protect(name string, callback func(), done func(crash error)) {
	catch.Run(callback, func(crash *catch.Crash) { done(describeCrash(name, crash)) })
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
