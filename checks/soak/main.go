// Soak runs every type of the library under mixed load, with random
// cancellations, deadlines, panics and closes, for as long as it is told to.
//
//	go run ./checks/soak -duration 10m
//
// The work comes in short rounds, each on fresh values and with a fixed amount
// to do. Under endless load the next release would make up for a lost wake-up;
// at the end of a round there is none, so the round hangs, and the watchdog
// prints every stack. A pass is one round of each workload in each fairness mode.
// After each pass, the goroutines and the heap must be back where they began.
//
// The seed fixes the sizes and the random choices of each round, but not the
// schedule. To look into a failure, repeat its seed and name its workload with -run.
package main

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"time"
)

var workloads = slices.Concat(
	lockWorkloads, conditionWorkloads, barrierWorkloads, queueWorkloads, selectWorkloads,
	keyedWorkloads,
	futureWorkloads, executorWorkloads, broadcastWorkloads, poolWorkloads, longLivedWorkloads,
)

func main() {
	s := soak{out: os.Stdout}
	flag.DurationVar(&s.duration, "duration", time.Minute, "how long to run")
	flag.DurationVar(&s.stall, "stall", 30*time.Second, "how long a round may take before it counts as stuck")
	flag.Uint64Var(&s.seed, "seed", rand.Uint64(), "the seed of all random choices; a new one each time")
	flag.IntVar(&s.busy, "busy", 0, "how many goroutines compute beside the workloads, as in a busy server")
	pattern := flag.String("run", "", "run only the workloads whose names match this `regexp`")
	flag.Parse()

	var err error
	if s.workloads, err = matching(*pattern); err != nil {
		exit(2, err)
	}
	if flag.NArg() > 0 || s.duration < 0 || s.stall <= 0 || s.busy < 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := s.run(); err != nil {
		exit(1, err)
	}
}

func exit(status int, err error) {
	fmt.Fprintln(os.Stderr, "soak:", err)
	os.Exit(status)
}

func matching(pattern string) ([]workload, error) {
	re, err := regexp.Compile(pattern)
	if err != nil {
		return nil, fmt.Errorf("-run: %w", err)
	}
	var chosen []workload
	var names []string
	for _, w := range workloads {
		if names = append(names, w.name); re.MatchString(w.name) {
			chosen = append(chosen, w)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("-run: %q matches none of %v", pattern, names)
	}
	return chosen, nil
}
