package queue_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/queue"
)

// The two ends run at full speed, so each often finds no slot, pauses, and then finds many.
func TestARingWhoseEndsPauseKeepsEveryElementInOrder(t *testing.T) {
	q, want := queue.NewRingQueue[int](64), numbers(0, 100_000)
	go func() {
		defer q.Close()
		for _, v := range want {
			assert.NoError(t, q.Put(background, v))
		}
	}()
	var got []int
	for v := range q.Consume(background) {
		got = append(got, v)
	}
	assert.Equal(t, want, got)
}
