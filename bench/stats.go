package main

import (
	"math"
	"slices"
	"time"
)

// medianOf returns the median of one figure of each item.
func medianOf[T any](items []T, figure func(T) float64) float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = figure(item)
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

// bucketsPerDoubling makes each bucket of a histogram about 4% wide.
const bucketsPerDoubling = 16

// A histogram counts durations without allocating.
type histogram struct {
	count   int
	buckets [64 * bucketsPerDoubling]int
}

func (h *histogram) record(d time.Duration) {
	h.count++
	h.buckets[int(math.Log2(float64(max(1, d)))*bucketsPerDoubling)]++
}

// p99 returns the nanoseconds that 99 percent of the durations do not
// exceed, or zero if none was recorded.
func (h *histogram) p99() float64 {
	rank := (h.count*99 + 99) / 100
	for i, n := range &h.buckets {
		if rank -= n; n > 0 && rank <= 0 {
			return math.Exp2(float64(i+1) / bucketsPerDoubling)
		}
	}
	return 0
}
