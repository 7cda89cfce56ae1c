package pool

import (
	"fmt"
	"log"
	"strings"
)

// report sends err, if there is one, to Config.OnError or else the standard logger. That
// gets a goroutine of its own, where it can hold up nothing but Close. The guard is held.
func (p *Pool[T]) report(err error) {
	if err == nil {
		return
	}
	p.reporting++
	goUnlabeled(func() {
		if p.cfg.OnError == nil {
			defer p.finishReport(nil)
			p.log(err)
			return
		}
		protect("OnError", func() { p.cfg.OnError(err) }, func(crash error) {
			defer p.finishReport(nil)
			if crash != nil {
				p.log(crash)
			}
		})
	})
}

// reportFailure is report for a call of New that failed or hung. The logger gets only the
// first of a run, so that an outage does not flood it. The guard is held.
func (p *Pool[T]) reportFailure(err error) {
	switch {
	case p.cfg.OnError != nil:
		p.report(err)
	case !p.failureLogged:
		p.failureLogged = true
		p.report(firstFailure{err})
	}
}

// firstFailure is formatted only when it is logged, so no Error method runs under the guard.
type firstFailure struct{ err error }

func (f firstFailure) Error() string {
	return fmt.Sprintf("cannot make an object: %v (further failures are not logged until New succeeds)", f.err)
}

func (p *Pool[T]) log(err error) {
	name := "pool"
	if p.cfg.Name != "" {
		name = fmt.Sprintf("pool %q", p.cfg.Name)
	}
	log.Printf("%s: %s", name, strings.TrimPrefix(err.Error(), "pool: "))
}

// finishReport follows a callback that is counted in reporting.
func (p *Pool[T]) finishReport(crash error) {
	p.guard.Lock()
	p.reporting--
	p.report(crash)
	p.commit()
}
