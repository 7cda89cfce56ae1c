package queue_test

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/collections/collections/queue"
)

// One loop waits for a queue, a channel and a context. It asks for the queue's
// channel again on every turn.
func ExampleSelectable() {
	ctx, reload := context.Background(), make(chan string)
	jobs := queue.NewArrayBlockingQueue[string](16)
	go func() {
		reload <- "new settings"
		_ = jobs.Put(ctx, "a job")
		jobs.Close()
	}()

	for {
		select {
		case <-jobs.NotEmpty():
			job, err := jobs.TryTake()
			if errors.Is(err, queue.ErrClosed) {
				fmt.Println(err) // it includes the error given to CloseWithError
				return
			}
			if err == nil { // otherwise another consumer was quicker
				fmt.Println(job)
			}
		case settings := <-reload:
			fmt.Println(settings)
		case <-ctx.Done():
			return
		}
	}
	// Output:
	// new settings
	// a job
	// queue: closed
}

func ExampleTakeAny() {
	ctx := context.Background()
	urgent, routine := queue.NewRingQueue[string](16), queue.NewLinkedBlockingQueue[string](queue.Unbounded)
	_ = routine.Put(ctx, "sweep the floor")
	_ = urgent.Put(ctx, "put out the fire")
	urgent.Close()
	routine.Close()

	for {
		i, job, err := queue.TakeAny(ctx, urgent, routine)
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Println(i, job)
	}
	// Output:
	// 0 put out the fire
	// 1 sweep the floor
	// queue: closed
}

func ExampleTakeBatchWithin() {
	ctx := context.Background()
	rows := queue.NewArrayBlockingQueue[int](16)
	_, _ = rows.PutAll(ctx, []int{1, 2, 3, 4, 5})

	batch := make([]int, 3)
	for range 2 {
		n, _ := queue.TakeBatchWithin(ctx, rows, batch, 20*time.Millisecond)
		fmt.Println(batch[:n])
	}
	// Output:
	// [1 2 3]
	// [4 5]
}

func ExampleArrayBlockingQueue_PutEvict() {
	latest := queue.NewArrayBlockingQueue[int](2)
	for reading := range 3 {
		if old, evicted, _ := latest.PutEvict(reading); evicted {
			fmt.Println("dropped", old)
		}
	}
	fmt.Println(latest.Snapshot())
	// Output:
	// dropped 0
	// [1 2]
}

func ExampleBlockingDeque() {
	ctx := context.Background()
	q := queue.NewBlockingDeque[string](16)
	_, _ = q.PutAll(ctx, []string{"old", "new"})
	_ = q.PutFront(ctx, "urgent")
	fmt.Println(q.Take(ctx))
	fmt.Println(q.TakeBack(ctx))
	// Output:
	// urgent <nil>
	// new <nil>
}
