package main

import (
	"slices"
	"time"
)

// median returns the middle value, or the mean of the two middle ones.
func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// medianOf returns the median of one figure of each item.
func medianOf[T any](items []T, figure func(T) float64) float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = figure(item)
	}
	return median(values)
}

// perMille returns the least wait that p thousandths of all waits do not exceed.
func perMille(p int64, lists ...[]time.Duration) time.Duration {
	all := slices.Concat(lists...)
	slices.Sort(all)
	rank := (int64(len(all))*p + 999) / 1000
	return all[rank-1]
}
