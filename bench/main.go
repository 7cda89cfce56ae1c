// Command bench times this library against its peers and prints Markdown tables.
// Run it from the root of the repository, on a quiet machine:
//
//	go run -C bench .
//
// The method and the flags are described in docs/performance.md.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime/pprof"
	"strings"
	"time"
)

func main() {
	opts, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err == nil {
		err = run(opts, os.Stdout)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// options say what to measure, for how long, and where the results go.
type options struct {
	match       *regexp.Regexp
	targetsOnly bool
	quick       bool
	list        bool
	pairs       int
	sampleTime  time.Duration
	cpuProfile  string
	docsDir     string
	command     string // repeats this run

	maxOps  int   // bounds each sample
	waiters []int // the sizes in the scaling table
}

func parseFlags(args []string, usage io.Writer) (options, error) {
	o := options{
		command: commandLine(args),
		maxOps:  1 << 30, // an operation's number fits an int everywhere
		waiters: []int{10_000, 100_000, million},
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(usage)
	pattern := flags.String("run", "", "only the rows whose names match `regexp`")
	flags.BoolVar(&o.targetsOnly, "targets", false, "only the rows that have a target")
	flags.BoolVar(&o.quick, "quick", false, "ratios only: no tail, work or scaling runs")
	flags.BoolVar(&o.list, "list", false, "print the rows' names and measure nothing")
	flags.IntVar(&o.pairs, "pairs", 7, "interleaved pairs of samples for each ratio")
	flags.DurationVar(&o.sampleTime, "time", 60*time.Millisecond, "length of one sample")
	flags.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile to `file`, tagged with row and side")
	flags.StringVar(&o.docsDir, "docs", "", "rewrite the tables of `dir`/performance.md and draw its chart")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	switch {
	case flags.NArg() > 0:
		return o, fmt.Errorf("unexpected argument %q: choose rows with -run", flags.Arg(0))
	case o.pairs < 1:
		return o, errors.New("-pairs must be at least 1")
	case o.sampleTime <= 0:
		return o, errors.New("-time must be positive")
	}
	var err error
	if o.match, err = regexp.Compile(*pattern); err != nil {
		return o, fmt.Errorf("-run: %w", err)
	}
	return o, nil
}

func commandLine(args []string) string {
	line := "go run -C bench ."
	for _, arg := range args {
		if strings.ContainsAny(arg, ` ^$|*?()[]\`) {
			arg = "'" + arg + "'"
		}
		line += " " + arg
	}
	return line
}

func run(o options, out io.Writer) (err error) {
	p := o.plan()
	names := p.names()
	if len(names) == 0 {
		return errors.New("no row matches: -list prints the names")
	}
	if o.list {
		_, err := fmt.Fprintln(out, strings.Join(names, "\n"))
		return err
	}
	if o.docsDir != "" {
		if _, err := filledPage(o.docsDir, report{}); err != nil { // fail now, not after minutes
			return err
		}
	}
	if o.cpuProfile != "" {
		stop, startErr := startProfile(o.cpuProfile)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, stop()) }()
	}
	rep, err := p.measure(o, out)
	if err != nil || o.docsDir == "" {
		return err
	}
	return writeDocs(o.docsDir, rep)
}

func startProfile(path string) (stop func() error, err error) {
	f, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	if err := pprof.StartCPUProfile(f); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return func() error {
		pprof.StopCPUProfile()
		return f.Close()
	}, nil
}
