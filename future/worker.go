package future

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/collections/collections/internal/detached"
	"github.com/collections/collections/internal/seam"
	"github.com/collections/collections/queue"
)

// worker is one member of an executor's crew.
type worker struct {
	*Executor
	// alarm ends an idle wait. It is kept from one wait to the next, because a
	// timer costs more than a short task does. So it may ring early, never late.
	alarm     context.Context
	stopAlarm context.CancelFunc
	// detached is the last task's context. It is dropped when the worker has no
	// more work, so that it keeps no values alive.
	detached *detached.Context
}

func (w *worker) work() {
	retired := false
	defer func() {
		if v := recover(); v != nil {
			panic(v) // it ends the program, and no successor may let Shutdown return first
		}
		if !retired {
			seam.Go(w.work) // a task called runtime.Goexit
		}
	}()
	for j, ok := w.next(); ok; j, ok = w.next() {
		w.dispatch(j)
	}
	retired = true
	w.clearAlarm()
	w.hire() // for a task whose submitter still counted on this worker
	w.windDown()
}

// next returns a job, or retires the worker and reports false.
func (w *worker) next() (job, bool) {
	if w.retireIfSurplus() {
		return job{}, false
	}
	j, err := w.jobs.TryTake()
	ok := err == nil
	if !ok {
		j, ok = w.idle()
	}
	// A Resize may have come since the last look, and j after it. To run j would
	// then break the new limit.
	if ok && w.retireIfSurplus() {
		w.send(j)
		return job{}, false
	}
	return j, ok
}

// idle waits for a job, or retires the worker and reports false.
func (w *worker) idle() (job, bool) {
	w.detached = nil
	since := seam.Clock()
	for left := w.cfg.IdleTimeout; left > 0; left = w.cfg.IdleTimeout - (seam.Clock() - since) {
		w.setAlarm(left)
		// A Resize before this look may have missed the alarm. One after it rings it.
		if w.retireIfSurplus() {
			return job{}, false
		}
		j, err := w.jobs.Take(w.alarm)
		if err == nil {
			return j, true
		}
		if errors.Is(err, queue.ErrClosed) {
			break
		}
		w.clearAlarm()
	}
	w.retire()
	return job{}, false
}

func (w *worker) setAlarm(d time.Duration) {
	if w.alarm == nil {
		w.alarm, w.stopAlarm = seam.WithTimeout(w.currentShift(), d)
	}
}

func (w *worker) clearAlarm() {
	if w.alarm != nil {
		w.stopAlarm()
		w.alarm, w.stopAlarm = nil, nil
	}
}

func (w *worker) dispatch(j job) {
	if seam.Err(w.lifetime) != nil {
		w.discard(j)
	} else if j.fn != nil {
		w.started()
		w.execute(w.contextFor(j), j.fn)
	} else if t := w.redeem(); t != nil {
		w.detached = nil
		w.started()
		t.run(w.finished)
	}
}

// contextFor saves an allocation for each task in a burst from one context.
func (w *worker) contextFor(j job) context.Context {
	// On other kinds of context, == can panic.
	canCompare := reflect.TypeOf(j.values).Kind() == reflect.Pointer || j.values == context.Background()
	if w.detached == nil || !canCompare || j.values != w.detached.Values {
		w.detached = detached.New(w.lifetime, j.values)
	}
	return w.detached
}
