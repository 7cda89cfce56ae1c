package future_test

import (
	"context"
	"fmt"
	"time"

	"github.com/collections/collections/future"
	"github.com/collections/collections/queue"
)

func ExampleBatches() {
	ctx := context.Background()
	rows := queue.NewLinkedBlockingQueue[int](100)
	_, err := rows.PutAll(ctx, []int{1, 2, 3, 4, 5})
	rows.CloseWithError(err)

	for batch, err := range future.Batches(ctx, future.BatchConfig[int]{Size: 2, Linger: time.Minute}, rows.TakeEach) {
		fmt.Println(batch, err)
	}
	// Output:
	// [1 2] <nil>
	// [3 4] <nil>
	// [5] <nil>
}

func ExampleBatcher() {
	users := future.NewBatcher(future.BatcherConfig{Size: 3, Linger: time.Minute},
		func(_ context.Context, ids []int) (map[int]string, error) {
			fmt.Println("one query for", len(ids), "users")
			names := map[int]string{}
			for _, id := range ids {
				names[id] = fmt.Sprint("user", id)
			}
			return names, nil
		})

	fmt.Println(future.Map(context.Background(), 3, []int{7, 8, 9}, users.Do))
	// Output:
	// one query for 3 users
	// [user7 user8 user9] <nil>
}
