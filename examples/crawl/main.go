// Crawl checks the links of a web site.
//
//	go run -C examples/crawl . [-limit 16] [-per-host 4] [-timeout 10s] [-progress 1s] URL
//
// It reads every page that can be reached from URL on the same host, and requests
// each link once, also those to other hosts. It leaves out what a host's robots.txt
// disallows. After status 429 or 503 it pauses that host, for as long as the server asks
// if that is at most a minute, and tries again up to eight times.
//
// It prints the links that are broken or could not be checked, in sorted order and
// without their passwords. It exits with status 1 if there are any, or with 2 if it could
// not do the check.
//
// The program is built on a KeyedQueue of requests, whose keys are the hosts:
//
//   - The hosts take turns, and ActivePerKey limits the requests to each.
//   - Retry pauses a busy host, while the workers go on with the others.
//   - A request adds more requests, and WaitIdle knows when all are done.
//
// A Group runs the workers, and Every prints the progress.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/url"
	"os"
	"os/signal"
	"time"

	"github.com/collections/collections/future"
)

const (
	exitBroken = 1
	exitFailed = 2
)

type options struct {
	start             *url.URL
	limit, perHost    int
	timeout, progress time.Duration
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	opts, err := parseFlags(args, stderr)
	if errors.Is(err, flag.ErrHelp) {
		return 0
	}
	var broken []string
	if err == nil {
		broken, err = check(ctx, opts, stderr)
	}
	for _, line := range broken {
		if _, writeErr := fmt.Fprintln(stdout, line); writeErr != nil {
			err = writeErr
		}
	}
	switch {
	case err != nil:
		_, _ = fmt.Fprintln(stderr, "crawl:", err)
		return exitFailed
	case len(broken) > 0:
		return exitBroken
	}
	return 0
}

// check crawls the site, and meanwhile reports its progress.
func check(ctx context.Context, opts options, progress io.Writer) (broken []string, err error) {
	executor, err := future.NewExecutor(future.ExecutorConfig{Name: "progress", Workers: 1})
	if err != nil {
		return nil, err
	}
	// Shutdown ends the progress lines, and waits for one that is being written.
	defer func() { err = errors.Join(err, executor.Shutdown(context.WithoutCancel(ctx))) }()

	c := newCrawler(opts)
	if _, err := future.Every(ctx, executor, opts.progress, func(context.Context) error {
		_, err := fmt.Fprintln(progress, c.progress())
		return err
	}); err != nil {
		return nil, err
	}
	return c.crawl(ctx)
}

func parseFlags(args []string, usage io.Writer) (opts options, err error) {
	flags := flag.NewFlagSet("crawl", flag.ContinueOnError)
	flags.SetOutput(usage)
	flags.IntVar(&opts.limit, "limit", 16, "the most links that are checked at once")
	flags.IntVar(&opts.perHost, "per-host", 4, "the most requests to one host at once")
	flags.DurationVar(&opts.timeout, "timeout", 10*time.Second, "how long one request may take")
	flags.DurationVar(&opts.progress, "progress", time.Second, "the time between progress lines")
	if err := flags.Parse(args); err != nil {
		return opts, err
	}
	if opts.limit <= 0 || opts.perHost <= 0 || opts.timeout <= 0 || opts.progress <= 0 {
		return opts, errors.New("the value of every flag must be positive")
	}
	if flags.NArg() != 1 {
		return opts, errors.New("usage: crawl [flags] URL")
	}
	if opts.start, _ = (document{base: new(url.URL)}).resolve(flags.Arg(0)); opts.start == nil {
		return opts, fmt.Errorf("%s is not an http or https URL", quoteRef(flags.Arg(0)))
	}
	return opts, nil
}
