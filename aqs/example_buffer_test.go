package aqs_test

import (
	"context"
	"fmt"

	"github.com/collections/collections/aqs"
)

// Buffer is a bounded buffer: one lock, and a condition for each reason to wait.
type Buffer[T any] struct {
	lock              *aqs.ReentrantLock
	notFull, notEmpty *aqs.Condition
	items             []T
	capacity          int
}

func NewBuffer[T any](capacity int, opts ...aqs.Option) *Buffer[T] {
	lock := aqs.NewReentrantLock(opts...)
	return &Buffer[T]{lock: lock, notFull: lock.NewCondition(), notEmpty: lock.NewCondition(), capacity: capacity}
}

func (b *Buffer[T]) Put(ctx context.Context, v T) error {
	if err := b.lock.LockContext(ctx); err != nil {
		return err
	}
	defer b.lock.Unlock()
	if err := b.notFull.WaitUntil(ctx, func() bool { return len(b.items) < b.capacity }); err != nil {
		return err
	}
	b.items = append(b.items, v)
	b.notEmpty.Signal()
	return nil
}

func (b *Buffer[T]) Take(ctx context.Context) (v T, err error) {
	if err := b.lock.LockContext(ctx); err != nil {
		return v, err
	}
	defer b.lock.Unlock()
	if err := b.notEmpty.WaitUntil(ctx, func() bool { return len(b.items) > 0 }); err != nil {
		return v, err
	}
	v, b.items = b.items[0], b.items[1:]
	b.notFull.Signal()
	return v, nil
}

// With two conditions, a put wakes only a taker and a take wakes only a putter.
func ExampleCondition_boundedBuffer() {
	ctx := context.Background()
	words := []string{"one", "two", "three"}
	buffer := NewBuffer[string](1)
	go func() {
		for _, word := range words {
			if err := buffer.Put(ctx, word); err != nil {
				return
			}
		}
	}()
	for range words {
		fmt.Println(buffer.Take(ctx))
	}
	// Output:
	// one <nil>
	// two <nil>
	// three <nil>
}
