package aqs_test

import (
	"maps"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/internal/histogram"
)

func TestHistogramCountsEachDurationUpToItsBound(t *testing.T) {
	var counts histogram.Counts
	assert.True(t, aqs.Histogram(counts) == aqs.Histogram{})
	for _, d := range []time.Duration{-1, time.Microsecond, time.Microsecond + 1, time.Minute, time.Hour} {
		counts.Add(d)
	}
	h := aqs.Histogram(counts)
	buckets := maps.Collect(h.Buckets())
	assert.Equal(t, []int64{2, 3, 4, 5},
		[]int64{buckets[time.Microsecond], buckets[time.Second], buckets[time.Minute], buckets[math.MaxInt64]})
	assert.EqualValues(t, 5, h.Count())
	assert.Equal(t, time.Hour+time.Minute+2*time.Microsecond+1, h.Sum())

	var bounds []time.Duration
	for bound := range h.Buckets() {
		bounds = append(bounds, bound)
	}
	assert.True(t, slices.IsSorted(bounds))

	counts.Add(math.MaxInt64)
	assert.EqualValues(t, int64(math.MaxInt64), aqs.Histogram(counts).Sum())
}

func TestAHistogramsSumKeepsGrowingAfter292Years(t *testing.T) {
	const century = 100 * 365 * 24 * time.Hour
	var counts histogram.Counts
	for n := 1; n <= 20; n++ {
		counts.Add(century)
		h := aqs.Histogram(counts)
		assert.InEpsilon(t, float64(n)*century.Seconds(), h.SumSeconds(), 1e-12)
		assert.Equal(t, n > 2, h.Sum() == math.MaxInt64)
	}
}
