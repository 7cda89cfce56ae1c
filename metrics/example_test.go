package metrics_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/metrics"
	"github.com/collections/collections/queue"
)

func Example() {
	mux := http.NewServeMux()

	jobs := queue.NewArrayBlockingQueue[string](100, aqs.Timed())
	registry := prometheus.NewRegistry()
	registry.MustRegister(metrics.NewQueueCollector("jobs", jobs))
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))

	if err := jobs.TryPut("resize"); err != nil {
		fmt.Println(err)
	}
	scrape := httptest.NewRecorder()
	mux.ServeHTTP(scrape, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	for line := range strings.Lines(scrape.Body.String()) {
		if strings.Contains(line, "elements{") {
			fmt.Print(line)
		}
	}
	// Output:
	// collections_queue_elements{queue_name="jobs"} 1
	// collections_queue_max_elements{queue_name="jobs"} 100
}
