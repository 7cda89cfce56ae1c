package metrics_test

import (
	"context"
	"errors"
	"math"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	dto "github.com/prometheus/client_model/go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/collections/collections/aqs"
	"github.com/collections/collections/future"
	"github.com/collections/collections/metrics"
	"github.com/collections/collections/pool"
	"github.com/collections/collections/queue"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// gather scrapes collectors through a pedantic registry, and lints the result.
func gather(t *testing.T, collectors ...prometheus.Collector) []*dto.MetricFamily {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	for _, c := range collectors {
		require.NoError(t, registry.Register(c))
	}
	families, err := registry.Gather()
	require.NoError(t, err)
	problems, err := promlint.NewWithMetricFamilies(families).Lint()
	require.NoError(t, err)
	assert.Empty(t, problems)
	return families
}

// scrape returns the metrics of c, by their names without the prefix of its kind.
func scrape(t *testing.T, kind string, c prometheus.Collector) (numbers map[string]float64, histograms map[string]*dto.Histogram) {
	t.Helper()
	numbers, histograms = map[string]float64{}, map[string]*dto.Histogram{}
	for _, family := range gather(t, c) {
		name, found := strings.CutPrefix(family.GetName(), "collections_"+kind+"_")
		require.True(t, found, name)
		if m := family.GetMetric()[0]; m.GetHistogram() != nil {
			histograms[name] = m.GetHistogram()
		} else {
			numbers[name] = m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	return numbers, histograms
}

// assertHistogram checks that h holds exactly the given durations, in seconds.
func assertHistogram(t *testing.T, h *dto.Histogram, durations ...float64) {
	t.Helper()
	require.NotEmpty(t, h.GetBucket())
	assert.Equal(t, 1e-6, h.GetBucket()[0].GetUpperBound())
	assert.Equal(t, 60.0, h.GetBucket()[len(h.GetBucket())-1].GetUpperBound())
	assert.EqualValues(t, len(durations), h.GetSampleCount())
	var sum float64
	for _, d := range durations {
		sum += d
	}
	assert.InDelta(t, sum, h.GetSampleSum(), 1e-9)
	for _, bucket := range h.GetBucket() {
		var want uint64
		for _, d := range durations {
			if d <= bucket.GetUpperBound() {
				want++
			}
		}
		assert.Equal(t, want, bucket.GetCumulativeCount(), "up to %v s", bucket.GetUpperBound())
	}
}

// statsOnly has Stats, and no WaitTimes.
type statsOnly[S any] struct{ stats S }

func (s statsOnly[S]) Stats() S { return s.stats }

func newPool(t *testing.T) *pool.Pool[int] {
	t.Helper()
	p, err := pool.New(pool.Config[int]{MaxSize: 1, New: func(context.Context) (int, error) {
		time.Sleep(time.Second)
		return 0, nil
	}})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, p.Close(context.Background())) })
	return p
}

func newExecutor(t *testing.T, cfg future.ExecutorConfig) *future.Executor {
	t.Helper()
	e, err := future.NewExecutor(cfg)
	require.NoError(t, err)
	t.Cleanup(func() {
		e.Stop()
		assert.NoError(t, e.Shutdown(context.Background()))
	})
	return e
}

func oneOfEachKind(t *testing.T, name string) []prometheus.Collector {
	return []prometheus.Collector{
		metrics.NewQueueCollector(name, queue.NewRingQueue[int](2)),
		metrics.NewPoolCollector(name, newPool(t)),
		metrics.NewExecutorCollector(name, newExecutor(t, future.ExecutorConfig{})),
		metrics.NewTopicCollector(name, new(queue.Topic[int])),
		metrics.NewBatcherCollector(name, future.NewBatcher(future.BatcherConfig{}, func(context.Context, []int) (map[int]int, error) {
			return map[int]int{}, nil
		})),
	}
}

