package pool

import (
	"fmt"
	"log"
	"strings"
)

// The methods below need the guard.

// report sends err, if there is one, to Config.OnError or else the standard logger.
func (p *Pool[T]) report(err error) {
	switch {
	case err == nil:
	case p.cfg.OnError == nil:
		p.log("%v", err)
	default:
		p.startReport("OnError", func() { p.cfg.OnError(err) }, func(crash error) { p.log("%v", crash) })
	}
}

// reportFailure is report for a call of New that failed or hung. The logger gets only the
// first of a run, so that an outage does not flood it.
func (p *Pool[T]) reportFailure(err error) {
	switch {
	case p.cfg.OnError != nil:
		p.report(err)
	case !p.failureLogged:
		p.failureLogged = true
		p.log("cannot make an object: %v (further failures are not logged until New succeeds)", err)
	}
}

// log formats err on the report's goroutine, so that no Error method runs under the guard.
func (p *Pool[T]) log(format string, err error) {
	name := "pool"
	if p.cfg.Name != "" {
		name = fmt.Sprintf("pool %q", p.cfg.Name)
	}
	p.startReport("the logger", func() {
		log.Printf("%s: %s", name, strings.TrimPrefix(fmt.Sprintf(format, err), "pool: "))
	}, func(error) {}) // nobody is left to tell
}

// startReport runs a callback on a goroutine of its own, where it can hold up nothing
// but Close. If the callback crashes, onCrash is called with the guard held.
func (p *Pool[T]) startReport(name string, callback func(), onCrash func(error)) {
	p.reporting++
	goUnlabeled(func() {
		p.protect(name, callback, func(crash error) {
			p.reporting--
			if crash != nil {
				onCrash(crash)
			}
		})
	})
}
