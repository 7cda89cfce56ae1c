package queue_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/collections/collections/queue"
)

func ExampleArrayBlockingQueue() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	q := queue.NewArrayBlockingQueue[string](2)
	go func() {
		_, err := q.PutAll(ctx, []string{"one", "two", "three"})
		q.CloseWithError(err)
	}()
	for word, err := range q.TakeEach(ctx) {
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(word)
	}
	// Output:
	// one
	// two
	// three
}

// The consumer receives what was put before the producer failed, and then the failure.
func ExampleArrayBlockingQueue_TakeEach() {
	rows := queue.NewArrayBlockingQueue[string](16)
	_ = rows.TryPut("first row")
	rows.CloseWithError(errors.New("connection lost"))

	for row, err := range rows.TakeEach(context.Background()) {
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(row)
	}
	// Output:
	// first row
	// queue: closed: connection lost
}

// A batching writer sleeps until there is one row, and then writes all that
// have piled up. Batches grow with the load, and nothing waits for a timer.
func Example_batchingWriter() {
	ctx := context.Background()
	rows := queue.NewRingQueue[int](1024)
	if _, err := rows.PutAll(ctx, []int{1, 2, 3, 4, 5, 6, 7}); err != nil {
		fmt.Println(err)
	}
	rows.Close()

	batch := make([]int, 3)
	for {
		n, err := rows.TakeBatch(ctx, batch)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println("write", batch[:n])
	}
	// Output:
	// write [1 2 3]
	// write [4 5 6]
	// write [7]
	// queue: closed
}

// A job that fails goes back into the queue, due after twice the last pause.
func ExampleDelayQueue() {
	type job struct {
		attempt int
		due     time.Time
	}
	ctx := context.Background()
	jobs := queue.NewDelayQueue(queue.Unbounded, func(j job) time.Time { return j.due })
	_ = jobs.Put(ctx, job{attempt: 1})

	for j, err := range jobs.TakeEach(ctx) {
		if err != nil {
			fmt.Println(err)
			return
		}
		if j.attempt == 3 {
			fmt.Println("attempt 3 succeeds")
			jobs.Close()
			continue
		}
		pause := time.Millisecond << j.attempt
		fmt.Println("attempt", j.attempt, "fails; again in", pause)
		_ = jobs.Put(ctx, job{j.attempt + 1, time.Now().Add(pause)})
	}
	// Output:
	// attempt 1 fails; again in 2ms
	// attempt 2 fails; again in 4ms
	// attempt 3 succeeds
}

func ExampleLinkedBlockingQueue() {
	q := queue.NewLinkedBlockingQueue[int](queue.Unbounded)
	for v := range 6 {
		_ = q.TryPut(v) // never full
	}
	q.RemoveFunc(func(v int) bool { return v%2 == 1 })
	fmt.Println(q.Snapshot())
	// Output: [0 2 4]
}

func ExamplePriorityBlockingQueue() {
	shortest := func(a, b string) int { return cmp.Compare(len(a), len(b)) }
	q := queue.NewPriorityBlockingQueue(queue.Unbounded, shortest)
	_, _ = q.PutAll(context.Background(), []string{"three", "one", "four", "two"})
	fmt.Println(q.Snapshot())
	// Output: [one two four three]
}

func ExampleRingQueue() {
	q := queue.NewRingQueue[int](1)
	fmt.Println(q.TryPut(1))
	fmt.Println(q.TryPut(2))
	fmt.Println(q.TryTake())
	// Output:
	// <nil>
	// queue: full
	// 1 <nil>
}

func ExampleSynchronousQueue() {
	ctx := context.Background()
	var q queue.SynchronousQueue[string]
	fmt.Println(q.TryPut("nobody is waiting"))

	go func() { _ = q.Put(ctx, "from hand to hand") }()
	fmt.Println(q.Take(ctx))
	// Output:
	// queue: full
	// from hand to hand <nil>
}
