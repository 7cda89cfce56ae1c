package queue_test

import (
	"context"
	"fmt"

	"github.com/collections/collections/queue"
)

func ExampleTopic() {
	ctx := context.Background()
	var room queue.Topic[string]
	member := room.Subscribe(ctx, queue.SubscriptionConfig{})
	banner := room.Subscribe(ctx, queue.SubscriptionConfig{Buffer: 1, DropOldest: true})

	for _, message := range []string{"hello", "anyone here?", "bye"} {
		if err := room.Publish(message); err != nil {
			fmt.Println(err)
		}
	}
	room.Close()

	for message, err := range member.TakeEach(ctx) { // ErrSlow would end up in err
		fmt.Println(message, err)
	}
	fmt.Println(banner.Take(ctx))
	// Output:
	// hello <nil>
	// anyone here? <nil>
	// bye <nil>
	// bye <nil>
}
