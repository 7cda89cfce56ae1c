package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/collections/collections/future"
)

// NewBatcherCollector returns a collector of the metrics collections_batcher_*, with the
// label batcher_name set to name. It panics if b is nil.
func NewBatcherCollector[K comparable, V any](name string, b *future.Batcher[K, V]) prometheus.Collector {
	c := newCollector("batcher", name, b, b.Stats)
	c.gauge("waiting_keys", "Keys that are waiting for a call.",
		func(s future.BatcherStats) float64 { return float64(s.Waiting) })
	c.gauge("running_calls", "Calls in progress.",
		func(s future.BatcherStats) float64 { return float64(s.Running) })
	c.counter("calls_total", "Calls that have started.",
		func(s future.BatcherStats) float64 { return float64(s.Calls) })
	c.counter("keys_total", "Keys that those calls were given.",
		func(s future.BatcherStats) float64 { return float64(s.Keys) })
	return c
}
