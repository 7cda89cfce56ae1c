// Command bench times this library against its peers and prints Markdown tables.
// Run it from the root of the repository, on a quiet machine:
//
//	go run -C bench . -targets
//
// The method and the flags are described in README.md.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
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

var errNoRows = errors.New("no row matches: -list prints the names")

func run(o options, out io.Writer) (err error) {
	if o.docs != "" {
		return writeDocs("..", o.docs)
	}
	if o.sizes {
		_, err := io.WriteString(out, sizes())
		return err
	}
	if o.save != "" && !o.list {
		// A file that cannot be read or written should fail before anything is measured.
		if err := saveResults(o.save); err != nil {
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
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(o.procs))
	r := runner{options: o, out: out, machine: thisMachine()}
	if o.scaling {
		return r.scale(scalingRows(waiterCounts))
	}
	return r.compare(allRows())
}

// A runner measures the chosen rows. It prints and saves each result as soon as it is known.
type runner struct {
	options
	out     io.Writer
	machine string
}

func (r runner) compare(rows []row) error {
	rows = slices.DeleteFunc(rows, func(row row) bool {
		return !r.match.MatchString(row.name) || r.targetsOnly && !row.hasTarget()
	})
	if len(rows) == 0 {
		return errNoRows
	}
	if r.list {
		r.print(rowList(rows))
		return nil
	}
	r.printHead("A ratio is our rate over the peer's. A cell with two figures is ours / peer.\n\n" + resultTable.head())
	var sum summary
	for _, row := range rows {
		for _, s := range r.settings {
			c, err := row.measure(s, r.rounds, r.sampleTime(s))
			if err != nil {
				return fmt.Errorf("%s, %s: %w", row.name, s, err)
			}
			res := result{key: key{row.name, s, r.procs}, comparison: c, Machine: r.machine}
			sum.add(row, res)
			if err := r.report(res, row.resultLine(res)); err != nil {
				return err
			}
		}
	}
	r.print("\n" + sum.String())
	return nil
}

func (r runner) scale(rows []scalingRow) error {
	rows = slices.DeleteFunc(rows, func(row scalingRow) bool { return !r.match.MatchString(row.name) })
	if len(rows) == 0 {
		return errNoRows
	}
	if r.list {
		for _, row := range rows {
			r.print(row.name + "\n")
		}
		return nil
	}
	r.printHead("Every figure is for one waiter.\n\n" + scalingTable.head())
	for _, row := range rows {
		cost, err := row.measure()
		if err != nil {
			return err
		}
		res := result{key: key{row.name, idle, r.procs}, Waiter: cost, Machine: r.machine}
		if err := r.report(res, row.resultLine(cost)); err != nil {
			return err
		}
	}
	return nil
}

func (r runner) report(res result, line string) error {
	r.print(line)
	if r.save == "" {
		return nil
	}
	return saveResults(r.save, res)
}

func (r runner) printHead(text string) {
	r.print(fmt.Sprintf("Measured on %s, at GOMAXPROCS=%d.\n%s", r.machine, r.procs, text))
}

// print ignores errors, because the results may still be saved when the terminal has gone.
func (r runner) print(text string) { _, _ = io.WriteString(r.out, text) }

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
