package metrics_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/collections/collections/metrics"
	"github.com/collections/collections/queue"
)

func TestEachFieldOfAKeyedQueuesStatsHasItsMetric(t *testing.T) {
	q := queue.NewKeyedQueue[int](queue.KeyedConfig[int]{Merge: func(a, b int) int { return a + b }})
	for i := range 13 {
		require.NoError(t, q.TryPut(i%7, i))
	}
	for _, delay := range []time.Duration{0, time.Hour, time.Hour} {
		it, err := q.TryTake()
		require.NoError(t, err)
		it.Retry(delay)
	}
	_, err := q.TryTake()
	require.NoError(t, err)

	numbers, histograms := scrape(t, "queue", metrics.NewQueueCollector("jobs", q))
	assert.Equal(t, map[string]float64{
		"elements": 6, "max_elements": math.Inf(1), "waiting_puts": 0, "waiting_takes": 0,
		"puts_total": 13, "takes_total": 4, "evicted_total": 0, "removed_total": 0,
		"keys": 7, "taken_elements": 1, "delayed_elements": 2, "merges_total": 6, "retries_total": 3,
	}, numbers)
	assert.Len(t, numbers, reflect.TypeFor[queue.Stats]().NumField()-2, "all but Subscribers and Overflows")
	assert.Len(t, histograms, 2)
}
