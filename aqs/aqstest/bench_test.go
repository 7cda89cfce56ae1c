package aqstest_test

import (
	"testing"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/aqs/aqstest"
	"github.com/collections/collections/queue"
)

// BenchmarkThousandSchedules times one search of a test with three goroutines and twenty calls.
func BenchmarkThousandSchedules(b *testing.B) {
	for b.Loop() {
		t := new(testing.T)
		aqstest.Explore(t, func(t *testing.T) {
			var mu aqs.Mutex
			q, sum := queue.NewArrayBlockingQueue[int](1), 0
			produce := func() {
				for range 2 {
					mu.Lock()
					sum++
					mu.Unlock()
					_ = q.Put(t.Context(), 1)
				}
			}
			together(produce, produce, func() {
				for range 4 {
					_, _ = q.Take(t.Context())
					q.Len()
				}
			})
		})
	}
}