func TestAQueueWithoutKeysHasOnlyTheCommonMetrics(t *testing.T) {
	stats := queue.Stats{Len: 1, Cap: 2, WaitingPuts: 3, WaitingTakes: 4, Puts: 5, Takes: 6, Evicted: 7, Removed: 8}
	numbers, histograms := scrape(t, "queue", metrics.NewQueueCollector("q", statsOnly[queue.Stats]{stats}))
	assert.Equal(t, map[string]float64{
		"elements": 1, "max_elements": 2, "waiting_puts": 3, "waiting_takes": 4,
		"puts_total": 5, "takes_total": 6, "evicted_total": 7, "removed_total": 8,
	}, numbers)
	assert.Empty(t, histograms)
}

func TestEachFieldOfAPoolsStatsHasItsMetric(t *testing.T) {
	stats := pool.Stats{
		MaxSize: 1, Idle: 2, InUse: 3, Creating: 4, Waiting: 5, Pending: 6, Acquired: 7, Canceled: 8,
		Waited: 9, WaitTime: 10500 * time.Millisecond, Created: 11, Failed: 12, Destroyed: 13, Expired: 14, Invalid: 15,
		Destroying: 16,
	}
	numbers, histograms := scrape(t, "pool", metrics.NewPoolCollector("p", statsOnly[pool.Stats]{stats}))
	assert.Equal(t, map[string]float64{
		"max_objects": 1, "idle_objects": 2, "in_use_objects": 3, "creating_objects": 4,
		"waiting_borrowers": 5, "pending_borrowers": 6, "acquires_total": 7, "canceled_acquires_total": 8,
		"wait_count_total": 9, "wait_duration_seconds_total": 10.5, "created_objects_total": 11,
		"failed_creations_total": 12, "destroyed_objects_total": 13, "expired_objects_total": 14, "invalid_objects_total": 15,
		"destroying_objects": 16,
	}, numbers)
	assert.Len(t, numbers, reflect.TypeFor[pool.Stats]().NumField())
	assert.Empty(t, histograms)
}

func TestEachFieldOfAnExecutorsStatsHasItsMetric(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, future.ExecutorConfig{Workers: 2, QueueSize: 1, OnFull: future.Reject})
		schedule := func(times int, delay time.Duration, fn func(context.Context) (int, error), then func(*future.Future[int], error)) {
			for range times {
				then(future.Schedule(t.Context(), e, delay, fn))
				synctest.Wait()
			}
		}
		succeed := func(context.Context) (int, error) { return 0, nil }
		fail := func(context.Context) (int, error) { return 0, errors.New("failed") }
		hang := func(ctx context.Context) (int, error) { <-ctx.Done(); return 0, nil }
		accepted := func(_ *future.Future[int], err error) { require.NoError(t, err) }

		schedule(3, 0, succeed, accepted)
		schedule(4, 0, fail, accepted)
		schedule(5, time.Hour, succeed, func(f *future.Future[int], err error) { require.NoError(t, err); f.Cancel() })
		schedule(6, time.Hour, succeed, accepted)
		schedule(2+1, 0, hang, accepted)
		schedule(8, 0, succeed, func(_ *future.Future[int], err error) { require.ErrorIs(t, err, future.ErrRejected) })

		numbers, histograms := scrape(t, "executor", metrics.NewExecutorCollector("e", e))
		assert.Equal(t, map[string]float64{
			"workers": 2, "running_tasks": 2, "queued_tasks": 7, "scheduled_tasks": 6,
			"completed_tasks_total": 3, "failed_tasks_total": 4, "canceled_tasks_total": 5, "rejected_tasks_total": 8,
		}, numbers)
		assert.Len(t, numbers, reflect.TypeFor[future.ExecutorStats]().NumField())
		assertHistogram(t, histograms["task_run_duration_seconds"])
	})
}

// changingQueue has one more element each time that it is asked.
type changingQueue struct{ reads int }

func (q *changingQueue) Stats() queue.Stats {
	q.reads++
	return queue.Stats{Len: q.reads, Cap: q.reads}
}

