package aqs

import (
	"iter"
	"time"

	"github.com/collections/collections/internal/histogram"
)

// Histogram is a copy of counts of durations, in fixed buckets from a microsecond to
// a minute. Queues, pools and executors report their waits in it. The zero value is
// empty, and two Histograms can be compared with ==.
type Histogram histogram.Counts

// Count returns the number of durations.
func (h Histogram) Count() (count int64) {
	for _, upToBound := range h.Buckets() {
		count = upToBound
	}
	return count
}

// Sum returns the total of the durations.
func (h Histogram) Sum() time.Duration { return histogram.Counts(h).Sum() }

// Buckets yields each bucket's upper bound in ascending order, with the number of
// durations that do not exceed it. The last bound is math.MaxInt64.
func (h Histogram) Buckets() iter.Seq2[time.Duration, int64] { return histogram.Counts(h).Cumulative() }
