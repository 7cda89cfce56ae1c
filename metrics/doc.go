// Package metrics exports the figures of queues, pools and executors to Prometheus.
// It is a module of its own, so that other users of the library do not depend on
// Prometheus.
//
// A collector reads its value at each scrape. It starts no goroutine, and adds
// nothing to the value's own calls. It keeps the value alive, so unregister the
// collector of a value that is no longer used.
//
// The name given to a constructor becomes the label queue_name, pool_name or
// executor_name. Collectors of one kind can share a registry if their names differ.
// The repository's docs/metrics.md lists the metrics.
package metrics
