// Package histogram counts durations in fixed buckets. It is the inside of aqs.Histogram.
package histogram

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/collections/collections/internal/seam"
)

// bounds has the upper bound of each bucket, which belongs to it.
var bounds = [...]time.Duration{
	1e3, 2.5e3, 5e3, 1e4, 2.5e4, 5e4, 1e5, 2.5e5, 5e5,
	1e6, 2.5e6, 5e6, 1e7, 2.5e7, 5e7, 1e8, 2.5e8, 5e8,
	1e9, 2.5e9, 5e9, 1e10, 3e10, time.Minute, math.MaxInt64,
}

// Counts is a histogram as a plain value. The zero value is empty.
type Counts struct {
	buckets [len(bounds)]int64
	sum     Total
}

// Add counts d. A negative duration counts as zero.
func (c *Counts) Add(d time.Duration) {
	d = max(d, 0)
	i, _ := slices.BinarySearch(bounds[:], d)
	c.buckets[i]++
	c.sum.Add(d)
}

// Sum returns the total of the durations.
func (c Counts) Sum() Total { return c.sum }

// Cumulative yields each upper bound with the number of durations up to it.
func (c Counts) Cumulative() iter.Seq2[time.Duration, int64] {
	return func(yield func(time.Duration, int64) bool) {
		var total int64
		for i, bound := range bounds {
			if total += c.buckets[i]; !yield(bound, total) {
				return
			}
		}
	}
}

// Shared is Counts with a guard of its own, for an owner that holds none.
type Shared struct {
	guard  seam.Guard
	counts Counts
}

// Add counts d.
func (s *Shared) Add(d time.Duration) {
	s.guard.Lock()
	defer s.guard.Unlock()
	s.counts.Add(d)
}

// Load returns a copy of the counts. A nil Shared is empty.
func (s *Shared) Load() Counts {
	if s == nil {
		return Counts{}
	}
	s.guard.Lock()
	defer s.guard.Unlock()
	return s.counts
}
