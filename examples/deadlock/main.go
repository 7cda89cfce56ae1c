// Deadlock makes two transfers lock two accounts in opposite order, prints the
// report of package inspect, and ends. With -hang it shows another common hang.
//
//	go run ./examples/deadlock              print the report
//	go run ./examples/deadlock -port 6060   also serve it on loopback, until interrupted
//	go run ./examples/deadlock -hang pool   exhaust a pool instead; -help lists the hangs
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/inspect"
	"github.com/collections/collections/barrier"
)

const noPort = -1

func main() {
	port := flag.Int("port", noPort, "serve the page on this `port` of 127.0.0.1; 0 picks a free one")
	hang := flag.String("hang", "", "show the hang of this `name` instead: "+hangNames())
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *hang == "" {
		err = run(ctx, os.Stdout, *port)
	} else {
		err = runHang(ctx, os.Stdout, *port, *hang)
	}
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "deadlock:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, port int) error {
	found := make(chan inspect.Deadlock, 1)
	disable := inspect.Enable(inspect.Config{
		OnDeadlock: func(d inspect.Deadlock) { found <- d },
	})
	defer disable()

	// A cycle counts even though its waits can be cancelled, which is how it ends here.
	var transfers sync.WaitGroup
	defer transfers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	alice, bob := newAccount("alice"), newAccount("bob")
	halfway := barrier.NewCountDownLatch(2)
	transfers.Go(func() { _ = transfer(ctx, alice, bob, 10, halfway) })
	transfers.Go(func() { _ = transfer(ctx, bob, alice, 20, halfway) })

	select {
	case <-found:
	case <-ctx.Done():
		return ctx.Err()
	}
	return report(ctx, out, port)
}

func hangNames() string { return strings.Join(slices.Sorted(maps.Keys(hangs)), ", ") }

// runHang starts one of the hangs, and reports it as soon as package inspect does.
func runHang(ctx context.Context, out io.Writer, port int, name string) error {
	hang := hangs[name]
	if hang == nil {
		return fmt.Errorf("unknown hang %q; the known ones are %s", name, hangNames())
	}
	found := make(chan struct{})
	tell := sync.OnceFunc(func() { close(found) })
	cfg := inspect.Config{TrackHolds: true, StallAfter: time.Second, OnStall: func(inspect.Stall) { tell() }}
	if name == "inversion" {
		cfg.OnInversion = func(inspect.Inversion) { tell() }
	}
	defer inspect.Enable(cfg)()

	ctx, cancel := context.WithCancel(ctx)
	var hanging sync.WaitGroup
	defer hanging.Wait()
	defer cancel()
	failed := make(chan error, 1)
	hanging.Go(func() { failed <- hang(ctx) })

	select {
	case <-found:
	case err := <-failed: // it has been interrupted, or could not start
		return err
	}
	return report(ctx, out, port)
}

func report(ctx context.Context, out io.Writer, port int) error {
	if err := inspect.Dump(out); err != nil || port == noPort {
		return err
	}
	return serve(ctx, out, port)
}

type account struct {
	lock    *aqs.ReentrantLock
	balance int
}

func newAccount(owner string) *account {
	return &account{lock: aqs.NewReentrantLock(aqs.Named("account " + owner)), balance: 100}
}

// transfer has the bug: the order of its locks depends on its arguments. The latch
// only makes sure of the bad timing that a busy server would hit sooner or later.
func transfer(ctx context.Context, from, to *account, amount int, halfway *barrier.CountDownLatch) error {
	from.lock.Lock()
	defer from.lock.Unlock()

	halfway.CountDown()
	if err := halfway.Wait(ctx); err != nil {
		return err
	}

	if err := to.lock.LockContext(ctx); err != nil {
		return err
	}
	defer to.lock.Unlock()
	from.balance -= amount
	to.balance += amount
	return nil
}

// serve shows the page until ctx ends.
func serve(ctx context.Context, out io.Writer, port int) error {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return err
	}
	mux := http.NewServeMux()
	mux.Handle("/debug/waits", inspect.Handler())
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()

	_, _ = fmt.Fprintf(out, "\nServing until interrupted: http://%s/debug/waits\n", listener.Addr())
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
