package metrics

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/collections/collections/queue"
)

// NewTopicCollector returns a collector of the metrics collections_topic_*, with the
// label topic_name set to name. It panics if t is nil.
func NewTopicCollector[T any](name string, t *queue.Topic[T]) prometheus.Collector {
	c := newCollector("topic", name, t, t.Stats)
	c.gauge("subscribers", "Subscriptions that have not ended.",
		func(s queue.Stats) float64 { return float64(s.Subscribers) })
	c.gauge("unread_values", "Values in the buffers of those subscriptions.",
		func(s queue.Stats) float64 { return float64(s.Len) })
	c.counter("published_total", "Values that were published.",
		func(s queue.Stats) float64 { return float64(s.Puts) })
	c.counter("dropped_total", "Values that subscriptions with DropOldest have lost.",
		func(s queue.Stats) float64 { return float64(s.Evicted) })
	c.counter("overflows_total", "Subscriptions that ended with ErrSlow.",
		func(s queue.Stats) float64 { return float64(s.Overflows) })
	return c
}
