package pool_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/collections/collections/pool"
)

func ExamplePool() {
	ctx := context.Background()
	buffers, err := pool.New(pool.Config[*bytes.Buffer]{
		MaxSize: 4,
		New:     func(context.Context) (*bytes.Buffer, error) { return new(bytes.Buffer), nil },
		Reset:   func(b *bytes.Buffer) error { b.Reset(); return nil },
	})
	if err != nil {
		log.Fatal(err)
	}

	for _, name := range []string{"Ada", "Grace"} {
		err := buffers.Do(ctx, func(lease pool.Lease[*bytes.Buffer]) error {
			fmt.Fprintf(lease.Value(), "Hello, %s", name)
			fmt.Println(lease.Value())
			return nil
		})
		if err != nil {
			log.Fatal(err)
		}
	}
	stats := buffers.Stats()
	fmt.Println(stats.Acquired, "loans of", stats.Created, "buffer")
	fmt.Println(buffers.Close(ctx))
	// Output:
	// Hello, Ada
	// Hello, Grace
	// 2 loans of 1 buffer
	// <nil>
}

// A deferred Release is safe beside a Discard: only the first of them counts.
func ExampleLease() {
	ctx := context.Background()
	sessions, err := pool.New(pool.Config[string]{
		MaxSize: 1,
		New:     func(context.Context) (string, error) { return "session", nil },
		Destroy: func(s string) { fmt.Println("closing the", s) },
	})
	if err != nil {
		log.Fatal(err)
	}

	send := func(string) error { return errors.New("connection reset") }
	request := func() error {
		lease, err := sessions.Acquire(ctx)
		if err != nil {
			return err
		}
		defer lease.Release()
		if err := send(lease.Value()); err != nil {
			lease.Discard()
			return err
		}
		return nil
	}
	fmt.Println(request())
	fmt.Println(sessions.Close(ctx))
	// Output:
	// closing the session
	// connection reset
	// <nil>
}

// A pool of connections checks them before a loan, and lets them age.
func ExampleConfig() {
	type conn struct {
		id      int
		dropped bool
	}
	ctx, dialed := context.Background(), 0
	conns, err := pool.New(pool.Config[*conn]{
		Name:        "backend",
		MaxSize:     1,
		MaxIdleTime: 5 * time.Minute,
		MaxLifetime: time.Hour,
		New: func(context.Context) (*conn, error) {
			dialed++
			return &conn{id: dialed}, nil
		},
		Validate: func(_ context.Context, c *conn) error {
			if c.dropped {
				return errors.New("no answer")
			}
			return nil
		},
		Destroy: func(c *conn) { fmt.Println("closing", c.id) },
		OnError: func(err error) { log.Print(err) },
	})
	if err != nil {
		log.Fatal(err)
	}

	for range 2 {
		lease, err := conns.Acquire(ctx)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("using", lease.Value().id)
		lease.Value().dropped = true
		lease.Release()
	}
	fmt.Println(conns.Close(ctx))
	// Output:
	// using 1
	// closing 1
	// using 2
	// closing 2
	// <nil>
}
