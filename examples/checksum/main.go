// Checksum prints the SHA-256 sum of every regular file under the given paths,
// or under the current folder, as sha256sum would and in filepath.WalkDir's order.
//
//	go run ./examples/checksum [PATH...]
//
// A path that is given and is no folder is read as sha256sum reads it: through a
// symbolic link, from a pipe, or from standard input if it is "-". Inside a folder,
// links and special files are skipped.
//
// It names on standard error whatever it cannot read, goes on with the rest, and
// then exits with status 1.
//
// The program is a pipeline. Each file becomes a future, which goes into two queues:
//
//	       ┌─> todo ────> workers run it, with a buffer from a pool
//	walker ┤
//	       └─> inOrder ─> the printer waits for its result
//
// Workers finish in any order, and the second queue restores the walker's. Both
// are bounded, so a slow file or a slow reader holds the walker back.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"sync"

	"github.com/collections/collections/future"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
)

const (
	inFlight   = 256 // how many files the walker may be ahead of the printer
	bufferSize = 128 << 10

	exitFailed      = 1
	exitInterrupted = 130 // what a shell reports for Ctrl-C
)

// A task computes one line of the output.
type task = *future.FutureTask[string]

func main() {
	roots := os.Args[1:]
	if len(roots) == 0 {
		roots = []string{"."}
	}
	ctx, _ := signal.NotifyContext(context.Background(), os.Interrupt)

	// Get gives up on Ctrl-C even if the work is stuck in a read or a write.
	status, err := future.Go(ctx, func(ctx context.Context) (int, error) {
		return run(ctx, roots, os.Stdin, os.Stdout, os.Stderr)
	}).Get(ctx)
	switch {
	case ctx.Err() != nil:
		status = exitInterrupted
	case err != nil:
		fmt.Fprintln(os.Stderr, "checksum:", err)
		status = exitFailed
	}
	os.Exit(status)
}

// run returns the exit status, or the error that kept it from finishing.
func run(ctx context.Context, roots []string, stdin io.Reader, stdout, stderr io.Writer) (status int, err error) {
	workers := runtime.GOMAXPROCS(0)
	buffers, err := pool.New(pool.Config[[]byte]{
		New:     func(context.Context) ([]byte, error) { return make([]byte, bufferSize), nil },
		MaxSize: workers,
	})
	if err != nil {
		return 0, err
	}
	todo := queue.NewArrayBlockingQueue[task](inFlight)
	inOrder := queue.NewArrayBlockingQueue[task](inFlight)

	// However run ends, one cancellation wakes every stage.
	ctx, cancel := context.WithCancel(ctx)
	var stages sync.WaitGroup
	defer func() {
		cancel()
		stages.Wait()
		err = errors.Join(err, buffers.Close(context.Background()))
	}()

	stages.Go(func() {
		err := walk(roots, func(f file) error {
			t := future.NewFutureTask(ctx, func(ctx context.Context) (string, error) {
				return sumLine(ctx, f, stdin, buffers)
			})
			if err := inOrder.Put(ctx, t); err != nil {
				return err
			}
			if f.stream { // it may be given twice, and two readers would share its bytes
				t.Run()
				return nil
			}
			return todo.Put(ctx, t)
		})
		todo.Close() // a closed queue still hands out what it holds
		inOrder.CloseWithError(err)
	})
	for range workers {
		stages.Go(func() {
			for t := range todo.Consume(ctx) { // the printer reports why the work ended
				t.Run()
			}
		})
	}

	for t, err := range inOrder.TakeEach(ctx) {
		if err != nil {
			return 0, err
		}
		line, err := t.Get(ctx)
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		if err != nil {
			_, _ = fmt.Fprintln(stderr, "checksum:", err) // the status tells of it anyway
			status = exitFailed
		} else if _, err := io.WriteString(stdout, line); err != nil {
			return 0, err
		}
	}
	return status, nil
}

// sumLine reads a file through a borrowed buffer, and returns its line.
func sumLine(ctx context.Context, f file, stdin io.Reader, buffers *pool.Pool[[]byte]) (string, error) {
	if f.err != nil {
		return "", f.err
	}
	input := stdin
	if f.path != standardInput {
		opened, err := os.Open(f.path)
		if err != nil {
			return "", err
		}
		defer opened.Close() //nolint:errcheck // it was only read
		input = opened
	}
	lease, err := buffers.Acquire(ctx)
	if err != nil {
		return "", err
	}
	defer lease.Release()

	hash, buffer := sha256.New(), lease.Value()
	for ctx.Err() == nil {
		n, err := input.Read(buffer)
		hash.Write(buffer[:n])
		if err == io.EOF {
			return format(hash.Sum(nil), f.path), nil
		}
		if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}

var escaper = strings.NewReplacer(`\`, `\\`, "\n", `\n`, "\r", `\r`)

// format follows sha256sum: a line whose name needs escaping begins with a backslash.
func format(sum []byte, path string) string {
	if escaped := escaper.Replace(path); escaped != path {
		return fmt.Sprintf("\\%x  %s\n", sum, escaped)
	}
	return fmt.Sprintf("%x  %s\n", sum, path)
}
