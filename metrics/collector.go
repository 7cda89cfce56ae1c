package metrics

import (
	"fmt"
	"math"
	"reflect"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/collections/collections/aqs"
)

// collector exports the metrics of one value. S is what a scrape reads from the
// value, once for all the metrics, so that they agree with each other.
type collector[S any] struct {
	kind, name string
	read       func() S
	metrics    []metric[S]
}

type metric[S any] struct {
	desc   *prometheus.Desc
	sample func(S) prometheus.Metric
}

// newCollector returns a collector with no metrics yet. It panics if source is nil,
// which would otherwise show only at the first scrape, far from the mistake.
func newCollector[S any](kind, name string, source any, read func() S) *collector[S] {
	if v := reflect.ValueOf(source); !v.IsValid() || v.Kind() == reflect.Pointer && v.IsNil() {
		panic(fmt.Errorf("metrics: %s %q is nil", kind, name))
	}
	return &collector[S]{kind: kind, name: name, read: read}
}

// Describe implements prometheus.Collector.
func (c *collector[S]) Describe(descs chan<- *prometheus.Desc) {
	for _, m := range c.metrics {
		descs <- m.desc
	}
}

// Collect implements prometheus.Collector.
func (c *collector[S]) Collect(samples chan<- prometheus.Metric) {
	state := c.read()
	for _, m := range c.metrics {
		samples <- m.sample(state)
	}
}

func (c *collector[S]) gauge(name, help string, value func(S) float64) {
	c.number(prometheus.GaugeValue, name, help, value)
}

func (c *collector[S]) counter(name, help string, value func(S) float64) {
	c.number(prometheus.CounterValue, name, help, value)
}

func (c *collector[S]) number(valueType prometheus.ValueType, name, help string, value func(S) float64) {
	desc := c.newDesc(name, help)
	c.metrics = append(c.metrics, metric[S]{desc, func(state S) prometheus.Metric {
		return prometheus.MustNewConstMetric(desc, valueType, value(state))
	}})
}

func (c *collector[S]) histogram(name, help string, value func(S) aqs.Histogram) {
	desc := c.newDesc(name, help)
	c.metrics = append(c.metrics, metric[S]{desc, func(state S) prometheus.Metric {
		h, buckets := value(state), map[float64]uint64{}
		for bound, count := range h.Buckets() {
			if bound != math.MaxInt64 { // Prometheus makes the bucket +Inf from the count
				buckets[bound.Seconds()] = uint64(count)
			}
		}
		return prometheus.MustNewConstHistogram(desc, uint64(h.Count()), h.SumSeconds(), buckets)
	}})
}

func (c *collector[S]) newDesc(name, help string) *prometheus.Desc {
	return prometheus.NewDesc(prometheus.BuildFQName("collections", c.kind, name), help,
		nil, prometheus.Labels{c.kind + "_name": c.name})
}
