package main

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/collections/collections/internal/testkit"
)

const (
	lanes       = 3 // rounds that run side by side
	reportEvery = 30 * time.Second
)

// heapSlack allows for what the runtime keeps, such as the records of dead
// goroutines, of which each processor has a cache.
var heapSlack = int64(2<<20 + runtime.GOMAXPROCS(0)*64<<10)

// A workload plays one round. It returns when all that it started has ended.
type workload struct {
	name string
	play func(*actor)
}

type soak struct {
	workloads []workload
	duration  time.Duration // at least one pass runs, however short this is
	stall     time.Duration
	busy      int // goroutines that only compute
	seed      uint64
	out       io.Writer
}

// run stops at the first failure.
func (s soak) run() error {
	s.printf("seed %d, %d workloads in both fairness modes, for %v", s.seed, len(s.workloads), s.duration)
	defer keepBusy(s.busy)()
	goroutines, heap := testkit.Goroutines(), testkit.LiveHeap()
	start, nextReport := time.Now(), reportEvery
	var checks int64
	for pass := uint64(1); ; pass++ {
		n, err := s.pass(rand.New(rand.NewPCG(s.seed, pass)))
		if err == nil {
			err = s.awaitGoroutines(goroutines)
		}
		grown := testkit.LiveHeap() - heap
		if err == nil && grown > heapSlack {
			err = fmt.Errorf("the heap has grown by %d KiB", grown>>10)
		}
		if err != nil {
			return fmt.Errorf("pass %d of -seed %d failed:\n%w", pass, s.seed, err)
		}

		checks += n
		elapsed := time.Since(start)
		if elapsed >= min(nextReport, s.duration) {
			s.printf("%v: %d passes, %d checks, heap %+d KiB", elapsed.Round(time.Second), pass, checks, grown>>10)
			nextReport += reportEvery
		}
		if elapsed >= s.duration {
			s.printf("ok")
			return nil
		}
	}
}

// keepBusy starts n goroutines that run until the scheduler preempts them. A waiter
// that is woken must then wait for a processor, as it does in a busy server.
func keepBusy(n int) (stop func()) {
	var stopped atomic.Bool
	var running sync.WaitGroup
	for range n {
		running.Go(func() {
			for !stopped.Load() { //nolint:revive // the loop is the load
			}
		})
	}
	return func() {
		stopped.Store(true)
		running.Wait()
	}
}

func (s soak) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(s.out, format+"\n", args...) // the exit status carries the verdict
}

// pass plays every workload in both modes, in random order, while inspection comes and goes.
func (s soak) pass(rng *rand.Rand) (checks int64, err error) {
	var rounds []*round
	for _, w := range s.workloads {
		rounds = append(rounds, &round{workload: w, seed: rng.Uint64()}, &round{workload: w, seed: rng.Uint64(), fair: true})
	}
	rng.Shuffle(len(rounds), func(i, j int) { rounds[i], rounds[j] = rounds[j], rounds[i] })

	over := make(chan struct{})
	inspector := &round{workload: inspection(over), seed: rng.Uint64()}
	inspected := inspector.start()

	var playing sync.WaitGroup
	busy := make(chan struct{}, lanes)
	for _, r := range rounds {
		busy <- struct{}{}
		if slices.ContainsFunc(rounds, func(r *round) bool { return r.err() != nil }) {
			break // or a fault that every round meets would cost a stall for each
		}
		playing.Go(func() {
			s.watch(r, r.start())
			<-busy
		})
	}
	playing.Wait()
	close(over)
	s.watch(inspector, inspected)

	for _, r := range append(rounds, inspector) {
		checks += r.checks.Load()
		err = errors.Join(err, r.err())
	}
	return checks, err
}

// watch is the watchdog. It returns when the round has ended or is given up for stuck.
func (s soak) watch(r *round, done <-chan struct{}) {
	select {
	case <-done:
	case <-time.After(s.stall):
		r.fail("not finished after %v\n%s", s.stall, stacks())
	}
}

// awaitGoroutines gives goroutines that are on their way out the time to go.
func (s soak) awaitGoroutines(want int) error {
	for deadline := time.Now().Add(s.stall); testkit.Goroutines() > want; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			return fmt.Errorf("%d goroutines are left over\n%s", testkit.Goroutines()-want, stacks())
		}
	}
	return nil
}

// stacks groups the goroutines by their stack and by the round that started them.
func stacks() string {
	var b strings.Builder
	_ = pprof.Lookup("goroutine").WriteTo(&b, 1) // a Builder never fails
	return b.String()
}