func TestEachScrapeReadsTheValueOnce(t *testing.T) {
	c := metrics.NewQueueCollector("q", new(changingQueue))
	for _, want := range []float64{1, 2} {
		numbers, _ := scrape(t, "queue", c)
		assert.Equal(t, []float64{want, want}, []float64{numbers["elements"], numbers["max_elements"]})
	}
}

func TestAnUnboundedQueueHasInfiniteCapacity(t *testing.T) {
	numbers, _ := scrape(t, "queue", metrics.NewQueueCollector("q", queue.NewLinkedBlockingQueue[int](queue.Unbounded)))
	assert.Equal(t, math.Inf(1), numbers["max_elements"])
}

func TestAQueuesWaitsAreExportedInSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := queue.NewArrayBlockingQueue[int](1, aqs.Timed())
		c := metrics.NewQueueCollector("q", q)
		for _, wait := range []time.Duration{time.Millisecond, time.Hour} {
			time.AfterFunc(wait, func() { assert.NoError(t, q.TryPut(0)) })
			_, err := q.Take(t.Context())
			require.NoError(t, err)
		}
		require.NoError(t, q.TryPut(0))
		ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
		defer cancel()
		require.ErrorIs(t, q.Put(ctx, 0), context.DeadlineExceeded)

		_, histograms := scrape(t, "queue", c)
		assertHistogram(t, histograms["take_wait_duration_seconds"], 0.001, 3600)
		assertHistogram(t, histograms["put_wait_duration_seconds"], 3)
	})
}

func TestAPoolsWaitsAreExportedInSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPool(t)
		c := metrics.NewPoolCollector("p", p)
		for range 2 { // the first waits for New, and the second for the first
			lease, err := p.Acquire(t.Context())
			require.NoError(t, err)
			time.AfterFunc(4*time.Second, lease.Release)
		}
		numbers, histograms := scrape(t, "pool", c)
		assert.Equal(t, 4.0, numbers["wait_duration_seconds_total"])
		assertHistogram(t, histograms["pending_duration_seconds"], 1, 4)
	})
}

func TestSumsKeepGrowingAfter292Years(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const waiters, decade = 100, 10 * 365 * 24 * time.Hour
		p := newPool(t)
		lease, err := p.Acquire(t.Context())
		require.NoError(t, err)
		defer lease.Release()
		for round := 1.0; round <= 2; round++ {
			ctx, cancel := context.WithTimeout(t.Context(), decade)
			for range waiters {
				go func() { _, _ = p.Acquire(ctx) }()
			}
			<-ctx.Done()
			cancel()
			synctest.Wait()
			numbers, histograms := scrape(t, "pool", metrics.NewPoolCollector("p", p))
			want := round * waiters * decade.Seconds()
			assert.InEpsilon(t, want, numbers["wait_duration_seconds_total"], 1e-9)
			assert.InEpsilon(t, want, histograms["pending_duration_seconds"].GetSampleSum(), 1e-9)
		}
	})
}

func TestAnExecutorsTimesAreExportedInSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := newExecutor(t, future.ExecutorConfig{Workers: 1, Timed: true})
		c := metrics.NewExecutorCollector("e", e)
		for _, d := range []time.Duration{2 * time.Second, 7 * time.Second} {
			require.NoError(t, e.Execute(t.Context(), func(context.Context) { time.Sleep(d) }))
		}
		require.NoError(t, e.WaitIdle(t.Context()))
		numbers, histograms := scrape(t, "executor", c)
		assert.Equal(t, 1.0, numbers["workers"])
		assert.Zero(t, numbers["running_tasks"])
		assertHistogram(t, histograms["task_wait_duration_seconds"], 0, 2)
		assertHistogram(t, histograms["task_run_duration_seconds"], 2, 7)
	})
}

