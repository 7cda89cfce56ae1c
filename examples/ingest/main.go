// Command ingest is an HTTP service that appends JSON events to a file, one on
// each line. It listens on the loopback interface only.
//
//	go run . -port 8080 -out events.jsonl
//	curl -d '{"cpu": 0.93}' http://127.0.0.1:8080/telemetry
//	curl -d '{"user": 17, "action": "login"}' http://127.0.0.1:8080/audit
//	curl http://127.0.0.1:8080/metrics
//
// Events are written in batches. A batch is flushed when it has 500 events, or
// 20 ms after its first. The two kinds differ in what happens when the disk
// cannot keep up:
//
//   - Telemetry is answered at once, with 202. When its queue is full, the oldest
//     event is dropped to make room.
//   - An audit event is never dropped. Its request waits for room, and then for
//     the flush, so the answer 204 means that the event is on the disk. If there is
//     no room within 10 s, the event is refused with 503.
//
// The page /metrics shows Prometheus how full the queues are, how many events were
// dropped, and how long audit requests waited for room.
//
// On Ctrl-C the service stops listening, writes all that it has accepted and
// prints its totals. A second Ctrl-C ends it at once. If a write fails, it answers
// the waiting requests with an error and exits with status 1.
//
// Start reading at pipeline.go, which has the queues and their consumer.
// handler.go turns requests into events, and this file starts and stops the rest.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"
)

const (
	// readTimeout is how long a client may take to send a request.
	readTimeout = 10 * time.Second
	// shutdownGrace is how long the requests under way may delay a shutdown.
	shutdownGrace = 5 * time.Second
)

func main() {
	log.SetFlags(0)
	log.SetPrefix("ingest: ")
	port := flag.Int("port", 8080, "the port on 127.0.0.1; 0 picks a free one")
	path := flag.String("out", "events.jsonl", "the `file` to append to")
	capacity := flag.Int("queue", 4096, "the most `events` of each kind that wait to be written")
	flag.Parse()
	if flag.NArg() > 0 || *capacity < 1 {
		log.Print("there are no arguments besides the flags, and -queue must be at least 1")
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*port, *path, *capacity); err != nil {
		log.Fatal(err)
	}
}

func run(port int, path string, capacity int) error {
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
	if err != nil {
		return err
	}
	out, err := openEventFile(path)
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	ctx := untilInterrupted()
	log.Printf("listening on http://%s", listener.Addr())

	sum, err := serve(ctx, listener, startPipeline(out, capacity))
	log.Printf("accepted %d, written %d, dropped %d, failed %d", sum.accepted, sum.written, sum.dropped, sum.failed)
	return errors.Join(err, out.Close())
}

// serve feeds p until ctx ends or something fails, and then shuts down from the
// front to the back: first the server, then the queues, and the writer last.
func serve(ctx context.Context, listener net.Listener, p *pipeline) (totals, error) {
	server := &http.Server{Handler: newHandler(p), ReadTimeout: readTimeout}
	stopped := make(chan error, 1)
	go func() { stopped <- server.Serve(listener) }()

	var serveErr error
	select {
	case <-ctx.Done():
	case <-p.writer.Done(): // a write has failed, and close will say how
	case err := <-stopped:
		serveErr = fmt.Errorf("serving: %w", err)
	}

	// The writer is still running, so the audit requests under way get their answers.
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		// A handler may outlive this. Its put then either is in time to be
		// written or gets an error, since a closed queue is safe to use.
		serveErr = errors.Join(serveErr, server.Close())
	}
	sum, err := p.close()
	return sum, errors.Join(serveErr, err)
}

// untilInterrupted returns a context that ends at the first Ctrl-C or SIGTERM.
// The second ends the program, for the day when the disk hangs.
func untilInterrupted() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		log.Print("finishing; press Ctrl-C again to quit at once")
		cancel()
		<-signals
		log.Print("quitting; accepted events may be lost")
		os.Exit(130)
	}()
	return ctx
}
