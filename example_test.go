package collections_test

import (
	"context"
	"fmt"
	"time"

	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

func Example() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()

	q := queue.NewArrayBlockingQueue[int](2)
	sum := future.Go(ctx, func(ctx context.Context) (total int, err error) {
		for n, err := range q.TakeEach(ctx) {
			if err != nil { // the producer has failed, or ctx has ended
				return 0, err
			}
			total += n
		}
		return total, nil
	})
	_, err := q.PutAll(ctx, []int{1, 2, 3, 4}) // waits for room, until ctx ends
	q.CloseWithError(err)
	fmt.Println(sum.Get(ctx))
	// Output: 10 <nil>
}
