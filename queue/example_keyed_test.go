package queue_test

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/collections/collections/queue"
)

// A controller reconciles each object after it has changed. Events for a waiting object
// become one, no two workers have the same object, and a failure is retried after a pause.
func ExampleKeyedQueue_controller() {
	ctx := context.Background()
	reconcile := func(name string, version, attempt int) error {
		if name == "db" && attempt < 3 {
			return errors.New("not ready")
		}
		fmt.Printf("%s is at version %d after attempt %d\n", name, version, attempt)
		return nil
	}
	events := queue.NewKeyedQueue[string](queue.KeyedConfig[int]{
		Merge: func(older, newer int) int { return max(older, newer) },
	})
	for version, name := range []string{"web", "db", "web", "web"} {
		_ = events.Put(ctx, name, version) // it fails only after Close, or if ctx ends
	}
	events.Close()

	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() {
			_ = events.Serve(ctx, func(_ context.Context, it queue.Item[string, int]) error {
				if err := reconcile(it.Key, it.Value, it.Retries+1); err != nil {
					it.Retry(it.Backoff())
				}
				return nil
			})
		})
	}
	workers.Wait()
	// Unordered output:
	// web is at version 3 after attempt 1
	// db is at version 1 after attempt 3
}

// Tenants take turns, so one with a backlog does not delay the others. Each tenant's jobs
// run in order, and one that has too many waiting is refused.
func ExampleKeyedQueue_tenants() {
	jobs := queue.NewKeyedQueue[string](queue.KeyedConfig[int]{PerKey: 3})
	for job, tenant := range []string{"busy", "busy", "busy", "busy", "quiet"} {
		if err := jobs.TryPut(tenant, job); err != nil {
			fmt.Println(tenant, job, err)
		}
	}
	jobs.Close()

	err := jobs.Serve(context.Background(), func(_ context.Context, it queue.Item[string, int]) error {
		fmt.Println(it.Key, it.Value)
		return nil
	})
	fmt.Println(err)
	// Output:
	// busy 3 queue: full
	// busy 0
	// quiet 4
	// busy 1
	// busy 2
	// <nil>
}

// At shutdown, once the workers have stopped, RemoveFunc saves what they did not get to.
func ExampleKeyedQueue_RemoveFunc() {
	var messages queue.KeyedQueue[string, string]
	for _, text := range []string{"hello", "are you there?"} {
		_ = messages.TryPut("session 7", text) // it has no limit, and is open
	}
	messages.Close()
	messages.RemoveFunc(func(session, text string) bool {
		fmt.Printf("saved for %s: %s\n", session, text)
		return true
	})
	// Output:
	// saved for session 7: hello
	// saved for session 7: are you there?
}
