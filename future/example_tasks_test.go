package future_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/collections/collections/future"
)

// Map fans out over a slice. After a failure it starts nothing more, and it returns
// only when no call is running.
func ExampleMap() {
	ctx := context.Background()
	parse := func(_ context.Context, s string) (int, error) { return strconv.Atoi(s) }

	fmt.Println(future.Map(ctx, 4, []string{"1", "2", "3"}, parse))
	fmt.Println(future.Map(ctx, 1, []string{"1", "two", "3"}, parse))
	// Output:
	// [1 2 3] <nil>
	// [1 0 0] strconv.Atoi: parsing "two": invalid syntax
}

// A crawl of 31 pages, in which each page adds the two that it links to.
func ExampleGroup() {
	ctx := context.Background()
	var visited atomic.Int64

	g, _ := future.NewGroup(ctx, future.GroupConfig{Limit: 4})
	var visit func(page int)
	visit = func(page int) {
		g.Go(func(ctx context.Context) error {
			visited.Add(1)
			if page < 16 {
				visit(2 * page)
				visit(2*page + 1)
			}
			return ctx.Err()
		})
	}
	visit(1)
	err := g.Wait()

	fmt.Println(visited.Load(), err)
	// Output: 31 <nil>
}

func ExampleStream() {
	ctx := context.Background()
	words := func(context.Context) iter.Seq2[string, error] {
		return func(yield func(string, error) bool) {
			for word := range strings.FieldsSeq("in the order given") {
				if !yield(word, nil) {
					return
				}
			}
		}
	}
	shout := func(_ context.Context, word string) (string, error) { return strings.ToUpper(word), nil }

	for word, err := range future.Stream(ctx, 4, words, shout) {
		if err != nil {
			fmt.Println(err)
			break
		}
		fmt.Println(word)
	}
	// Output:
	// IN
	// THE
	// ORDER
	// GIVEN
}

// A tree of tasks that wait for their subtasks needs only one worker.
func ExampleFuture_Join() {
	ctx := context.Background()
	executor, err := future.NewExecutor(future.ExecutorConfig{Workers: 1})
	if err != nil {
		panic(err)
	}

	var sum func(ctx context.Context, from, to int) (int, error)
	sum = func(ctx context.Context, from, to int) (int, error) {
		if from == to {
			return from, nil
		}
		middle := (from + to) / 2
		subtask, err := future.Submit(ctx, executor, func(ctx context.Context) (int, error) {
			return sum(ctx, from, middle)
		})
		if err != nil {
			return 0, err
		}
		upper, upperErr := sum(ctx, middle+1, to)
		lower, lowerErr := subtask.Join(ctx)
		return lower + upper, errors.Join(lowerErr, upperErr)
	}

	fmt.Println(sum(ctx, 1, 100))
	fmt.Println(executor.Shutdown(ctx))
	// Output:
	// 5050 <nil>
	// <nil>
}

// A caller that gives up does not fail the others, even if it started the fetch.
func ExampleFlight() {
	ctx := context.Background()
	var flight future.Flight[string, string]

	impatient, giveUp := context.WithCancel(ctx)
	started, answered := make(chan struct{}), make(chan struct{})
	go func() {
		_, err := flight.Do(impatient, "config", func(ctx context.Context) (string, error) {
			close(started)
			<-answered
			return "the config", ctx.Err()
		})
		fmt.Println(err)
		close(answered)
	}()
	<-started
	time.AfterFunc(10*time.Millisecond, giveUp)

	// This call shares the fetch. Had it come too late for that, it would get its own.
	fmt.Println(flight.Do(ctx, "config", func(context.Context) (string, error) { return "the config", nil }))
	// Output:
	// context canceled
	// the config <nil>
}

func ExampleEvery() {
	ctx := context.Background()
	executor, err := future.NewExecutor(future.ExecutorConfig{})
	if err != nil {
		panic(err)
	}

	beats := 0 // needs no lock, because runs never overlap
	heartbeat, err := future.Every(ctx, executor, time.Millisecond, func(context.Context) error {
		if beats++; beats > 2 {
			return errors.New("connection lost")
		}
		fmt.Println("beat", beats)
		return nil
	})
	if err != nil {
		panic(err)
	}
	_, err = heartbeat.Join(ctx)

	fmt.Println(err)
	fmt.Println(executor.Shutdown(ctx))
	// Output:
	// beat 1
	// beat 2
	// connection lost
	// <nil>
}
