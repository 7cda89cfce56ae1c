package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"
)

// minLoadedTime spans several of the scheduler's time slices, which last 10 to
// 20 ms. In a shorter sample a side might never have to give way to the load.
const minLoadedTime = 100 * time.Millisecond

// options say what to measure, for how long, and where the results go.
type options struct {
	match                             *regexp.Regexp
	targetsOnly, scaling, sizes, list bool
	settings                          []setting
	procs, rounds                     int
	idleTime, loadedTime              time.Duration
	save, docs, cpuProfile            string
}

func parseFlags(args []string, usage io.Writer) (options, error) {
	var o options
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(usage)
	pattern := flags.String("run", "", "measure only the rows whose names match `regexp`")
	settings := flags.String("settings", "idle,busy,server", "measure in each setting of this `list`")
	flags.BoolVar(&o.targetsOnly, "targets", false, "measure only the rows that have a target")
	flags.BoolVar(&o.scaling, "scaling", false, "measure the scaling table instead of the comparisons")
	flags.BoolVar(&o.sizes, "sizes", false, "print the table of sizes instead of the comparisons")
	flags.BoolVar(&o.list, "list", false, "print the chosen rows and measure nothing")
	flags.IntVar(&o.procs, "procs", runtime.GOMAXPROCS(0), "set GOMAXPROCS to `n`")
	flags.IntVar(&o.rounds, "rounds", 5, "take `n` rounds of three samples for each result")
	flags.DurationVar(&o.idleTime, "idle-time", 50*time.Millisecond, "length of an idle sample")
	flags.DurationVar(&o.loadedTime, "loaded-time", 240*time.Millisecond, "length of a loaded sample")
	flags.StringVar(&o.save, "save", "", "merge the results into the JSON `file`")
	flags.StringVar(&o.docs, "docs", "", "measure nothing, and rewrite the pages and the chart from the JSON `file`")
	flags.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile to `file`, tagged with row, setting and side")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q: choose rows with -run", flags.Arg(0))
	case o.docs != "" && flags.NFlag() > 1:
		return o, errors.New("-docs measures nothing, so it takes no other flag")
	case o.scaling && o.targetsOnly:
		return o, errors.New("-scaling has no targets, so it cannot be combined with -targets")
	case o.procs < 1:
		return o, errors.New("-procs must be at least 1")
	case o.rounds < 1:
		return o, errors.New("-rounds must be at least 1")
	case o.idleTime <= 0:
		return o, errors.New("-idle-time must be positive")
	case o.loadedTime < minLoadedTime:
		return o, fmt.Errorf("-loaded-time must be at least %v, or a sample may escape the load", minLoadedTime)
	}
	for name := range strings.SplitSeq(*settings, ",") {
		if !slices.Contains(allSettings, setting(name)) {
			return o, fmt.Errorf("-settings: %q is not one of %v", name, allSettings)
		}
		o.settings = append(o.settings, setting(name))
	}
	var err error
	if o.match, err = regexp.Compile(*pattern); err != nil {
		return o, fmt.Errorf("-run: %w", err)
	}
	return o, nil
}

func (o options) sampleTime(s setting) time.Duration {
	if s == idle {
		return o.idleTime
	}
	return o.loadedTime
}
