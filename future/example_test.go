package future_test

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/collections/collections/future"
)

func ExampleFuture() {
	ctx := context.Background()
	f := future.Go(ctx, func(context.Context) (int, error) { return 6 * 7, nil })

	fmt.Println(f.Get(ctx))
	fmt.Println(f.State())
	// Output:
	// 42 <nil>
	// Succeeded
}

func ExampleFuture_Cancel() {
	ctx := context.Background()
	f := future.Go(ctx, func(ctx context.Context) (int, error) {
		<-ctx.Done()
		return 0, ctx.Err()
	})

	f.Cancel()
	_, err := f.Get(ctx)
	fmt.Println(f.State(), errors.Is(err, future.ErrCanceled))
	// Output: Canceled true
}

// A task can stand for a value that is computed by whoever needs it first.
func ExampleFutureTask() {
	ctx := context.Background()
	settings := future.NewFutureTask(ctx, func(context.Context) (string, error) {
		fmt.Println("loading")
		return "verbose=true", nil
	})

	for range 2 {
		settings.Run()
		fmt.Println(settings.Get(ctx))
	}
	// Output:
	// loading
	// verbose=true <nil>
	// verbose=true <nil>
}

// A promise turns a callback into a future.
func ExamplePromise() {
	var reply future.Promise[string]
	time.AfterFunc(time.Millisecond, func() { reply.Complete("pong") })

	fmt.Println(reply.Get(context.Background()))
	// Output: pong <nil>
}

func ExampleThen() {
	ctx := context.Background()
	text := future.Go(ctx, func(context.Context) (string, error) { return "eighty", nil })
	port := future.Then(ctx, text, func(_ context.Context, s string) (int, error) { return strconv.Atoi(s) })
	orDefault := future.Catch(ctx, port, func(context.Context, error) (int, error) { return 8080, nil })

	fmt.Println(orDefault.Get(ctx))
	// Output: 8080 <nil>
}

func ExampleAll() {
	ctx := context.Background()
	var squares []*future.Future[int]
	for n := range 4 {
		squares = append(squares, future.Go(ctx, func(context.Context) (int, error) { return n * n, nil }))
	}

	fmt.Println(future.All(squares...).Get(ctx))
	// Output: [0 1 4 9] <nil>
}

// Any leaves the losers running. To end them, cancel the context that they share.
func ExampleAny() {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	down := future.Go(ctx, func(context.Context) (string, error) { return "", errors.New("refused") })
	slow := future.Go(ctx, func(ctx context.Context) (string, error) {
		<-ctx.Done()
		return "", ctx.Err()
	})
	healthy := future.Go(ctx, func(context.Context) (string, error) { return "third replica", nil })

	fmt.Println(future.Any(down, slow, healthy).Get(ctx))
	// Output: third replica <nil>
}

func ExampleAsCompleted() {
	ctx := context.Background()
	var tortoise, hare future.Promise[string]
	hare.Complete("hare")

	for i, f := range future.AsCompleted(ctx, &tortoise.Future, &hare.Future) {
		name, _ := f.Get(ctx)
		fmt.Println(i, name)
		tortoise.Complete("tortoise")
	}
	// Output:
	// 1 hare
	// 0 tortoise
}

func ExampleExecutor() {
	ctx := context.Background()
	e, err := future.NewExecutor(future.ExecutorConfig{Workers: 4, QueueSize: 100})
	if err != nil {
		panic(err)
	}
	defer e.Stop() // cancels whatever Shutdown did not get to

	length, err := future.Submit(ctx, e, func(context.Context) (int, error) { return len("hello"), nil })
	if err != nil {
		panic(err)
	}
	fmt.Println(length.Get(ctx))

	if err := e.Execute(ctx, func(context.Context) { fmt.Println("audit record written") }); err != nil {
		panic(err)
	}

	grace, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	fmt.Println(e.Shutdown(grace), e.Stats().Completed)
	// Output:
	// 5 <nil>
	// audit record written
	// <nil> 2
}

func ExampleSchedule() {
	ctx := context.Background()
	e, err := future.NewExecutor(future.ExecutorConfig{})
	if err != nil {
		panic(err)
	}
	defer e.Stop()

	reminder, err := future.Schedule(ctx, e, time.Hour, func(context.Context) (string, error) { return "still there?", nil })
	if err != nil {
		panic(err)
	}
	fmt.Println("queued:", e.Stats().Queued)
	reminder.Cancel()
	fmt.Println("queued:", e.Stats().Queued)
	// Output:
	// queued: 1
	// queued: 0
}