func TestCollectorsWithDifferentNamesShareARegistry(t *testing.T) {
	families := gather(t, append(oneOfEachKind(t, "a"), oneOfEachKind(t, `b "世"`)...)...)
	require.NotEmpty(t, families)
	for _, family := range families {
		var labels []string
		for _, m := range family.GetMetric() {
			for _, label := range m.GetLabel() {
				labels = append(labels, label.GetName()+"="+label.GetValue())
			}
		}
		kind := strings.Split(family.GetName(), "_")[1]
		assert.Equal(t, []string{kind + "_name=a", kind + `_name=b "世"`}, labels)
	}
	gather(t, append(oneOfEachKind(t, "with histograms"),
		metrics.NewQueueCollector("without", statsOnly[queue.Stats]{}),
		metrics.NewPoolCollector("without", statsOnly[pool.Stats]{}))...)
}

func TestARegistryRefusesANameThatIsTakenOrNotUTF8(t *testing.T) {
	registry := prometheus.NewPedanticRegistry()
	first, second, garbled := oneOfEachKind(t, "a"), oneOfEachKind(t, "a"), oneOfEachKind(t, "\xff")
	for i := range first {
		require.NoError(t, registry.Register(first[i]))
		assert.ErrorAs(t, registry.Register(second[i]), new(prometheus.AlreadyRegisteredError))
		assert.True(t, registry.Unregister(first[i]))
		assert.NoError(t, registry.Register(second[i]))
		assert.ErrorContains(t, registry.Register(garbled[i]), "UTF-8")
	}
}

func TestANilValuePanicsInTheConstructor(t *testing.T) {
	assert.PanicsWithError(t, `metrics: queue "q" is nil`, func() { metrics.NewQueueCollector("q", nil) })
	assert.PanicsWithError(t, `metrics: pool "p" is nil`, func() { metrics.NewPoolCollector("p", (*pool.Pool[int])(nil)) })
	assert.PanicsWithError(t, `metrics: executor "e" is nil`, func() { metrics.NewExecutorCollector("e", nil) })
}

func TestTheManualListsEveryMetricWithItsType(t *testing.T) {
	manual, err := os.ReadFile("../docs/metrics.md")
	require.NoError(t, err)
	var listed, exported []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(collections_\\w+)` \\| (\\w+) \\|").FindAllStringSubmatch(string(manual), -1) {
		listed = append(listed, row[1]+" "+row[2])
	}
	for _, family := range gather(t, append(oneOfEachKind(t, "a"), metrics.NewQueueCollector("b", new(queue.KeyedQueue[int, int])))...) {
		exported = append(exported, family.GetName()+" "+strings.ToLower(family.GetType().String()))
	}
	assert.ElementsMatch(t, exported, listed)
}

func TestATopicsMetrics(t *testing.T) {
	var topic queue.Topic[int]
	for _, cfg := range []queue.SubscriptionConfig{{Buffer: 1}, {Buffer: 2, DropOldest: true}, {}} {
		topic.Subscribe(context.Background(), cfg)
	}
	for v := range 5 {
		require.NoError(t, topic.Publish(v))
	}
	numbers, _ := scrape(t, "topic", metrics.NewTopicCollector("events", &topic))
	assert.Equal(t, map[string]float64{
		"subscribers": 2, "unread_values": 7, "published_total": 5, "dropped_total": 3, "overflows_total": 1,
	}, numbers)
}

func TestABatchersMetrics(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := future.NewBatcher(future.BatcherConfig{Size: 3, Linger: time.Hour}, func(context.Context, []int) (map[int]int, error) {
			time.Sleep(time.Minute)
			return map[int]int{}, nil
		})
		for key := range 10 {
			go func() { _, _ = b.Do(t.Context(), key) }()
		}
		time.Sleep(90 * time.Second)
		numbers, _ := scrape(t, "batcher", metrics.NewBatcherCollector("users", b))
		assert.Equal(t, map[string]float64{"waiting_keys": 4, "running_calls": 1, "calls_total": 2, "keys_total": 6}, numbers)
		time.Sleep(2 * time.Hour)
	})
}
