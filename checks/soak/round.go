package main

import (
	"context"
	"errors"
	"fmt"
	"runtime/pprof"
	"sync/atomic"

	"github.com/collections/collections/aqs"
)

// round is one run of a workload, in one fairness mode.
type round struct {
	workload
	fair bool
	seed uint64

	checks  atomic.Int64 // added up as each actor ends
	failure atomic.Pointer[error]
}

func (r *round) String() string {
	if r.fair {
		return r.name + " (fair)"
	}
	return r.name
}

// start plays the round. Its goroutines carry a label, which shows in a dump.
func (r *round) start() (done <-chan struct{}) {
	ended := make(chan struct{})
	go pprof.Do(context.Background(), pprof.Labels("round", r.String()), func(context.Context) {
		defer close(ended)
		newActor(r, r.seed).perform(r.play)
	})
	return ended
}

// options gives a value the round's fairness mode and name.
func (r *round) options() []aqs.Option {
	if r.fair {
		return []aqs.Option{aqs.Named(r.name), aqs.Fair()}
	}
	return []aqs.Option{aqs.Named(r.name)}
}

// fail keeps the first failure, since the rest mostly follow from it.
func (r *round) fail(format string, args ...any) {
	err := errors.New(r.String() + ": " + fmt.Sprintf(format, args...))
	r.failure.CompareAndSwap(nil, &err)
}

func (r *round) err() error {
	if err := r.failure.Load(); err != nil {
		return *err
	}
	return nil
}
