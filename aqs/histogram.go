package aqs

import (
	"iter"
	"time"

	"github.com/collections/collections/internal/histogram"
)

// A Histogram counts durations in fixed buckets that range from a microsecond to a
// minute. Queues, pools and executors use it to report how long calls have waited.
// It is a snapshot, which later calls do not change. The zero value is empty, and
// two Histograms can be compared with ==.
type Histogram histogram.Counts

// Count returns the number of durations that were recorded.
func (h Histogram) Count() (count int64) {
	for _, upToBound := range h.Buckets() {
		count = upToBound
	}
	return count
}

// Sum returns the total of the recorded durations. It stops at the longest
// time.Duration, which is about 292 years; [Histogram.SumSeconds] does not.
func (h Histogram) Sum() time.Duration { return histogram.Counts(h).Sum().Duration() }

// SumSeconds returns the total of the recorded durations in seconds.
func (h Histogram) SumSeconds() float64 { return histogram.Counts(h).Sum().Seconds() }

// Buckets yields the upper bound of each bucket, in ascending order, together with
// the number of durations that are at most that bound. The counts are therefore
// cumulative. The last bound is math.MaxInt64.
func (h Histogram) Buckets() iter.Seq2[time.Duration, int64] { return histogram.Counts(h).Cumulative() }
